"""A lab's fresh SSH keys, and an inventory that trusts exactly those."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import yaml

from .. import folder, programs
from ..topology import Keys, Node, Topology

_HEADER = "# Written by nvo3.fabric.lab_up.\n"


def keys(lab_dir: Path, names: Iterable[str]) -> Keys:
    hosts = {name: _host_key(lab_dir, name).read_text() for name in names}
    return Keys(_public(_key(lab_dir / "id_ed25519")), hosts)


def write(lab_dir: Path, topology: Topology, ports: Mapping[str, int]) -> bool:
    """Write known_hosts, ssh_config and inventory.yml. Return whether any changed."""
    known_hosts = "".join(f"[127.0.0.1]:{port} {_public(_host_key(lab_dir, name))}" for name, port in ports.items())
    inventory = _HEADER + yaml.safe_dump(_inventory(lab_dir, topology, ports), sort_keys=False)
    files = {"known_hosts": known_hosts, "ssh_config": _ssh_config(lab_dir, ports), "inventory.yml": inventory}
    return any([folder.write(lab_dir / name, text) for name, text in files.items()])  # noqa: C419 (write them all)


def _inventory(lab_dir: Path, topology: Topology, ports: Mapping[str, int]) -> dict[str, object]:
    nodes = {member.name for member in topology.members if isinstance(member, Node)}
    login = {
        "ansible_host": "127.0.0.1",
        "ansible_user": "admin",
        "ansible_ssh_private_key_file": str(lab_dir / "id_ed25519"),
        "ansible_host_key_checking": True,
        "ansible_netconf_ssh_config": str(lab_dir / "ssh_config"),
        "ansible_ssh_common_args": f"-F '{lab_dir / 'ssh_config'}'",
    }
    netconf = {"ansible_connection": "ansible.netcommon.netconf", "ansible_netconf_host_key_checking": True}
    groups = {
        "lab": ({name for name in ports if name in nodes}, login | netconf | {"fabric_stand_ins": True}),
        "lab_servers": (ports.keys() - nodes, login | {"ansible_python_interpreter": "/usr/bin/python3"}),
    }
    return {
        group: {"hosts": {name: {"ansible_port": port} for name, port in ports.items() if name in names}, "vars": given}
        for group, (names, given) in groups.items()
        if names
    }


def _ssh_config(lab_dir: Path, ports: Mapping[str, int]) -> str:
    hosts = "".join(f"Host {name}\n  HostName 127.0.0.1\n  Port {port}\n" for name, port in ports.items())
    return (
        f"{_HEADER}{hosts}Host *\n  User admin\n  IdentitiesOnly yes\n  StrictHostKeyChecking yes\n"
        f'  IdentityFile "{lab_dir / "id_ed25519"}"\n  UserKnownHostsFile "{lab_dir / "known_hosts"}"\n'
        "  GlobalKnownHostsFile /dev/null\n"
    )


def _host_key(lab_dir: Path, name: str) -> Path:
    return _key(folder.state(lab_dir) / f"host-key-{hashlib.sha256(name.encode()).hexdigest()[:16]}")


def _key(path: Path) -> Path:
    if not path.exists():
        programs.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "lab", "-f", path)
    return path


def _public(key: Path) -> str:
    return key.with_name(f"{key.name}.pub").read_text()
