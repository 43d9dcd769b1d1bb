---
- name: Remove the fabric, for the example tasks start from an unconfigured node
  ansible.builtin.import_playbook: nvo3.fabric.teardown

- name: Run the example tasks
  ansible.builtin.import_playbook: ../../../examples/modules.yml

- name: Look for their effect, and for nothing of the fabric
  ansible.builtin.import_playbook: ../modules/verify.yml
