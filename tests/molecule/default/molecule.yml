---
# The example fabric, from an empty lab to packets and back.
prerun: false
ansible:
  env:
    EXAMPLE_LAB_DIR: ${MOLECULE_EPHEMERAL_DIRECTORY}/lab
  executor:
    backend: ansible-playbook
    args:
      ansible_playbook:
        - --inventory=${MOLECULE_EPHEMERAL_DIRECTORY}/lab/inventory.yml
        - --extra-vars=fabric_file=${MOLECULE_PROJECT_DIRECTORY}/examples/fabric.yml
        - --extra-vars=fabric_build_dir=${MOLECULE_EPHEMERAL_DIRECTORY}/build
        - --extra-vars=lab_dir=${MOLECULE_EPHEMERAL_DIRECTORY}/lab
  playbooks:
    create: create.yml
    converge: converge.yml
    verify: verify.yml
    side_effect: modules.yml
    destroy: destroy.yml
scenario:
  test_sequence: [destroy, create, converge, idempotence, verify, side_effect, destroy]
