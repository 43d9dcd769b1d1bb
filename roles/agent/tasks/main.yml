---
- name: Work over the inventory's connection
  ansible.builtin.include_tasks: converge.yml
  when: ansible_connection | default('') is not search('netconf$')

- name: Work over SSH, where the inventory's connection is the NETCONF that the agent is to provide
  ansible.builtin.include_tasks:
    file: converge.yml
    apply:
      vars:
        ansible_connection: ansible.builtin.ssh
        ansible_port: "{{ agent_ssh_port }}"
  when: ansible_connection | default('') is search('netconf$')
