---
- name: Trace the packet
  hosts: "{{ fabric_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Run the trace role
      ansible.builtin.import_role:
        name: nvo3.fabric.trace
        rolespec_validate: false  # its action checks the variables once, where Ansible would for each host
