---
argument_specs:
  main:
    short_description: Create the AWX project, job templates and approval workflow of a fabric
    description:
      - Needs the awx.awx collection, which takes the server and the login from its C(CONTROLLER_*) environment variables.
      - The project's repository holds the fabric file and the playbooks of C(examples/awx).
      - >-
        Inventories and credentials are found by name in O(awx_organization). Give the id of one that belongs to
        another organization, or to a user.
    options:
      awx_name:
        description: The name of the project. The names of all other objects start with it.
        type: str
        default: Fabric
      awx_organization:
        description: The organization that owns the objects.
        type: str
        default: Default
      awx_scm_url:
        description: The git URL of the project.
        type: str
        required: true
      awx_scm_branch:
        description: The branch of the project.
        type: str
        default: main
      awx_scm_credential:
        description: The name of the credential for the repository, if it is private.
        type: str
      awx_image:
        description: The image that was built from C(examples/awx/execution-environment.yml).
        type: str
        required: true
      awx_image_pull:
        description: When a job pulls the image. V(missing) suits an image whose tag changes with each build.
        type: str
        choices: [always, missing, never]
        default: always
      awx_registry_credential:
        description: The name of the credential for the image's registry, if it is private.
        type: str
      awx_netbox_credential_type:
        description: >-
          Add the credential type C(NetBox for nvo3.fabric), which gives jobs C(NETBOX_API) and C(NETBOX_TOKEN).
          Then make a credential of that type in AWX, and name it in O(awx_credentials).
        type: bool
        default: false
      awx_inventory:
        description: The name of the inventory that holds the nodes.
        type: str
        required: true
      awx_credentials:
        description: The names of the machine or network credential for the nodes, and of any vault credentials.
        type: list
        elements: str
        required: true
      awx_fabric_file:
        description: The path of the fabric file in the project.
        type: str
        default: fabric.yml
      awx_approval_timeout:
        description: Seconds after which a plan that nobody approved is dropped.
        type: int
        default: 86400
      awx_slices:
        description: >-
          With 2 or more, also create the workflow C(change in slices), whose nodes are staged and committed by that
          many jobs side by side.
        type: int
        default: 1
