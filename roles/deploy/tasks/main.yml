---
- name: Work from the control machine
  vars:
    ansible_connection: local  # the action opens its own sessions, so Ansible need not start one for each host
  block:
    - name: Deploy the fabric  # noqa: run-once[task]
      nvo3.fabric.fabric_rollout:
        job: deploy
      run_once: true
      register: deploy_result

    - name: Publish the summary  # noqa: run-once[task]
      ansible.builtin.set_stats:
        aggregate: false
        data:
          fabric_summary: "{{ deploy_result.summary }}"
          fabric_plan_id: "{{ deploy_result.plan_id }}"
      run_once: true

    - name: Report on each node
      nvo3.fabric.fabric_outcome:
        result: deploy_result
