---
- name: Stop the lab
  ansible.builtin.import_playbook: nvo3.fabric.lab_down
  vars:
    lab_dir: "{{ lookup('env', 'L3VPN_LAB_DIR') }}"
