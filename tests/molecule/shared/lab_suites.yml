---
# These tests recable the scenario's lab as they go, and leave it empty. Run `molecule create` to get the nodes back.
- name: Run the scenario's packet tests
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Run each suite
      ansible.builtin.command:
        argv: ["{{ ansible_playbook_python }}", -m, pytest, -q, -ra, --durations=3, -p, "no:cacheprovider", "tests/{{ item }}"]
        chdir: "{{ playbook_dir }}/../../.."
      environment:
        NVO3_LAB_DIR: "{{ lab_dir }}"
      loop: "{{ lookup('env', 'LAB_SUITES').split() }}"
      changed_when: true
      failed_when: false
      register: suites

    - name: Show what pytest said
      ansible.builtin.debug:
        msg: "{{ item.stdout_lines + item.stderr_lines }}"
      loop: "{{ suites.results }}"
      loop_control:
        label: "{{ item.item }}"
      failed_when: item.rc != 0
