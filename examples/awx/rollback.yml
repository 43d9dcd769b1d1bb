---
- name: Roll back the fabric
  ansible.builtin.import_playbook: nvo3.fabric.rollback
