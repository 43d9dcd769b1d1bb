---
argument_specs:
  main:
    short_description: Run one step of a deploy that spans several jobs, such as AWX's slices
    description:
      - The steps begin, stage, commit and confirm change all nodes or none. Only stage and commit may be sliced.
      - It also takes the variables of the role deploy, except C(fabric_canary) and C(fabric_batch_size).
    options:
      fabric_step:
        description: The step. Run cancel after any other has failed.
        type: str
        required: true
        choices: [begin, stage, commit, confirm, cancel]
      fabric_slice_timeout:
        description: Seconds for which a node waits for the next job before it rolls back.
        type: int
        default: 900
      fabric_rollout_ticket:
        description: What the step begin published. The later steps need it.
        type: str
      fabric_rollout_id:
        description: Names the rollout for the step cancel, where there is no ticket.
        type: str
