---
# Whole Debian 12 and 13 systems, from install_agent to a power cut. Its tests boot the machines. `make soak` runs it.
prerun: false
ansible:
  env:
    LAB_SUITES: lab/stock
    PYTEST_ADDOPTS: -m soak
  executor:
    backend: ansible-playbook
    args:
      ansible_playbook:
        - --extra-vars=lab_dir=
  playbooks:
    verify: ../shared/lab_suites.yml
scenario:
  test_sequence: [verify]
