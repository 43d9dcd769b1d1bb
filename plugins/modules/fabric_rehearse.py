# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_rehearse
short_description: Make a change on a twin, and measure what it interrupts
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - The action behind the role rehearse.
  - >-
    It needs root, as the lab does, and only reads from live nodes. The twin's rollout follows the variables of the
    role deploy.
  - The task fails only for bad input. RV(summary) says whether the twin failed.
extends_documentation_fragment:
  - nvo3.fabric.playbook
options:
  rehearse_from:
    description: An older fabric file for the twin to start from. Without it, the twin copies the live nodes.
    type: str
  rehearse_max_nodes:
    description: >-
      A fabric with more nodes is rehearsed in part, with one node of each kind that changes. Without it or the
      variable, 8.
    type: int
  lab_kernel:
    description: The kernel of the twin, as for the role lab. Without it or the variable, auto.
    type: str
  lab_release:
    description: The Debian release of its nodes, as for the role lab. Without it or the variable, auto.
    type: str
  lab_cache_dir:
    description: Where the lab's images are kept. Without it or the variable, /var/cache/nvo3-fabric.
    type: path
"""

EXAMPLES = r"""
- name: Rehearse the change
  nvo3.fabric.fabric_rehearse:
    fabric_file: fabric.yml
    rehearse_from: fabric-on-main.yml
  run_once: true
  register: result
  failed_when: not result.summary.succeeded
"""

RETURN = r"""
summary:
  description: >-
    Whether the rehearsal C(succeeded), a C(message), the C(loss) of each network, the C(nodes) of the twin, and the
    nodes C(left_out) and networks C(unmeasured).
  returned: success
  type: dict
"""
