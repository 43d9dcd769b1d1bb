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

awx_sliced_templates:
  - {name: plan a sliced deploy, playbook: sliced_deploy.yml, step: begin, job_type: check}
  - {name: begin a sliced deploy, playbook: sliced_deploy.yml, step: begin}
  - {name: stage in slices, playbook: sliced_deploy.yml, step: stage, slices: "{{ awx_slices | int }}"}
  - {name: commit in slices, playbook: sliced_deploy.yml, step: commit, slices: "{{ awx_slices | int }}"}
  - {name: confirm a sliced deploy, playbook: sliced_deploy.yml, step: confirm}
  - name: cancel a sliced deploy
    playbook: sliced_deploy.yml
    step: cancel
    survey:
      - question_name: Which rollout?
        question_description: Its id is "sliced-" and the number of its workflow job.
        variable: fabric_rollout_id
        type: text
        required: false  # in the workflow, nobody is asked

awx_workflows: "{{ [awx_change] + ([awx_sliced_change] if awx_slices | int > 1 else []) }}"
awx_change: {name: change, survey: "{{ awx_rollout_survey }}", steps: "{{ awx_steps }}"}
awx_sliced_change:
  name: change in slices
  survey: "{{ awx_rollout_survey | rejectattr('variable', 'eq', 'fabric_batch_size') | list }}"
  steps: "{{ awx_sliced_steps }}"

awx_approval:
  name: "{{ awx_name }}: approve the plan"
  description: Read the output of the plan job first. The deploy makes those changes or none.
  timeout: "{{ awx_approval_timeout | int }}"

awx_steps:
  - {step: plan, template: plan, next: approval}
  - {step: approval, approval: "{{ awx_approval }}", next: deploy}
  - {step: deploy, template: deploy the approved plan, next: verify}
  - {step: verify, template: verify}

# Cancel fails, and so the workflow does, unless it finds a confirmation begun and finishes that.
awx_sliced_steps:
  - {step: plan, template: plan a sliced deploy, next: approval}
  - {step: approval, approval: "{{ awx_approval }}", next: begin}
  - {step: begin, template: begin a sliced deploy, next: stage, otherwise: cancel}
  - {step: stage, template: stage in slices, next: commit, otherwise: cancel}
  - {step: commit, template: commit in slices, next: confirm, otherwise: cancel}
  - {step: confirm, template: confirm a sliced deploy, next: verify, otherwise: cancel}
  - {step: cancel, template: cancel a sliced deploy, next: verify}
  - {step: verify, template: verify}
