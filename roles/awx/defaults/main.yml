---
awx_name: Fabric
awx_organization: Default
awx_scm_branch: main
awx_image_pull: always
awx_netbox_credential_type: false
awx_fabric_file: fabric.yml
awx_approval_timeout: 86400
awx_slices: 1
