---
- name: Verify the fabric
  ansible.builtin.import_playbook: nvo3.fabric.verify
