---
- name: Check the fabric and write its files  # noqa: run-once[task]
  nvo3.fabric.fabric_build:
    dest: "{{ fabric_build_dir | default('build') }}"
  run_once: true
  delegate_to: localhost
  register: build_result

- name: Publish the summary  # noqa: run-once[task]
  ansible.builtin.set_stats:
    data:
      fabric_summary: "{{ build_result.summary }}"
    aggregate: false
  run_once: true
  delegate_to: localhost

- name: Say where the report is  # noqa: run-once[task]
  ansible.builtin.debug:
    msg: "{{ build_result.summary }}"
  run_once: true
  delegate_to: localhost
