---
# Each template of the workflow "change in slices" sets fabric_step. As in deploy_approved.yml, begin needs a plan's id.
- name: Take one step of a sliced deploy
  ansible.builtin.import_playbook: nvo3.fabric.sliced_deploy
  vars:
    fabric_approved_plan: "{{ '' if ansible_check_mode else fabric_plan_id | default('missing', true) }}"
