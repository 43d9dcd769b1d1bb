# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_build
short_description: Check a fabric, and write each node's configuration and a report
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - Runs on the control machine and contacts no device. Every fault of the fabric is reported at once.
  - Writes C(NODE.json), the C(config) of M(nvo3.fabric.device_config), for each node, and removes those of nodes that
    have left. Files that hold a password are readable by their owner alone.
  - Also writes C(report.md), C(report.html), C(topology.svg), C(cabling.csv) and C(addresses.csv).
  - Without O(fabric) and O(fabric_file), it reads the variables of those names. Check mode writes nothing.
requirements: [netaddr]
options:
  dest:
    description: The directory to write into.
    type: path
    default: build
  fabric:
    description: The fabric itself.
    type: dict
  fabric_file:
    description: A fabric file, which is much faster for a large fabric. It is not templated.
    type: path
  fabric_encoding:
    description: The code page, such as V(cp1252), of fabric and CSV files that are not Unicode.
    type: str
"""

EXAMPLES = r"""
- name: Build a fabric of one leaf
  nvo3.fabric.fabric_build:
    dest: build
    fabric:
      name: small
      pools: {loopback: 198.18.0.0/24, vtep: 198.18.1.0/24}
      nodes:
        - {name: leaf1, id: 1, role: leaf}
"""

RETURN = r"""
files:
  description: The files that were written or removed.
  returned: success
  type: list
  elements: str
summary:
  description: The fabric's name, its counts and the path of the report.
  returned: success
  type: dict
"""
