---
minor_changes:
  - >-
    fabric format - with the key ``netbox``, every playbook takes nodes, cables, bonds, tenants and networks from NetBox.
    ``build`` then also writes the result as ``from-netbox.yml``.
  - netbox_export - a new playbook, role and module, which write a fabric file into NetBox.
  - >-
    awx role - ``awx_netbox_credential_type``, ``awx_registry_credential`` and ``awx_image_pull`` are new. Jobs now pull
    the image each time, and the workflow can be launched with no answers.
  - awx role - the surveys of plan, deploy and the workflow also ask for ``fabric_allow_impact`` and ``fabric_change_note``.
  - The example execution environment starts from Debian 13 in place of Fedora.
security_fixes:
  - >-
    awx role - the job templates check host keys, which AWX turns off. Run ``awx_setup`` again, and put a
    ``known_hosts`` in the project.
bugfixes:
  - awx role - the set-up no longer stops with a 404 at the approval node, and syncs the project before it makes templates.
  - >-
    awx role - inventories, credentials and templates are found within ``awx_organization``, and the execution
    environment's name now ends with the organization's.
