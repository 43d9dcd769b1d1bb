"""Write a fabric file from the configuration of devices.

Inference may be wrong or incomplete, so the file is compiled again and fitted to the devices.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from ....module_utils.resources import catalog
from ....module_utils.yang import digest
from ....module_utils.yang.tree import Path, Tree
from ..compile.config_paths import entries, owner_of
from ..compile.entries.interfaces import Config
from ..format import definition
from ..format.faults import FabricError, Fault
from ..intent.design import encapsulation
from . import fitting, underlay, unmanaged
from .devices import Device, usual
from .tenants import Services

PREFIX = "fabric:"
HEADER = """\
# Written by nvo3.fabric.discover. Devices do not know the sizes of pools or the names of tags and pods: check those.
"""


@dataclass(frozen=True)
class Discovery:
    document: Config = field(repr=False)
    differences: tuple[str, ...]  # what deploying the file would change
    left_out: tuple[str, ...]  # on the devices and not in the file; deploy leaves it alone
    raw: tuple[str, ...]  # entries that need a node's `config` or `omit`

    @property
    def text(self) -> str:
        lists = {
            "Deploying this file changes": self.differences,
            "Not in this file": self.left_out,
            "The format cannot say all of these, so their nodes have config or omit": self.raw,
        }
        notes = [
            line
            for title, items in lists.items()
            for line in ([f"{title}:", *(f"  {item}" for item in items)] if items else [])
        ]
        # Text from a device must not end its comment.
        comments = "".join(f"# {''.join(c if c.isprintable() else '?' for c in note)}\n" for note in notes)
        options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "width": 120, "allow_unicode": True}
        return HEADER + comments + yaml.dump(self.document, Dumper=_Dumper, **options)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", "".join(text), None if text.isprintable() else '"')

    def represent_items(self, items: list[Any]) -> yaml.SequenceNode:
        places = any(isinstance(item, str) and "[" in item for item in items)  # too long to share a line
        return self.represent_sequence("tag:yaml.org,2002:seq", items, False if places else None)


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_multi_representer(str, _Dumper.represent_text)  # Ansible has its own kinds, for host names too
_Dumper.add_representer(list, _Dumper.represent_items)


def discover(
    configs: Mapping[str, Tree],
    name: str | None = None,
    seen: Sequence[underlay.Cable] = (),
    unread: Iterable[str] = (),
) -> Discovery:
    """`name` chooses among several fabrics, or names one that we did not deploy."""
    owners = {node: {owner_of(entry) or "" for _, _, entry in entries(config)} for node, config in configs.items()}
    names = sorted({one.removeprefix(PREFIX) for held in owners.values() for one in held if one.startswith(PREFIX)})
    if names and (name not in names if name else len(names) > 1):
        raise FabricError(Fault("fabric_name", f"must be one of the fabrics on the devices: {', '.join(names)}"))
    name = name or (names[0] if names else "discovered")
    scopes = {node: _select(config, PREFIX + name) for node, config in sorted(configs.items())}
    devices = {node: Device(node, catalog.to_config(scope)) for node, scope in scopes.items()}
    devices = {node: device for node, device in devices.items() if device.loopback}
    if names:  # a fabric that was adopted marks each node only when it first changes it
        devices = _cabled_to({node for node in devices if PREFIX + name in owners[node]}, devices, seen)
    if not devices:
        raise FabricError(Fault("", "no device has a fabric's configuration: none has a router id or a loopback"))
    document = _infer(name, devices, seen)
    try:
        fit = fitting.fit(document, {node: scopes[node] for node in devices})
    except FabricError as error:
        fit = fitting.Fit(scopes, [f"nothing until this is corrected: {fault}" for fault in error.faults], [])
    left_out = [
        line for node, config in sorted(configs.items()) for line in _left_out(node, config, fit.trees.get(node, {}))
    ]
    return Discovery(document, tuple(fit.differences), (*left_out, *unread), tuple(fit.raw))


def _select(config: Tree, owner: str) -> Tree:
    """The owner's entries, and those of nobody. VPN services are never a fabric's unless they say so."""
    return digest.assembled(
        {
            place: entry
            for name, place, entry in entries(config)
            if owner_of(entry) == owner or not (owner_of(entry) or name.startswith("l3nm_"))
        }
    )


def _cabled_to(members: set[str], devices: dict[str, Device], seen: Sequence[underlay.Cable]) -> dict[str, Device]:
    """The members, and the devices that cables join to them."""
    cabled = [{end.node for end in cable} for cable in underlay.cables(devices, seen)]
    while joined := {node for ends in cabled if ends & members for node in ends - members}:
        members = members | joined
    return {node: device for node, device in devices.items() if node in members}


def _infer(name: str, devices: dict[str, Device], seen: Iterable[underlay.Cable]) -> Config:
    underlay.give_ids(list(devices.values()))
    cabled = underlay.cables(devices, seen)
    switches = unmanaged.Switches(devices)
    under, over = underlay.underlay(devices, [*cabled, *switches.cables]), underlay.overlay(devices)
    pools, nodes = underlay.nodes(devices, over)
    nodes += switches.nodes(internal=over.get("control_plane") == "ibgp")
    mtu = under.get("mtu", definition.UNDERLAY.by_name["mtu"].default)
    link_pool, links = underlay.links(devices, cabled, mtu)
    links += switches.links(mtu)
    narrowest = min((link.get("mtu", mtu) if isinstance(link, dict) else mtu for link in links), default=mtu)
    room = narrowest - encapsulation(usual(device.vtep for device in devices.values()) or "")
    services = Services(devices, over, room)
    for node in nodes:
        if tags := [tag for members, tag in services.tags.items() if node["name"] in members]:
            node["tags"] = tags
    return underlay.brief(
        definition.FABRIC,
        name=name,
        underlay=under,
        overlay=over,
        pools=pools | ({"p2p": link_pool} if link_pool else {}),
        nodes=nodes,
        links=links,
        bonds=services.bonds,
        tenants=services.tenants,
    )


def _left_out(node: str, config: Tree, wanted: Tree) -> Iterator[str]:
    covered = {place for place, _ in digest.parts(wanted)}
    for (part, key), entry in digest.parts(config):
        if (part, key) not in covered:
            owner = owner_of(entry) if key else None
            place = catalog.place_of(Path().child(part.path, *(key or ())), config)
            yield f"{node}: {place}{f', which belongs to {owner}' if owner else ''}"
