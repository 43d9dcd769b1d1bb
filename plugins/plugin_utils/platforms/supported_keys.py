"""Refuse every key of a fabric file that reaches a node and is not on the list of the node's platform.

So a key that is added to the format is refused on a switch until someone has given it an effect there.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..fabric.format import definition
from ..fabric.format.faults import Findings
from ..fabric.format.kinds import Entry, ListOf, Record
from ..fabric.intent import Fabric, Node, Tenant


@dataclass(frozen=True)
class Keys:
    """What a platform supports of one record of the format. A key that is left at its default counts as left out."""

    always: str  # names, with spaces between them
    only: Mapping[str, tuple[object, ...]] = field(default_factory=dict)  # the values that these may have
    only_on_vteps: Mapping[str, tuple[object, ...]] = field(default_factory=dict)  # the others do not read these


def check(document: Entry, fabric: Fabric, nodes: Sequence[Node], keys: Mapping[str, Keys], findings: Findings) -> None:
    """`keys` has the records by their names in the format."""
    for record, entry, reached in _entries(definition.FABRIC, document, fabric.nodes, fabric, None):
        concerned = [node for node in nodes if node.name in reached]
        for key, value in _settings(record, entry) if concerned else ():
            known = keys.get(record.name, Keys(""))
            allowed = known.only.get(key) or known.only_on_vteps.get(key, ())
            node = next((one for one in concerned if one.vtep or key not in known.only_on_vteps), None)
            if node and key not in known.always.split() and value not in allowed:
                where = f"is not supported on {node.name}, which runs {node.platform}"
                advice = f"; use {' or '.join(map(_written, allowed))}" if allowed else ""
                findings.fault(entry.at(key), f"{_written(value)} {where}{advice}" if allowed else where)


def _written(value: object) -> str:
    return str(value).lower()


def _settings(record: Record, entry: Entry) -> Iterator[tuple[str, Any]]:
    for one in record.fields:
        # An empty list is a setting too: a filter with no prefixes lets nothing pass.
        if entry[one.name] not in (one.fallback, None):
            yield one.name, entry[one.name]


def _entries(
    record: Record, entry: Entry, reached: Collection[str], fabric: Fabric, tenant: Tenant | None
) -> Iterator[tuple[Record, Entry, Collection[str]]]:
    """The entry and all below it, each with the nodes that it is configured on."""
    if record is definition.TENANT:
        tenant = fabric.tenants[entry["name"]]
    own = _nodes_of(record, entry, fabric, tenant)
    reached = reached if own is None else own
    yield record, entry, reached
    for one in record.fields:
        kind = one.kind.item if isinstance(one.kind, ListOf) else one.kind
        if isinstance(kind, Record) and entry[one.name]:
            for below in entry[one.name] if isinstance(one.kind, ListOf) else [entry[one.name]]:
                yield from _entries(kind, below, reached, fabric, tenant)


def _nodes_of(record: Record, entry: Entry, fabric: Fabric, tenant: Tenant | None) -> Collection[str] | None:
    """None for an entry that is wherever the one above it is."""
    if record is definition.NODE:
        return [entry["name"]]
    if record is definition.LINK:
        return [ports[0].node for ports in entry["ends"]]
    if record is definition.BOND:
        return fabric.bonds[entry["name"]].nodes
    if record is definition.EXTERNAL:
        return fabric.bonds[entry["port"]].nodes if isinstance(entry["port"], str) else [entry["port"].node]
    if tenant and record is definition.TENANT:
        return tenant.nodes.union(*(network.nodes for network in tenant.networks))
    if tenant and record is definition.NETWORK:
        return next((network.nodes for network in tenant.networks if network.vni == entry["vni"]), None)
    return None
