# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_netbox_export
short_description: Write a fabric into NetBox
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - Creates the custom fields, and the fabric's devices, cables, LAGs, VRFs, VLANs, L2VPNs, prefixes and addresses, in
    the site that the fabric's key C(netbox) names. It changes what differs and deletes nothing.
  - What NetBox cannot hold goes into a new fabric file. The task fails unless that file and NetBox together compile
    to the same configuration as the fabric that was given.
  - The environment of C(ansible-playbook) must have C(NETBOX_API), and in C(NETBOX_TOKEN) a token that may write.
  - Without O(fabric) and O(fabric_file), it reads the variables of those names. Check mode writes nothing.
requirements: [netaddr]
options:
  dest:
    description: The new fabric file. A file with other content is never overwritten.
    type: path
    default: fabric-netbox.yml
  fabric:
    description: The fabric itself.
    type: dict
  fabric_file:
    description: A fabric file.
    type: path
"""

EXAMPLES = r"""
- name: Write a fabric into NetBox
  nvo3.fabric.fabric_netbox_export:
    fabric_file: fabric.yml
"""

RETURN = r"""
changes:
  description: A line for each object that was created or changed.
  returned: success
  type: list
  elements: str
summary:
  description: The numbers of those objects, and the path of the new file.
  returned: success
  type: dict
"""
