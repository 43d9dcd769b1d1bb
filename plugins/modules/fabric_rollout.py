# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_rollout
short_description: Change many nodes as one transaction, gated on health
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - The action behind the roles deploy, rollback, teardown and l3vpn. Check mode and diff mode work.
  - The task fails only for bad input. Follow it with M(nvo3.fabric.fabric_outcome), which fails or changes each host.
extends_documentation_fragment:
  - nvo3.fabric.playbook
  - nvo3.fabric.playbook.sessions
options:
  job:
    description: What to do.
    type: str
    required: true
    choices: [deploy, rollback, teardown, l3vpn]
  fabric_confirm_timeout:
    description: >-
      Seconds without word from the control machine after which a node undoes the change by itself. Without it or
      the variable, 60.
    type: int
  fabric_health_gate:
    description: >-
      Whether the network's state decides. If false, only the fresh login is tested. Without it or the variable,
      true.
    type: bool
  fabric_health_timeout:
    description: Seconds that each wave has to become healthy. Without it or the variable, 90.
    type: float
  fabric_health_settle:
    description: Seconds for which the network must stay healthy. Without it or the variable, 3.
    type: float
  fabric_probes:
    description: >-
      Whether the gate of deploy and l3vpn has the agents send packets. With false, nodes are judged by their state
      alone. Without it or the variable, true.
    type: bool
  fabric_regression_timeout:
    description: >-
      Seconds for which something that worked before may stay broken, counted from the last sign of recovery. Without
      it or the variable, 12.
    type: float
  fabric_lock_timeout:
    description: Seconds to wait for a lock that another session holds. Without it or the variable, 30.
    type: float
  fabric_save:
    description:
      - Once every node is confirmed, save the running configuration of those that have a separate startup configuration.
      - Without it or the variable, false.
    type: bool
  fabric_canary:
    description: Nodes that change first, in a wave of their own.
    type: list
    elements: str
  fabric_batch_size:
    description: The most nodes in each further wave, or 0 for no limit. Without it or the variable, 0.
    type: int
  fabric_max_removal_percent:
    description: >-
      The share of the networks, and of the nodes, that one deploy may remove. Without it or the variable, 50.
    type: float
  fabric_allow_removal:
    description: >-
      Lets a deploy remove more than that share, a rollback go back to no fabric at all, and any job remove a network
      that has guests. Without it or the variable, false.
    type: bool
  fabric_approved_plan:
    description: The plan id of a run in check mode. Nothing is changed unless the plan is still that one.
    type: str
  fabric_allow_impact:
    description: >-
      If false, a plan is refused if it would interrupt traffic, or if a node cannot tell. Without it or the variable,
      true.
    type: bool
  fabric_change_note:
    description: Free text that the nodes keep with the rollout, for the history. Read-only users can see it.
    type: str
  fabric_rehearse:
    description: >-
      For deploy only. Make the change on a twin first, also in check mode, and stop if that fails. It needs root.
      Without it or the variable, false.
    type: bool
  l3vpn_services:
    description: >-
      The services, written as the config of l3nm_vpn_service. Services that are not listed stay as they are.
    type: list
    elements: dict
  l3vpn_profiles:
    description: The profiles that the services use, written as the config of l3nm_vpn_profile.
    type: raw
  l3vpn_key_chains:
    description: The key chains that the services use, written as the config of ietf_key_chain.
    type: list
    elements: dict
  l3vpn_state:
    description: >-
      With absent, the listed services are removed from every node. Their ids are enough. Without it or the
      variable, present.
    type: str
    choices: [present, absent]
  l3vpn_wait_for_customers:
    description: >-
      If false, a new port or session that needs the customer's equipment may stay down. Without it or the
      variable, true.
    type: bool
"""

EXAMPLES = r"""
- name: Deploy the fabric
  nvo3.fabric.fabric_rollout:
    job: deploy
    fabric_file: fabric.yml
  run_once: true
  register: rollout

- name: Report on each node
  nvo3.fabric.fabric_outcome:
    result: rollout
"""

RETURN = r"""
nodes:
  description: The result of each node, for M(nvo3.fabric.fabric_outcome).
  returned: success
  type: dict
summary:
  description: >-
    The job, whether it C(succeeded), a C(message), the plan's C(changes) and C(impact), the reason for each node that
    C(failed), and its C(effects) on other nodes.
  returned: success
  type: dict
plan_id:
  description: Names these changes to these nodes, for O(fabric_approved_plan).
  returned: success
  type: str
"""
