---
- name: Work from the control machine
  vars:
    ansible_connection: local  # the action opens its own sessions, so Ansible need not start one for each host
  block:
    - name: Verify the fabric  # noqa: run-once[task]
      nvo3.fabric.fabric_verify:
      run_once: true
      register: verify_result

    - name: Publish the summary  # noqa: run-once[task]
      ansible.builtin.set_stats:
        aggregate: false
        data:
          fabric_summary: "{{ verify_result.summary }}"
      run_once: true

    - name: Report on each node
      nvo3.fabric.fabric_outcome:
        result: verify_result
