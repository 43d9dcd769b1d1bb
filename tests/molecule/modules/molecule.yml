---
# The resource modules on one leaf; then what each model does to packets.
prerun: false
ansible:
  env:
    LAB_SUITES: lab/modules lab/models lab/routing
  executor:
    backend: ansible-playbook
    args:
      ansible_playbook:
        - --inventory=${MOLECULE_EPHEMERAL_DIRECTORY}/lab/inventory.yml
        - --extra-vars=fabric_file=${MOLECULE_PROJECT_DIRECTORY}/examples/back-to-back.yml
        - --extra-vars=fabric_build_dir=${MOLECULE_EPHEMERAL_DIRECTORY}/build
        - --extra-vars=lab_dir=${MOLECULE_EPHEMERAL_DIRECTORY}/lab
        - --extra-vars=lab_kernel=${NVO3_LAB_KERNEL:-guest}
  playbooks:
    create: ../default/create.yml
    converge: ../../../examples/modules.yml
    verify: verify.yml
    side_effect: ../shared/lab_suites.yml
    destroy: ../default/destroy.yml
scenario:
  test_sequence: [destroy, create, converge, idempotence, verify, side_effect, destroy]
