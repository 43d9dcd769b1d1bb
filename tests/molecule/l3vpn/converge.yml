---
- name: Roll out the services
  ansible.builtin.import_playbook: nvo3.fabric.l3vpn
