"""Write a fabric file from the configuration of devices.

Inference may be wrong, so it is checked: the file is compiled again, what the devices have beyond that becomes raw
config, and what still differs is listed.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import yaml

from ....module_utils.resources import catalog
from ....module_utils.yang import defaults, diff, digest, schema, tree
from ....module_utils.yang.tree import Path, Tree
from .. import definition, loader
from ..compiler import Compiler
from ..design import encapsulation
from ..entries.interfaces import Config
from ..faults import FabricError, Fault
from . import underlay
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

    @property
    def text(self) -> str:
        notes = [
            line
            for title, items in (("Deploying this file changes", self.differences), ("Not in this file", self.left_out))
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
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if text.isprintable() else '"')


_Dumper.add_representer(str, _Dumper.represent_text)


def _owner_of(entry: Any) -> str | None:
    return (entry.get("owner") or tree.get(entry, "config/owner")) if isinstance(entry, dict) else None


def discover(
    configs: Mapping[str, Tree],
    name: str | None = None,
    seen: Iterable[underlay.Cable] = (),
    unread: Iterable[str] = (),
) -> Discovery:
    """`name` chooses among several fabrics, or names one that we did not deploy."""
    owners = {_owner_of(entry) or "" for config in configs.values() for _, entry in digest.parts(config)}
    names = sorted(owner.removeprefix(PREFIX) for owner in owners if owner.startswith(PREFIX))
    if names and (name not in names if name else len(names) > 1):
        raise FabricError(Fault("fabric_name", f"must be one of the fabrics on the devices: {', '.join(names)}"))
    name = name or (names[0] if names else "discovered")
    owner = PREFIX + name if names else None
    scopes = {node: _select(config, owner) for node, config in sorted(configs.items())}
    devices = {node: Device(node, catalog.to_config(scope)) for node, scope in scopes.items()}
    devices = {node: device for node, device in devices.items() if device.loopback}
    if not devices:
        raise FabricError(Fault("", "no device has a fabric's configuration: none has a router id or a loopback"))
    document = _infer(name, devices, seen, ours=bool(names))
    try:
        differences, wanted = _reconcile(document, {node: scopes[node] for node in devices})
    except FabricError as error:
        differences, wanted = [f"nothing until this is corrected: {fault}" for fault in error.faults], scopes
    if not names:
        differences.append(f"every entry of the file gets the mark owner: {PREFIX}{name}, which moves no traffic")
    left_out = [
        line for node, config in sorted(configs.items()) for line in _left_out(node, config, wanted.get(node, {}))
    ]
    return Discovery(document, tuple(differences), (*left_out, *unread))


def _select(config: Tree, owner: str | None) -> Tree:
    """The entries of one owner. Where nobody has claimed them, the VPN services are still not the fabric's."""
    selected: Tree = {}
    for (node, key), entry in digest.parts(config):
        if key is not None and _owner_of(entry) == owner and (owner or not node.path.startswith("/ietf-l3vpn-ntw")):
            selected = tree.put(selected, node.path, tree.get(selected, node.path) or {key: entry})
            tree.get(selected, node.path)[key] = entry
    return selected


def _infer(name: str, devices: dict[str, Device], seen: Iterable[underlay.Cable], *, ours: bool) -> Config:
    underlay.give_ids(list(devices.values()))
    cabled = underlay.cables(devices, seen)
    under, over = underlay.underlay(devices, cabled), underlay.overlay(devices)
    pools, nodes = underlay.nodes(devices, over)
    mtu = under.get("mtu", definition.UNDERLAY.by_name["mtu"].default)
    link_pool, links = underlay.links(devices, cabled, mtu)
    narrowest = min((link.get("mtu", mtu) if isinstance(link, dict) else mtu for link in links), default=mtu)
    room = narrowest - encapsulation(usual(device.vtep for device in devices.values()) or "")
    services = Services(devices, over, room, ours=ours)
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


def _compiled(document: Config) -> dict[str, Tree]:
    compiler = Compiler(loader.load(document))
    return {node: compiler.tree(node) for node in compiler.fabric.nodes}


def _comparable(config: Tree) -> Tree:
    return tree.rewrite(schema.root(), config, lambda node, value: None if node.name == "owner" else value)


def _reconcile(document: Config, scopes: Mapping[str, Tree]) -> tuple[list[str], dict[str, Tree]]:
    """Add raw config to the document. Returns what still differs, and what the document then compiles to."""
    compiled = _compiled(document)
    for node in document["nodes"]:
        live = scopes[node["name"]]
        surplus: Tree = {}
        for path, _, value in diff.changes(_comparable(compiled[node["name"]]), _comparable(live)):
            if value is not None and (path.key is not None or path.node.kind != "list"):
                surplus = tree.merge(schema.root(), surplus, _alone(path, value, live))
        if surplus:
            node["config"] = catalog.to_config(surplus)
    compiled = _compiled(document)
    differences = []
    for name, live in scopes.items():
        before, after = (defaults.trim(_comparable(config)) for config in (live, compiled[name]))
        for path, old, new in diff.changes(before, after):
            verb = "adds" if old is None else "removes" if new is None else "alters"
            differences.append(f"{name}: {verb} {catalog.place_of(path, before if new is None else after)}")
    return differences, compiled


def _alone(path: Path, value: Any, whole: Tree) -> Tree:
    """A tree with one value, and the keys that lead to it."""
    for step in reversed(path.steps()):
        if step.key is not None:
            # Only its type tells an NVE from other interfaces.
            is_nve = step.get(whole).get("type") == catalog.NVE_TYPE
            typed = {"type": catalog.NVE_TYPE} if is_nve else {}
            value = {step.key: {**dict(zip(step.node.keys, step.key, strict=True)), **typed, **value}}
        value = {step.node.label: value}
    return value


def _left_out(node: str, config: Tree, wanted: Tree) -> Iterator[str]:
    covered = {place for place, _ in digest.parts(wanted)}
    for (part, key), entry in digest.parts(config):
        if (part, key) not in covered:
            owner = _owner_of(entry)
            place = catalog.place_of(Path().child(part.path, *(key or ())), config)
            yield f"{node}: {place}{f', which belongs to {owner}' if owner else ''}"
