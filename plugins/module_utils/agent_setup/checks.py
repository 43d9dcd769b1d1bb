"""What must be true of a host before anything on it is changed."""

from __future__ import annotations

import ipaddress
import pwd
import re
import shutil
import socket
from collections.abc import Iterator
from pathlib import Path

from . import units
from .host import Host, SetupError, read, under_systemd
from .install_options import PACKAGES, InstallOptions

_OLDEST = {"frr": (8, 4), "python3": (3, 11)}
TESTED_FRR = ("8.4", "10.3")

# Each kind of link, with how to make one and what cannot work without it.
_LINKS = {
    "bridge": ("type bridge", ""),
    "vxlan": ("type vxlan id 1 dstport 4789", ""),
    "vrf": ("type vrf table 1", "routed tenants and L3VPN services"),
    "vlan": ("link left type vlan id 1", "tagged ports"),
}


def check(host: Host, options: InstallOptions) -> list[str]:
    """Raise with every fault at once. Return the packages that are still to be installed."""
    if not shutil.which("dpkg-query"):
        raise SetupError("the agent is installed from Debian packages, and this host has no dpkg")
    versions = _versions(host)
    faults = [*_version_faults(host, versions), *_user_faults(options)]
    if options.start and not under_systemd():
        faults.append("systemd is not running; to prepare an image, set agent_start to false")
    if options.start and "iproute2" in versions:
        faults += _kernel_faults(host)
    if "openssh-server" in versions:
        faults += _sshd_faults(host, options)
    host.warnings += _firewall_warnings(host)
    if faults:
        raise SetupError("; ".join(faults) + ". The agent was not installed or changed.")
    return [package for package in PACKAGES if package not in versions]


def listen_addresses(host: Host, options: InstallOptions) -> list[str]:
    """By default, those that the host's own sshd is limited to."""
    if options.listen_addresses:
        return list(options.listen_addresses)
    found = re.findall(r"^listenaddress \[?(\S+?)\]?:\d+", _sshd(host, "-T")[1], re.MULTILINE)
    usable = [address for address in found if ":" not in address or Path("/proc/net/if_inet6").exists()]
    return sorted(set(usable)) or ["0.0.0.0"]


def _versions(host: Host) -> dict[str, str]:
    listing = host.ask("dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Version}\n", *PACKAGES)
    return dict(line.split()[1:] for line in listing.stdout.splitlines() if line.startswith("installed "))


def _version_faults(host: Host, installed: dict[str, str]) -> Iterator[str]:
    for package, oldest in _OLDEST.items():
        offer = "" if package in installed else host.ask("apt-cache", "policy", package).stdout
        version = re.match(r"(?:\d+:)?(\d+)\.(\d+)", installed.get(package) or offer.partition("Candidate: ")[2])
        if version and (int(version[1]), int(version[2])) < oldest:
            yield f"{package} is at {version[1]}.{version[2]}, and the agent needs {oldest[0]}.{oldest[1]} or newer"
        elif version and package == "frr":
            yield from _frr_faults(host, f"{version[1]}.{version[2]}")


def _frr_faults(host: Host, release: str) -> Iterator[str]:
    tested = " and ".join(TESTED_FRR)
    if release.startswith("9."):
        yield f"FRR {release} does not show static routes where it takes them; the agent is tested with {tested}"
    elif release not in TESTED_FRR:
        host.warnings.append(f"FRR {release} has not been run with this agent, which is tested with {tested}")


def _firewall_warnings(host: Host) -> Iterator[str]:
    needs = {
        "input": "VXLAN (UDP 4789), the routing protocols, BFD, ICMP and NETCONF",
        "forward": "the tenants' traffic, which with br_netfilter includes bridged traffic",
    }
    table = ""
    for line in host.ask("nft", "list", "chains").stdout.splitlines():
        if line.startswith("table "):
            table = line.rstrip(" {")
        elif found := re.search(r"hook (input|forward) .*policy drop", line):
            yield f"the firewall's `{table}` drops by default on {found[1]}: it must accept {needs[found[1]]}"


def _user_faults(options: InstallOptions) -> Iterator[str]:
    for user in (*(options.users or ()), *(options.read_only_users or ())):
        try:
            pwd.getpwnam(user)
        except KeyError:
            yield f"there is no user {user!r}"
    for user in sorted({"root", *(options.users or ())} & set(options.read_only_users or ())):
        yield f"{user} may write, and so cannot be a read-only user"


def _kernel_faults(host: Host) -> Iterator[str]:
    for kind, (arguments, needed_by) in _LINKS.items():
        script = f"ip link add name left type veth peer name right; ip link add name probe {arguments}"
        if (probe := host.ask("unshare", "--net", "sh", "-c", script)).returncode == 0:
            continue
        lack = f"the kernel cannot make {kind} links ({probe.stderr.strip()})"
        if needed_by:
            host.warnings.append(f"{lack}, so {needed_by} will be refused")
        else:
            yield lack


def _sshd(host: Host, mode: str) -> tuple[int, str]:
    # sshd wants its run folder even to check a file, and the folder exists only while it runs.
    script = 'mount -t tmpfs -o mode=755 run /run && mkdir /run/sshd && exec "$@"'
    private = () if Path("/run/sshd").exists() else ("unshare", "--mount", "sh", "-c", script, "sh")
    done = host.ask(*private, "/usr/sbin/sshd", mode, *units.SSHD_OPTIONS)
    return done.returncode, done.stderr.strip() if done.returncode else done.stdout


def _sshd_faults(host: Host, options: InstallOptions) -> Iterator[str]:
    status, output = _sshd(host, "-T")
    if status:
        yield f"sshd does not accept its configuration with a netconf subsystem added: {' '.join(output.split())}"
        return
    if not 0 < options.port < 65536:
        yield f"agent_port: {options.port} is not a port"
    elif re.search(rf"^(port |listenaddress \S+:){options.port}\b", output, re.MULTILINE):
        yield f"the host's own sshd uses port {options.port}; choose another agent_port"
    elif options.start and _port_is_taken(host, options.port):
        yield f"another program listens on port {options.port}; choose another agent_port"
    for address in options.listen_addresses:
        try:
            ipaddress.ip_address(address)
        except ValueError:
            yield f"agent_listen_addresses: {address!r} is not an IP address"


def _port_is_taken(host: Host, port: int) -> bool:
    if f":{port}\n" in (read(units.FOLDER / units.LISTENER) or "") and host.active(units.LISTENER):
        return False
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("", port))
        except OSError:
            return True
    return False
