---
- name: Work from the control machine
  vars:
    ansible_connection: local  # the action opens its own sessions, so Ansible need not start one for each host
  block:
    - name: List the rollouts  # noqa: run-once[task]
      nvo3.fabric.fabric_history:
      run_once: true
      register: history_result

    - name: Publish the summary  # noqa: run-once[task]
      ansible.builtin.set_stats:
        aggregate: false
        data:
          fabric_summary: "{{ history_result.summary }}"
      run_once: true
