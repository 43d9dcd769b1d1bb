---
# The names of execution environments are unique in all of AWX.
awx_environment: "{{ awx_name }} ({{ awx_organization }})"

awx_existing: >-
  {{ [['inventories', awx_inventory]] + ['credentials'] | product(awx_credentials + awx_other_credentials) | list }}
awx_other_credentials: "{{ [awx_scm_credential | default(''), awx_registry_credential | default('')] | select | list }}"

awx_job_variables:
  fabric_file: "{{ awx_fabric_file }}"
  ansible_host_key_checking: true  # AWX turns it off in every job's environment, and a variable outranks that

# A question that has a default is not required, since AWX refuses a launch that leaves a required one out.
awx_rollout_survey:
  - question_name: How many nodes may change at once?
    question_description: 0 changes all of them together.
    variable: fabric_batch_size
    type: integer
    default: 0
    min: 0
    max: 100000
    required: false
  - question_name: May the deploy remove more than half of the networks?
    variable: fabric_allow_removal
    type: multiplechoice
    choices: ["false", "true"]
    default: "false"
    required: false
  # With no default, so that the inventory's value holds.
  - question_name: May the deploy interrupt traffic?
    variable: fabric_allow_impact
    type: multiplechoice
    choices: ["false", "true"]
    required: false
  - {question_name: Note for the history, variable: fabric_change_note, type: text, required: false}

awx_templates:
  - name: plan
    playbook: deploy.yml
    job_type: check
    survey: "{{ awx_rollout_survey }}"
  - name: deploy
    playbook: deploy.yml
    survey: "{{ awx_rollout_survey }}"
  - name: deploy the approved plan
    playbook: deploy_approved.yml
  - name: verify
    playbook: verify.yml
    survey:
      - question_name: For how many seconds may the fabric still be converging?
        variable: fabric_verify_wait
        type: integer
        default: 30
        min: 0
        max: 3600
        required: false
  - name: roll back
    playbook: rollback.yml
    survey:
      - question_name: May the rollback go back to no fabric at all?
        variable: fabric_allow_removal
        type: multiplechoice
        choices: ["false", "true"]
        default: "false"
        required: false
  - name: add an L3VPN
    playbook: add_l3vpn.yml
    survey:
      - question_name: Service id
        question_description: A service that has this id already is replaced.
        variable: vpn_id
        type: text
        required: true
      - {question_name: First site's node, variable: site_a_node, type: text, required: true}
      - {question_name: First site's port, variable: site_a_port, type: text, required: true}
      - {question_name: "First site's gateway, such as 192.0.2.1/30", variable: site_a_address, type: text, required: true}
      - {question_name: Second site's node, variable: site_b_node, type: text, required: true}
      - {question_name: Second site's port, variable: site_b_port, type: text, required: true}
      - {question_name: Second site's gateway, variable: site_b_address, type: text, required: true}

awx_steps:
  - {step: plan, template: plan, next: approval}
  - step: approval
    approval:
      name: "{{ awx_name }}: approve the plan"
      description: Read the output of the plan job first. The deploy makes those changes or none.
      timeout: "{{ awx_approval_timeout | int }}"
    next: deploy
  - {step: deploy, template: deploy the approved plan, next: verify}
  - {step: verify, template: verify}
