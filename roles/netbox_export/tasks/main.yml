---
- name: Write the fabric into NetBox  # noqa: run-once[task]
  nvo3.fabric.fabric_netbox_export:
    dest: "{{ netbox_export_dest | default('fabric-netbox.yml') }}"
  run_once: true
  delegate_to: localhost
  register: netbox_export_result

- name: Publish the summary  # noqa: run-once[task]
  ansible.builtin.set_stats:
    data:
      fabric_summary: "{{ netbox_export_result.summary }}"
    aggregate: false
  run_once: true
  delegate_to: localhost

- name: Say what was written  # noqa: run-once[task]
  ansible.builtin.debug:
    msg: "{{ netbox_export_result.summary }}"
  run_once: true
  delegate_to: localhost
