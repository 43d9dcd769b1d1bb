# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: nvo3_statistics_reset
short_description: Set the statistics of a VNI or of one of its peers to zero
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - Calls the reset RPCs of ietf-nvo3-base. A reset is an event, so the task always reports a change.
options:
  vni_id:
    description: The VNI.
    type: int
    required: true
  peer_ip:
    description: Reset the NVE's statistic for this peer, and not the VNI's own. Needs O(direction).
    type: str
  direction:
    description: The direction of the peer's statistic.
    type: str
    choices: [inbound, outbound, bidirection]
extends_documentation_fragment:
  - nvo3.fabric.device
"""

EXAMPLES = r"""
- name: Count a VNI's traffic
  nvo3.fabric.device_config:
    config:
      nvo3_nve:
        - {name: nve1, nve_ip: 192.0.2.1}
      nvo3_vni_instance:
        - {vni_id: 10010, source_nve: nve1, statistic: {enable: true}}

- name: Start again from zero
  nvo3.fabric.nvo3_statistics_reset:
    vni_id: 10010
"""

RETURN = r""" # """
