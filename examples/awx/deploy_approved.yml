---
# AWX hands this job the plan's id as fabric_plan_id. Without one, nothing was approved, and the deploy refuses.
- name: Deploy the approved plan
  ansible.builtin.import_playbook: nvo3.fabric.deploy
  vars:
    fabric_approved_plan: "{{ fabric_plan_id | default('missing', true) }}"
