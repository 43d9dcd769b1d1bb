# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_outcome
short_description: Report one host's part of a rollout or a verification
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - Makes the host ok, changed or failed, as the one task that ran for all hosts found it, and shows its difference.
options:
  result:
    description: The name of the variable in which M(nvo3.fabric.fabric_rollout) or M(nvo3.fabric.fabric_verify) was registered.
    type: str
    required: true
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

RETURN = r""" # """
