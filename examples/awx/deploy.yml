---
- name: Deploy the fabric
  ansible.builtin.import_playbook: nvo3.fabric.deploy
