---
# One example, which DESIGN names; then every design in turn on the same nodes.
prerun: false
ansible:
  env:
    LAB_SUITES: lab/fabric
  executor:
    backend: ansible-playbook
    args:
      ansible_playbook:
        - --inventory=${MOLECULE_EPHEMERAL_DIRECTORY}/lab/inventory.yml
        - --extra-vars=fabric_file=${MOLECULE_PROJECT_DIRECTORY}/examples/${DESIGN:-back-to-back}.yml
        - --extra-vars=fabric_build_dir=${MOLECULE_EPHEMERAL_DIRECTORY}/build
        - --extra-vars=lab_dir=${MOLECULE_EPHEMERAL_DIRECTORY}/lab
        - --extra-vars=lab_kernel=${NVO3_LAB_KERNEL:-guest}
  playbooks:
    create: ../default/create.yml
    converge: ../default/converge.yml
    verify: ../shared/verify.yml
    side_effect: ../shared/lab_suites.yml
    destroy: ../default/destroy.yml
scenario:
  test_sequence: [destroy, create, converge, idempotence, verify, side_effect, destroy]
