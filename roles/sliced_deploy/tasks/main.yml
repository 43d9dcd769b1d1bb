---
- name: Work from the control machine
  vars:
    ansible_connection: local  # the action opens its own sessions, so Ansible need not start one for each host
  block:
    - name: Take the step of the sliced deploy  # noqa: run-once[task]
      nvo3.fabric.fabric_sliced_deploy:
      run_once: true
      register: sliced_deploy_result

    - name: Publish the summary, and what the later steps need  # noqa: run-once[task]
      ansible.builtin.set_stats:
        aggregate: false
        data: "{{ sliced_deploy_result.handover | default({}) | combine(sliced_deploy_outcome) }}"
      vars:
        sliced_deploy_outcome:
          fabric_summary: "{{ sliced_deploy_result.summary }}"
          fabric_plan_id: "{{ sliced_deploy_result.plan_id }}"
      run_once: true

    - name: Report on each node
      nvo3.fabric.fabric_outcome:
        result: sliced_deploy_result
