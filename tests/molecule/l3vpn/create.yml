---
- name: Start the PEs and their customers
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Start the lab
      ansible.builtin.command:
        argv: ["{{ ansible_playbook_python }}", -m, support.labs.l3vpn_network, "{{ lookup('env', 'L3VPN_LAB_DIR') }}"]
        chdir: "{{ playbook_dir }}/../.."
      changed_when: true
