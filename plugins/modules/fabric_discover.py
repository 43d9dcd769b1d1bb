# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_discover
short_description: Write a fabric file from live devices
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - Reads every NETCONF host of the play, side by side, and changes none. Its task needs C(run_once).
  - Deploying the file changes nothing. What the format cannot say is listed, and becomes raw config or is left out.
  - The file holds the devices' passwords, so only its owner can read it.
  - Each option that is left out is read from the variable of the same name.
requirements: [ncclient, netaddr]
options:
  fabric_discover_file:
    description:
      - The file to write.
      - Without it, the variable C(fabric_file) if no such file exists, or else C(discovered.yml) in O(fabric_build_dir).
    type: path
  fabric_discover_overwrite:
    description: Replace a file that exists and differs.
    type: bool
    default: false
  fabric_name:
    description: Which fabric to read if the devices have several, or the name for one that has none yet.
    type: str
  fabric_build_dir:
    description: The directory of the default file.
    type: path
    default: build
  fabric_max_sessions:
    description: The most NETCONF sessions that are open at once.
    type: int
    default: 192
"""

EXAMPLES = r"""
- name: Describe the running fabric
  nvo3.fabric.fabric_discover:
    fabric_discover_file: found.yml
  run_once: true
"""

RETURN = r"""
summary:
  description: What was found.
  returned: success
  type: dict
  contains:
    job:
      description: Always V(discover).
      type: str
    fabric:
      description: The fabric's name.
      type: str
    file:
      description: The path of the file.
      type: str
    nodes:
      description: How many nodes it has.
      type: int
    differences:
      description: What keeps the file from matching the devices, such as cables that were not found. Normally empty.
      type: list
      elements: str
    left_out:
      description: What is on the devices and not in the file. Deploying leaves it alone.
      type: list
      elements: str
    raw:
      description: The entries that the format cannot say wholly, so that their node has C(config) or C(omit).
      type: list
      elements: str
"""
