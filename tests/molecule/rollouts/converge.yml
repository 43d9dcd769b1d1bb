---
- name: Deploy to a canary, and then to the rest
  ansible.builtin.import_playbook: nvo3.fabric.deploy
  vars:
    fabric_canary: leaf1
