---
- name: Work from the control machine
  vars:
    ansible_connection: local  # the action opens its own sessions, so Ansible need not start one for each host
  block:
    - name: Trace the packet  # noqa: run-once[task]
      nvo3.fabric.fabric_trace:
      run_once: true
      register: trace_result

    - name: Publish the summary  # noqa: run-once[task]
      ansible.builtin.set_stats:
        aggregate: false
        data:
          fabric_summary: "{{ trace_result.summary }}"
      run_once: true

    - name: Fail if the packet does not arrive  # noqa: run-once[task]
      ansible.builtin.fail:
        msg: "{{ trace_result.summary.message }}"
      when: not trace_result.summary.succeeded
      run_once: true
