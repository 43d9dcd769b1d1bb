---
- name: Stop unless the number of slices is 1 or more
  ansible.builtin.assert:
    that: awx_slices | string is match('[1-9][0-9]*$')
    fail_msg: awx_slices must be a whole number from 1, not {{ awx_slices }}.
    quiet: true

# First, so that a credential can be made of it even if this run then stops for want of one.
- name: Add the credential type for NetBox
  awx.awx.credential_type:
    name: NetBox for nvo3.fabric
    kind: cloud
    inputs:
      fields:
        - {id: url, label: NetBox URL, type: string}
        - {id: token, label: API token, type: string, secret: true}
      required: [url, token]
    injectors:
      env:
        NETBOX_API: !unsafe "{{ url }}"
        NETBOX_TOKEN: !unsafe "{{ token }}"
  when: awx_netbox_credential_type | bool

# Given a name, the modules would search all organizations.
- name: Find the organization's inventory and credentials
  ansible.builtin.set_fact:
    awx_ids: "{{ awx_ids | default({}) | combine({item.0: {item.1 | string: awx_matches}}, recursive=true) }}"
  vars:
    awx_matches: >-
      {{ [item.1 | string] if item.1 | string is match('[0-9]+$')
         else query('awx.awx.controller_api', item.0, return_ids=true,
                    query_params={'name': item.1, 'organization__name': awx_organization}) }}
  loop: "{{ awx_existing }}"

- name: Stop unless each name means one object
  ansible.builtin.assert:
    that: awx_ids[item.0][item.1 | string] | length == 1
    fail_msg: >-
      The organization {{ awx_organization }} has {{ awx_ids[item.0][item.1 | string] | length }} {{ item.0 }}
      called {{ item.1 }}. Make one there, or give the id of the one that you mean.
    quiet: true
  loop: "{{ awx_existing }}"

- name: Register the execution environment
  awx.awx.execution_environment:
    name: "{{ awx_environment }}"
    organization: "{{ awx_organization }}"
    image: "{{ awx_image }}"
    pull: "{{ awx_image_pull }}"
    credential: "{{ awx_ids.credentials[awx_registry_credential | string][0] if awx_registry_credential is defined else omit }}"

- name: Create the project, and sync it
  awx.awx.project:
    name: "{{ awx_name }}"
    organization: "{{ awx_organization }}"
    scm_type: git
    scm_url: "{{ awx_scm_url }}"
    scm_branch: "{{ awx_scm_branch }}"
    scm_update_on_launch: true
    credential: "{{ awx_ids.credentials[awx_scm_credential | string][0] if awx_scm_credential is defined else omit }}"
    default_environment: "{{ awx_environment }}"
    update_project: true  # a template can only name a playbook that AWX has seen
    wait: true

- name: Create the job templates
  awx.awx.job_template:
    name: "{{ awx_name }}: {{ item.name }}"
    organization: "{{ awx_organization }}"
    project: "{{ awx_name }}"
    playbook: "{{ item.playbook }}"
    job_type: "{{ item.job_type | default('run') }}"
    inventory: "{{ awx_ids.inventories[awx_inventory | string][0] }}"
    credentials: "{{ awx_credentials | map('string') | map('extract', awx_ids.credentials) | flatten }}"
    execution_environment: "{{ awx_environment }}"
    extra_vars: "{{ awx_job_variables | combine({'fabric_step': item.step} if 'step' in item else {}) }}"
    diff_mode: true
    job_slice_count: "{{ item.slices | default(1) }}"
    survey_enabled: "{{ 'survey' in item }}"
    survey_spec: "{{ {'name': item.name, 'description': '', 'spec': item.survey} if 'survey' in item else omit }}"
  loop: "{{ awx_templates + (awx_sliced_templates if awx_slices | int > 1 else []) }}"
  loop_control:
    label: "{{ item.name }}"

- name: Create the workflows
  awx.awx.workflow_job_template:
    name: "{{ awx_name }}: {{ item.name }}"
    organization: "{{ awx_organization }}"
    survey_enabled: true
    survey_spec:
      name: "{{ item.name }}"
      description: ""
      spec: "{{ item.survey }}"
  loop: "{{ awx_workflows }}"
  loop_control:
    label: "{{ item.name }}"

- name: Create their steps
  awx.awx.workflow_job_template_node:
    workflow_job_template: "{{ awx_name }}: {{ item.0.name }}"
    organization: "{{ awx_organization }}"
    lookup_organization: "{{ awx_organization }}"
    identifier: "{{ item.1.step }}"
    unified_job_template: "{{ awx_name ~ ': ' ~ item.1.template if 'template' in item.1 else omit }}"
    approval_node: "{{ item.1.approval | default(omit) }}"
  loop: "{{ awx_workflows | subelements('steps') }}"
  loop_control:
    label: "{{ item.0.name }}: {{ item.1.step }}"

# Given an approval and its links together, the module would try to link the approval's template, and get a 404.
- name: Link the steps
  awx.awx.workflow_job_template_node:
    workflow_job_template: "{{ awx_name }}: {{ item.0.name }}"
    organization: "{{ awx_organization }}"
    identifier: "{{ item.1.step }}"
    success_nodes: ["{{ item.1.next }}"]
    failure_nodes: "{{ [item.1.otherwise] if 'otherwise' in item.1 else omit }}"
  loop: "{{ awx_workflows | subelements('steps') | selectattr('1.next', 'defined') }}"
  loop_control:
    label: "{{ item.0.name }}: {{ item.1.step }}"
