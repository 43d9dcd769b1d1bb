---
- name: Bring the lab {{ lab_state }}  # noqa: run-once[task]
  nvo3.fabric.fabric_lab:
    state: "{{ lab_state }}"
    dir: "{{ lab_dir }}"
    kernel: "{{ lab_kernel }}"
    release: "{{ lab_release }}"
    cache_dir: "{{ lab_cache_dir }}"
    frr_daemons: "{{ lab_frr_daemons }}"
  run_once: true
  register: lab_result
