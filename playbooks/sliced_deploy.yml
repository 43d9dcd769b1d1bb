---
- name: Take one step of a sliced deploy
  hosts: "{{ fabric_hosts | default('all') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Run the sliced_deploy role
      ansible.builtin.import_role:
        name: nvo3.fabric.sliced_deploy
        rolespec_validate: false  # its action checks the variables once, where Ansible would for each host
