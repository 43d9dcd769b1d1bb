#!/usr/bin/python
# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: fabric_agent
short_description: Install, upgrade or remove nvo3d on a Debian host
version_added: 0.1.0
author: The nvo3.fabric maintainers (!UNKNOWN)
description:
  - Checks the kernel, FRR, Python and the sshd configuration, installs the packages that are missing, and installs the agent with its systemd units.
  - The host's own sshd is neither reconfigured nor restarted. NETCONF gets a port of its own, under the same rules on who may log in.
  - An upgrade leaves the kernel and FRR alone. If the new agent does not start, the one before it runs again.
  - It needs root, and an ordinary connection such as SSH.
options:
  state:
    description: Whether the agent should be there. Removing it leaves what it has programmed forwarding.
    type: str
    choices: [present, absent]
    default: present
  node_name:
    description: The C(ne-id) by which L3NM services name this node. By default the inventory host name.
    type: str
  port:
    description: The TCP port for NETCONF over SSH.
    type: int
    default: 830
  listen_addresses:
    description: The addresses to listen on. By default those of the host's own sshd.
    type: list
    elements: str
    default: []
  users:
    description: All users, beside root, who may read and change the configuration. By default the user who logs in is added to those there are.
    type: list
    elements: str
  read_only_users:
    description: All users who may read everything but secrets. By default they stay as they are.
    type: list
    elements: str
  frr_daemons:
    description: FRR daemons to turn on. None is ever turned off.
    type: list
    elements: str
    choices: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd, pim6d]
    default: [bgpd, ospfd, ospf6d, isisd, ripd, ripngd, pimd, bfdd, vrrpd]
  options:
    description: More arguments for nvo3d, such as C(--revisions=50).
    type: list
    elements: str
    default: []
  start:
    description: Whether to start the services. Turn it off to prepare an image, where systemd does not run.
    type: bool
    default: true
  purge:
    description: With O(state=absent), also delete the stored configuration and its revisions.
    type: bool
    default: false
  transfer:
    description: Set by the action plugin, which sends the agent's files.
    type: dict
"""

EXAMPLES = r"""
- name: Make this host a VTEP
  become: true
  nvo3.fabric.fabric_agent:
    users: [automation]
    read_only_users: [monitoring]
"""

RETURN = r"""
changes:
  description: Each change that was made, or in check mode would be.
  returned: always
  type: list
  elements: str
"""

import os
from pathlib import Path
from typing import Any

from ansible.module_utils.basic import AnsibleModule

from ..module_utils.agent_setup import checks, installation
from ..module_utils.agent_setup.host import Host, SetupError
from ..module_utils.agent_setup.install_options import InstallOptions

DAEMONS = ["bgpd", "ospfd", "ospf6d", "isisd", "ripd", "ripngd", "pimd", "bfdd", "vrrpd"]


def converge(host: Host, given: dict[str, Any]) -> list[str]:
    """Return the packages that must be installed before the work can go on."""
    if os.geteuid():
        raise SetupError("installing or removing the agent needs root: set `become: true`")
    if given["state"] == "absent":
        installation.remove(host, purge=given["purge"])
        return []
    if given["purge"]:
        raise SetupError("purge goes only with state: absent")
    transfer = given["transfer"]
    options = InstallOptions(
        node_name=given["node_name"],
        port=given["port"],
        listen_addresses=tuple(given["listen_addresses"]),
        login=transfer["login"] or os.environ.get("SUDO_USER", "root"),
        users=None if given["users"] is None else tuple(given["users"]),
        read_only_users=None if given["read_only_users"] is None else tuple(given["read_only_users"]),
        frr_daemons=tuple(given["frr_daemons"]),
        options=tuple(given["options"]),
        start=given["start"],
    )
    missing = checks.check(host, options)
    if not missing:
        archive, release = Path(transfer["archive"]), transfer["release"]
        installation.install(host, options, archive, release, frr_is_new="frr" in transfer["installed"])
    return missing


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "state": {"type": "str", "choices": ["present", "absent"], "default": "present"},
            "node_name": {"type": "str"},
            "port": {"type": "int", "default": 830},
            "listen_addresses": {"type": "list", "elements": "str", "default": []},
            "users": {"type": "list", "elements": "str"},
            "read_only_users": {"type": "list", "elements": "str"},
            "frr_daemons": {"type": "list", "elements": "str", "choices": [*DAEMONS, "pim6d"], "default": DAEMONS},
            "options": {"type": "list", "elements": "str", "default": []},
            "start": {"type": "bool", "default": True},
            "purge": {"type": "bool", "default": False},
            "transfer": {"type": "dict"},
        },
        supports_check_mode=True,
    )
    os.umask(0o022)  # those who log in must be able to run the relay
    host = Host(check_mode=module.check_mode)
    try:
        missing = converge(host, module.params)
    except (SetupError, OSError) as error:
        module.fail_json(msg=str(error), changed=bool(host.changes), changes=host.changes)
    for warning in host.warnings:
        module.warn(warning)
    module.exit_json(changed=bool(host.changes), changes=host.changes, missing_packages=missing)


if __name__ == "__main__":
    main()
