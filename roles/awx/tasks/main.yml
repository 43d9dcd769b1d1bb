---
- name: Register the execution environment
  awx.awx.execution_environment:
    name: "{{ awx_name }}"
    organization: "{{ awx_organization }}"
    image: "{{ awx_image }}"

- name: Create the project
  awx.awx.project:
    name: "{{ awx_name }}"
    organization: "{{ awx_organization }}"
    scm_type: git
    scm_url: "{{ awx_scm_url }}"
    scm_branch: "{{ awx_scm_branch }}"
    scm_update_on_launch: true
    credential: "{{ awx_scm_credential | default(omit) }}"
    default_environment: "{{ awx_name }}"
    wait: true

- name: Create the job templates
  awx.awx.job_template:
    name: "{{ awx_name }}: {{ item.name }}"
    organization: "{{ awx_organization }}"
    project: "{{ awx_name }}"
    playbook: "{{ item.playbook }}"
    job_type: "{{ item.job_type | default('run') }}"
    inventory: "{{ awx_inventory }}"
    credentials: "{{ awx_credentials }}"
    execution_environment: "{{ awx_name }}"
    extra_vars:
      fabric_file: "{{ awx_fabric_file }}"
    diff_mode: true
    job_slice_count: 1  # each slice would be a transaction of its own
    survey_enabled: "{{ 'survey' in item }}"
    survey_spec: "{{ {'name': item.name, 'description': '', 'spec': item.survey} if 'survey' in item else omit }}"
  loop: "{{ awx_templates }}"
  loop_control:
    label: "{{ item.name }}"

- name: Create the workflow
  awx.awx.workflow_job_template:
    name: "{{ awx_name }}: change"
    organization: "{{ awx_organization }}"
    survey_enabled: true
    survey_spec:
      name: change
      description: ""
      spec: "{{ awx_rollout_survey }}"

# Last step first, since a node can only lead to nodes that exist.
- name: Chain plan, approval, deploy and verify
  awx.awx.workflow_job_template_node:
    workflow_job_template: "{{ awx_name }}: change"
    organization: "{{ awx_organization }}"
    identifier: "{{ item.step }}"
    unified_job_template: "{{ awx_name ~ ': ' ~ item.template if 'template' in item else omit }}"
    approval_node: "{{ item.approval | default(omit) }}"
    success_nodes: "{{ item.next }}"
  loop:
    - {step: verify, template: verify, next: []}
    - {step: deploy, template: deploy the approved plan, next: [verify]}
    - step: approval
      approval: {name: "{{ awx_name }}: approve the plan", timeout: "{{ awx_approval_timeout }}"}
      next: [deploy]
    - {step: plan, template: plan, next: [approval]}
  loop_control:
    label: "{{ item.step }}"
