---
- name: Send packets
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Run the packet tests
      ansible.builtin.command:
        argv: ["{{ ansible_playbook_python }}", -m, pytest, -q, "{{ playbook_dir }}/test_packets.py"]
      changed_when: false
