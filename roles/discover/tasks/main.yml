---
- name: Work from the control machine
  vars:
    ansible_connection: local  # the action opens its own sessions, so Ansible need not start one
  block:
    - name: Read the devices and write the file  # noqa: run-once[task]
      nvo3.fabric.fabric_discover:
      run_once: true
      register: discover_result

    - name: Publish the summary  # noqa: run-once[task]
      ansible.builtin.set_stats:
        aggregate: false
        data:
          fabric_summary: "{{ discover_result.summary }}"
      run_once: true

    - name: Say what was found  # noqa: run-once[task]
      ansible.builtin.debug:
        var: discover_result.summary
      run_once: true
