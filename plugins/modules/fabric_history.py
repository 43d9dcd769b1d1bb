# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_history
short_description: List the rollouts that the nodes remember
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - The action behind the role history. It changes nothing, and a node that does not answer is a warning.
extends_documentation_fragment:
  - nvo3.fabric.playbook
  - nvo3.fabric.playbook.sessions
"""

EXAMPLES = r"""
- name: List the rollouts
  nvo3.fabric.fabric_history:
    fabric_file: fabric.yml
  run_once: true
"""

RETURN = r"""
summary:
  description: >-
    A C(message), and the C(rollouts), the newest first. Each has its C(time), C(job), C(owner), C(who), C(note),
    C(changes), C(nodes), C(outcome) and C(failure), and a C(mark) if the next rollback concerns it.
  returned: success
  type: dict
"""
