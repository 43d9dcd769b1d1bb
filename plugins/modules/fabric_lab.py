# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_lab
short_description: Start or stop a containerised twin of a fabric
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - Starts each node of a fabric as an unconfigured container with sshd, FRR and nvo3d, and a test host on each access port.
  - A lab that runs already is recabled to match the fabric, and its nodes keep their configuration.
  - The lab runs on the control machine, and starting it needs root there.
options:
  state:
    description: Whether the lab should run.
    type: str
    choices: [up, down]
    default: up
  dir:
    description: The folder for C(inventory.yml), C(exec), C(hosts.json) and the keys. Each folder is one lab.
    type: path
    default: .lab
  kernel:
    description:
      - V(auto) takes the host's kernel if that has what the fabric needs, and otherwise a guest.
      - V(guest) is User-Mode Linux, or QEMU where that is not packaged or does not boot.
    type: str
    choices: [auto, host, guest, uml, qemu]
    default: auto
  release:
    description: The Debian release of the image. V(auto) is the host's own, or the newest on another system.
    type: str
    choices: [auto, bookworm, trixie]
    default: auto
  cache_dir:
    description: Where images are kept.
    type: path
    default: /var/cache/nvo3-fabric
  frr_daemons:
    description: The FRR daemons that run beside zebra and staticd. Fewer make the lab start sooner.
    type: list
    elements: str
    choices: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd, pim6d]
    default: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd]
  fabric:
    description: The fabric itself. Without this and O(fabric_file), the variables of those names are read.
    type: raw
  fabric_file:
    description: The path of the fabric file.
    type: raw
"""

EXAMPLES = r"""
- name: Start a twin of the fabric
  nvo3.fabric.fabric_lab:
    fabric_file: fabric.yml

- name: Stop it
  nvo3.fabric.fabric_lab:
    state: down
"""

RETURN = r"""
inventory:
  description: The path of the lab's inventory.
  returned: when the lab is up
  type: str
kernel:
  description: The kernel that the lab runs on, which is V(host), V(uml) or V(qemu).
  returned: when the lab is up
  type: str
release:
  description: The Debian release of the image.
  returned: when the lab is up
  type: str
"""
