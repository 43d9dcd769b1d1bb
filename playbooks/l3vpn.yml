---
- name: Roll out the L3VPN services
  hosts: "{{ fabric_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Run the l3vpn role
      ansible.builtin.import_role:
        name: nvo3.fabric.l3vpn
        rolespec_validate: false  # its action checks the variables once, where Ansible would for each host
