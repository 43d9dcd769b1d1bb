# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_verify
short_description: Compare the live state of a fabric with its intent
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - The action behind the role verify. It changes no device, and in check mode writes no file.
  - The task fails only for bad input. Follow it with M(nvo3.fabric.fabric_outcome), which fails or changes each host.
extends_documentation_fragment:
  - nvo3.fabric.playbook
  - nvo3.fabric.playbook.sessions
options:
  fabric_verify_dir:
    description: Where the results are written. By default the folder verify in fabric_build_dir.
    type: path
  fabric_verify_wait:
    description: Seconds for which to try again while a check fails. Without it or the variable, 0.
    type: float
  fabric_probes:
    description: >-
      Whether the agents send packets. With false, nodes are judged by their state alone.
      Without it or the variable, true.
    type: bool
  fabric_build_dir:
    description: The folder for generated files. Without it or the variable, build.
    type: path
"""

EXAMPLES = r"""
- name: Verify the fabric
  nvo3.fabric.fabric_verify:
    fabric_file: fabric.yml
  run_once: true
  register: verification

- name: Report on each node
  nvo3.fabric.fabric_outcome:
    result: verification
"""

RETURN = r"""
nodes:
  description: The result of each node, for M(nvo3.fabric.fabric_outcome).
  returned: success
  type: dict
summary:
  description: The job, whether it C(succeeded), a C(message), and the reason for each node that C(failed).
  returned: success
  type: dict
"""
