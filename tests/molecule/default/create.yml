---
- name: Start the twin of the example
  ansible.builtin.import_playbook: nvo3.fabric.lab_up
  vars:
    lab_kernel: "{{ lookup('env', 'NVO3_LAB_KERNEL') or 'auto' }}"
    lab_release: "{{ lookup('env', 'NVO3_LAB_RELEASE') or lookup('file', lookup('env', 'MOLECULE_PROJECT_DIRECTORY') ~ '/tests/default-release') }}"
