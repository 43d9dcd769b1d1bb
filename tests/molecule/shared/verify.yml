---
- name: Compare the live state with the intent
  ansible.builtin.import_playbook: nvo3.fabric.verify
