"""How each kind of member is installed and booted. Runs inside the lab's kernel."""

from __future__ import annotations

import os
import shlex
import socket
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from .. import channel
from ..topology import KNOWN_DAEMONS, MANAGEMENT_PORT, Host, Keys, Member, Node, Router, Server
from .cabling import mac_of
from .containers import Container

_AGENT_SOCKET = "/run/nvo3d/netconf.sock"
_NODE_LAYER = "/opt/lab/node"

_NO_DAD = {"net.ipv6.conf.all.accept_dad": "0", "net.ipv6.conf.default.accept_dad": "0"}
_FORWARDING = {"net.ipv4.ip_forward": "1", "net.ipv6.conf.all.forwarding": "1"}

# On the host's kernel a new network inherits these from the host.
_KERNEL_DEFAULTS = {
    "net.ipv4.ip_forward": "0",
    "net.ipv4.conf.all.rp_filter": "0",
    "net.ipv4.conf.default.rp_filter": "0",
}

_AS_DEBIAN_13 = _KERNEL_DEFAULTS | {"net.ipv4.conf.default.rp_filter": "2"}


def install(member: Member, keys: Keys) -> Container:
    if isinstance(member, Host):
        container = Container(member.name, [_NODE_LAYER], _KERNEL_DEFAULTS | _NO_DAD)
        if member.bgp:
            _install_frr(container, ["bgpd", "bfdd"], member.bgp)
    elif isinstance(member, Router):
        own = dict(setting.split("=", 1) for setting in member.sysctls)
        container = Container(member.name, [_NODE_LAYER], _KERNEL_DEFAULTS | _NO_DAD | _FORWARDING | own)
        _install_frr(container, member.daemons, member.config)
    elif isinstance(member, Node):
        container = Container(member.name, [_NODE_LAYER], _AS_DEBIAN_13)
        _install_frr(container, member.daemons, "")
        _install_logins(container, keys, {"admin": "nvo3d", "viewer": "nvo3d-ro"})
        options = shlex.join([f"--node-name={member.name}", *member.agent_options])
        container.write("/etc/default/nvo3d", f"set -- {options}\n")
    else:
        container = Container(member.name, [], _KERNEL_DEFAULTS, systemd=True)
        _install_logins(container, keys, {"admin": "", "viewer": ""})
        container.write("/etc/sudoers.d/admin", "admin ALL=(ALL) NOPASSWD: ALL\n", 0o440)
    container.write("/etc/hostname", f"{member.name}\n")
    container.write("/etc/hosts", f"127.0.0.1 localhost {member.name}\n::1 localhost\n")
    return container


def _install_frr(container: Container, daemons: Iterable[str], config: str) -> None:
    stock = (container.root / "etc/frr/daemons").read_text()
    for name in set(daemons) & set(KNOWN_DAEMONS):
        stock = stock.replace(f"\n{name}=no", f"\n{name}=yes")
    container.write("/etc/frr/daemons", stock, 0o640)
    container.write("/etc/frr/frr.conf", config, 0o640)


def _install_logins(container: Container, keys: Keys, groups: Mapping[str, str]) -> None:
    """Written directly: useradd would cost more than the rest of a node's installation."""
    added = {"passwd": "", "shadow": "", "group": ""}
    homes = {"/root": 0}
    for number, (user, group) in enumerate(groups.items(), start=1000):
        added["passwd"] += f"{user}:x:{number}:{number}::/home/{user}:/bin/sh\n"
        added["shadow"] += f"{user}:*:20000::::::\n"
        added["group"] += f"{user}:x:{number}:\n" + (f"{group}:x:{number - 100}:{user}\n" if group else "")
        homes[f"/home/{user}"] = number
    for name, lines in added.items():
        with (container.root / "etc" / name).open("a") as file:
            file.write(lines)
    for home, number in homes.items():
        container.write(f"{home}/.ssh/authorized_keys", keys.authorized)
        os.chown(f"{container.root}{home}", number, number)
    container.write("/etc/ssh/ssh_host_ed25519_key", keys.hosts[container.name], 0o600)


def boot(member: Node | Router | Server, container: Container, ports: Iterable[str], address: str) -> None:
    if isinstance(member, Router):
        container.ip([*(f"link set dev {port} up" for port in ports), *member.commands])
        container.run("lab-service", "start", "frr")
        return
    container.ip(
        [
            f"link set dev {MANAGEMENT_PORT} addrgenmode none",
            f"link set dev {MANAGEMENT_PORT} up",
            f"address add {address}/{channel.PREFIX_LENGTH} dev {MANAGEMENT_PORT}",
        ]
    )
    if isinstance(member, Node):
        container.run("lab-service", "start", "sshd", "frr", *(["nvo3d"] if member.agent else []))


def boot_wire(hosts: list[Host], containers: Mapping[str, Container]) -> None:
    """The first host holds the cables, and lends the others an interface each."""
    holder = hosts[0]
    mtu = max(host.mtu + 4 * len(host.vlans[1:]) for host in hosts)
    commands = []
    if holder.has_bond:
        lacp = "mode 802.3ad lacp_rate fast miimon 100 xmit_hash_policy layer3+4"
        commands.append(f"link add {holder.wire} address {mac_of(f'{holder.name}:{holder.wire}')} type bond {lacp}")
        commands += [f"link set dev {leg} master {holder.wire}" for leg in holder.legs]
    commands.append(f"link set dev {holder.wire} mtu {mtu} up")
    outer_tags = set()
    for host in hosts:
        parent, protocol = holder.wire, host.outer_protocol
        for tag in host.vlans[:-1]:
            name = f"{parent}.{tag}"
            if name not in outer_tags:
                outer_tags.add(name)
                commands.append(f"link add {name} link {parent} up type vlan protocol {protocol} id {tag}")
            parent, protocol = name, "802.1Q"
        kind = f"vlan protocol {protocol} id {host.vlans[-1]}" if host.vlans else "macvlan mode private"
        if host.vlans or host is not holder:
            place = f"netns {containers[host.name].pid} address {mac_of(f'{host.name}:eth0')}"
            commands.append(f"link add {'eth0' if host is holder else 'lent'} link {parent} {place} type {kind}")
    containers[holder.name].ip(commands + _addressing(holder))
    for host in hosts[1:]:
        containers[host.name].ip(["link set dev lent name eth0", *_addressing(host)])
    for host in hosts:
        if host.bgp:
            containers[host.name].run("lab-service", "start", "frr")


def _addressing(host: Host) -> list[str]:
    return [
        f"link set dev eth0 {f'address {host.mac}' if host.mac else ''} mtu {host.mtu} up",
        *(f"address add {address} dev eth0" for address in host.addresses),
        *(f"route append default via {gateway} dev eth0" for gateway in host.gateways),
    ]


def await_agent(container: Container, seconds: float) -> str:
    """Wait until the agent listens. Return why it does not, or nothing."""
    inside = Path(f"/proc/{container.pid}/root")
    deadline = time.monotonic() + seconds
    while True:
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(f"{inside}{_AGENT_SOCKET}") == 0:
                return ""
        try:
            running = (inside / "proc" / (inside / "run/nvo3d.pid").read_text().strip() / "exe").exists()
        except FileNotFoundError:
            running = False
        if not running or time.monotonic() > deadline:
            log = container.root / "var/log/nvo3d.log"
            return (log.read_text(errors="replace")[-3000:] if log.exists() else "") or "it wrote no log"
        time.sleep(0.1)
