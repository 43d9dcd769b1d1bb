---
- name: Take back the last deploy
  hosts: "{{ fabric_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Run the rollback role
      ansible.builtin.import_role:
        name: nvo3.fabric.rollback
        rolespec_validate: false  # its action checks the variables once, where Ansible would for each host
