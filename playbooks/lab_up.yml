---
- name: Start a twin of the fabric
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Run the lab role
      ansible.builtin.import_role:
        name: nvo3.fabric.lab
        rolespec_validate: false  # its action checks the variables, and does not template the fabric twice
      vars:
        lab_state: up
