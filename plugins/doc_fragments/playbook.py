# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Documentation that the modules for a whole fabric share."""

from __future__ import annotations


class ModuleDocFragment:
    DOCUMENTATION = r"""
options:
  fabric:
    description: The fabric itself. Give this or O(fabric_file).
    type: dict
  fabric_file:
    description: The path of the fabric file.
    type: str
requirements: [ncclient, lxml, xmltodict, netaddr]
notes:
  - Runs once on the control machine and opens its own sessions, from the hosts' usual connection variables.
  - An option that is left out is taken from the variable of the same name.
"""

    SESSIONS = r"""
options:
  fabric_max_sessions:
    description: The most NETCONF sessions that are open at once. Without it or the variable, 192.
    type: int
"""
