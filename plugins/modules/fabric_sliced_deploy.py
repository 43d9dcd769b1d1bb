# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_sliced_deploy
short_description: Run one step of a deploy that spans several jobs
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - The action behind the role sliced_deploy. It also reads the variables of the role deploy, but has no waves.
  - The task fails only for bad input. Follow it with M(nvo3.fabric.fabric_outcome), which fails or changes each host.
extends_documentation_fragment: [nvo3.fabric.playbook]
options:
  fabric_step:
    description:
      - V(begin) plans, notes what is healthy and claims the nodes that change. It alone has a check mode.
      - V(stage) has the nodes of the play test their edits, and V(commit) commits them. Both may be sliced.
      - V(confirm) judges the whole fabric, and confirms or cancels everywhere.
      - V(cancel) cancels everywhere, or finishes a confirmation that has begun.
    type: str
    choices: [begin, stage, commit, confirm, cancel]
  fabric_slice_timeout:
    description: Seconds for which a node waits for the next job before it rolls back. Without it or the variable, 900.
    type: int
  fabric_rollout_ticket:
    description: What V(begin) published. The later steps need it.
    type: str
  fabric_rollout_id:
    description: Names the rollout for V(cancel) where there is no ticket. In an AWX workflow, that workflow's rollout.
    type: str
"""

EXAMPLES = r"""
- name: Begin a sliced deploy
  nvo3.fabric.fabric_sliced_deploy:
    fabric_step: begin
    fabric_file: fabric.yml
  run_once: true
  register: begun

- name: Report on each node
  nvo3.fabric.fabric_outcome:
    result: begun
"""

RETURN = r"""
nodes:
  description: The result of each node, for M(nvo3.fabric.fabric_outcome).
  returned: success
  type: dict
summary:
  description: As that of M(nvo3.fabric.fabric_rollout).
  returned: success
  type: dict
plan_id:
  description: Names these changes to these nodes, for C(fabric_approved_plan).
  returned: success
  type: str
handover:
  description: The variables C(fabric_rollout_id) and C(fabric_rollout_ticket), for the later steps.
  returned: when the step begin succeeds outside check mode
  type: dict
"""
