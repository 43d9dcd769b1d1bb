---
- name: Deploy the example
  ansible.builtin.import_playbook: nvo3.fabric.deploy
