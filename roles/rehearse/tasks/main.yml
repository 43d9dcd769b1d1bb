---
- name: Work from the control machine
  vars:
    ansible_connection: local  # the action opens its own sessions, so Ansible need not start one for each host
  block:
    - name: Rehearse the change  # noqa: run-once[task]
      nvo3.fabric.fabric_rehearse:
      run_once: true
      register: rehearse_result

    - name: Publish the summary  # noqa: run-once[task]
      ansible.builtin.set_stats:
        aggregate: false
        data:
          fabric_summary: "{{ rehearse_result.summary }}"
      run_once: true

    - name: Fail if the twin failed  # noqa: run-once[task]
      ansible.builtin.fail:
        msg: "{{ rehearse_result.summary.message }}"
      when: not rehearse_result.summary.succeeded
      run_once: true
