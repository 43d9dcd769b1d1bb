---
- name: Stop the lab
  ansible.builtin.import_playbook: nvo3.fabric.lab_down
