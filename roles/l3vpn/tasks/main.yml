---
- name: Work from the control machine
  vars:
    ansible_connection: local  # the action opens its own sessions, so Ansible need not start one for each host
  block:
    - name: Roll out the L3VPN services  # noqa: run-once[task]
      nvo3.fabric.fabric_rollout:
        job: l3vpn
      run_once: true
      register: l3vpn_result

    - name: Publish the summary  # noqa: run-once[task]
      ansible.builtin.set_stats:
        aggregate: false
        data:
          fabric_summary: "{{ l3vpn_result.summary }}"
          fabric_plan_id: "{{ l3vpn_result.plan_id }}"
      run_once: true

    - name: Report on each node
      nvo3.fabric.fabric_outcome:
        result: l3vpn_result
