---
- name: Turn Linux hosts into VTEPs
  hosts: "{{ fabric_hosts | default('all') }}"
  gather_facts: false
  tasks:
    - name: Run the agent role
      ansible.builtin.import_role:
        name: nvo3.fabric.agent
        rolespec_validate: false  # its module checks the variables; this check would open the NETCONF connection
