"""Keeps the host's other programs from undoing the agent's work, each through its own folder of drop-ins."""

from __future__ import annotations

import re
from pathlib import Path

from .host import HEADER, Host

SYSCTL = Path("/etc/sysctl.d/90-nvo3d.conf")
UDEV = Path("/etc/udev/rules.d/99-z-nvo3d.rules")  # after 99-systemd.rules
LINK_GROUP = 0x6E766F33  # of all links that the agent makes
NETWORKD = Path("/etc/systemd/networkd.conf.d/90-nvo3d.conf")
NETWORK_MANAGER = Path("/etc/NetworkManager/conf.d/90-nvo3d.conf")

_SYSCTL = f"""{HEADER}\
# udev would apply this pattern to each new link, after the agent has set the link's own value.
# Other links still get net.ipv4.conf.default.rp_filter.
-net.ipv4.conf.*.rp_filter
"""

_UDEV = f"""{HEADER}\
# udev would start three programs for each of the agent's links, and thousands of them starve FRR.
# Its list of programs cannot be emptied, so a built-in that does nothing for a virtual link takes their place.
SUBSYSTEM=="net", ATTR{{netdev_group}}=="{LINK_GROUP}", ENV{{ID_NET_MANAGED_BY}}="nvo3d", ENV{{NM_UNMANAGED}}="1"
SUBSYSTEM=="net", ENV{{ID_NET_MANAGED_BY}}=="nvo3d", RUN{{builtin}}="path_id"
"""

_NETWORKD = f"""{HEADER}\
# networkd would delete FRR's routes, and the routes and rules that keep tenants apart.
[Network]
ManageForeignRoutes=no
ManageForeignRoutingPolicyRules=no
"""
_NEXT_HOPS_SINCE = 256  # systemd's release


def install(host: Host) -> None:
    """networkd is not restarted, because the management address may depend on it."""
    host.write(SYSCTL, _SYSCTL)
    if UDEV.parent.is_dir():
        host.write(UDEV, _UDEV)  # udev notices by itself
    release = re.match(r"systemd (\d+)", host.ask("systemctl", "--version").stdout)
    host.write(
        NETWORKD, _NETWORKD + "ManageForeignNextHops=no\n" * bool(release and int(release[1]) >= _NEXT_HOPS_SINCE)
    )
    if Path("/usr/sbin/NetworkManager").exists():
        _confine_network_manager(host)


def remove(host: Host) -> None:
    """Nothing is reloaded, so what the agent has programmed goes on forwarding."""
    for file in (SYSCTL, UDEV, NETWORKD, NETWORK_MANAGER):
        if file.exists() and host.change(f"remove {file}"):
            file.unlink()


def _confine_network_manager(host: Host) -> None:
    """It takes IPv6 from every port that it has no use for, and tries DHCP there."""
    if not host.active("NetworkManager"):
        if (
            not NETWORK_MANAGER.exists()
            and not host.ask("systemctl", "is-enabled", "--quiet", "NetworkManager").returncode
        ):
            host.warnings.append("NetworkManager is enabled but not running: once it runs, run install_agent again")
        return
    exceptions = "".join(f",except:interface-name:={name}" for name in _links_in_use(host))
    text = f"""{HEADER}\
# NetworkManager keeps the links that it had a connection or a saved profile for. The rest are the fabric's.
[keyfile]
unmanaged-devices+=interface-name:*{exceptions}
"""
    if host.write(NETWORK_MANAGER, text):
        host.do("nmcli", "general", "reload", "conf")


def _links_in_use(host: Host) -> list[str]:
    def rows(*arguments: str) -> list[list[str]]:
        listing = host.answer("nmcli", "--terse", "--escape", "no", "--fields", *arguments)
        return [line.split(":", 1) for line in listing.splitlines()]

    names = {name for name, state in rows("DEVICE,STATE", "device") if state == "connected"}
    for uuid, file in rows("UUID,FILENAME", "connection"):
        if not file.startswith("/run/NetworkManager/system-connections/") or "/netplan-" in file:
            names.update(row[1] for row in rows("connection.interface-name", "connection", "show", uuid))
    return sorted(names - {""})
