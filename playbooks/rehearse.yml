---
- name: Rehearse the change
  hosts: "{{ 'localhost' if rehearse_from is defined else fabric_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Run the rehearse role
      ansible.builtin.import_role:
        name: nvo3.fabric.rehearse
        rolespec_validate: false  # its action checks the variables once, where Ansible would for each host
