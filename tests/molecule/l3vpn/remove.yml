---
- name: Delete the services
  ansible.builtin.import_playbook: nvo3.fabric.l3vpn
  vars:
    l3vpn_state: absent

- name: Look for what is left
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Search the kernel and FRR
      ansible.builtin.command:
        argv: ["{{ ansible_playbook_python }}", -m, pytest, -q, "{{ playbook_dir }}/test_removal.py"]
      changed_when: false
