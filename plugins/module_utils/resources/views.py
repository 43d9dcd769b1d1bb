"""What the info modules report: named lists of state, as options with the state leaves added."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from ..yang import options, schema, secrets, tree
from ..yang.schema import Node
from ..yang.tree import Path, Tree
from . import stations
from .catalog import NVE_TYPE

_INSTANCE = "/openconfig-network-instance:network-instances/network-instance"
_BGP = f"{_INSTANCE}/protocols/protocol/bgp"
_ENDPOINT = f"{_INSTANCE}/connection-points/connection-point/endpoints/endpoint"


@dataclass(frozen=True)
class View:
    """The entries of one or more lists. An entry inside a network instance says which."""

    paths: tuple[str, ...]
    key: str  # the result field that the module's selecting option is matched with
    by_default: bool = True
    of_type: str | None = None

    def selection(self, wanted: Collection[Any], implements: Callable[[str], bool]) -> list[str | Path]:
        """The paths to read. Where the selecting field is a list's only key, the device does the selecting."""
        places: list[str | Path] = []
        for path in self.paths:
            if (module := schema.find(path).module) in options.OWN_MODULES and not implements(module):
                continue
            outer = next(step for step in Path().child(path).steps() if step.node.kind == "list")
            rest = path.removeprefix(outer.node.path)
            keyed = bool(rest) or outer.node.keys == (self.key.replace("_", "-"),)
            entries = [Path(outer.parent, outer.node, (one,)) for one in wanted if keyed]
            places += [entry.child(rest) if rest else entry for entry in entries] or [path]
        return places

    def rows(self, state: Tree, wanted: Collection[Any]) -> list[dict[str, Any]]:
        found = (row for path in self.paths for row in _rows(schema.root(), state, path.strip("/").split("/")))
        typed = (row for row in found if self.of_type in (None, row.get("type")))
        return [row for row in typed if not wanted or not self.key or row.get(self.key) in wanted]


class MacTable(View):
    """On nvo3d, a row also has the VTEP that its MAC is behind, and the MAC's addresses."""

    def selection(self, wanted: Collection[Any], implements: Callable[[str], bool]) -> list[str | Path]:
        paths = (*self.paths, f"{_INSTANCE}/{stations.L2RIB}") if implements("nvo3d") else self.paths
        return View(paths, self.key).selection(wanted, implements)

    def rows(self, state: Tree, wanted: Collection[Any]) -> list[dict[str, Any]]:
        known = {instance["name"]: stations.of(instance) for instance in tree.entries(state, _INSTANCE)}
        rows = super().rows(state, wanted)
        for row in rows:
            if station := known[row["network_instance"]].get(row["mac_address"]):
                row |= {"addresses": list(station.addresses)} | ({"remote_vtep": station.vtep} if station.vtep else {})
        return rows


def _rows(parent: Node, content: Tree, names: list[str]) -> Iterator[dict[str, Any]]:
    if not names:
        yield options.encode_state(parent, secrets.hide(content, parent))
        return
    node = parent.children[names[0]]
    for inner in tree.entries(content, node.label) if node.kind == "list" else [content.get(node.label, {})]:
        context = {"network_instance": inner["name"]} if node.path == _INSTANCE and names[1:] else {}
        yield from (context | row for row in _rows(node, inner, names[1:]))


@dataclass(frozen=True)
class Report:
    views: dict[str, View]
    selector: str  # the option that narrows the report
    selected: str  # the leaf that gives that option its type


REPORTS = {
    "nvo3_info": Report(
        {
            "nves": View(("/ietf-interfaces:interfaces/interface",), "", of_type=NVE_TYPE),
            "vni_instances": View(("/ietf-nvo3-base:nvo3/vni-instances/vni-instance",), "vni_id"),
            "peers": View(("/ietf-nvo3-base:vni-peer-infos/peers/peer",), "vni_id"),
            "tunnels": View(("/ietf-nvo3-base:tunnel-infos/tunnel-info",), ""),
        },
        "vni_ids",
        "/ietf-nvo3-base:nvo3/vni-instances/vni-instance/vni-id",
    ),
    "vxlan_info": Report(
        {
            "instances": View(("/ietf-vxlan:vxlan-state/vxlan-instance",), "vxlan_id"),
            "vteps": View(("/ietf-vxlan:vxlan-state/vtep-instance",), ""),
        },
        "vxlan_ids",
        "/ietf-vxlan:vxlan/vxlan-instance/vxlan-id",
    ),
    "oc_info": Report(
        {
            "interfaces": View(("/openconfig-interfaces:interfaces/interface",), ""),
            "bgp_neighbors": View((f"{_BGP}/neighbors/neighbor", f"{_BGP}/interface-neighbor"), "network_instance"),
            "mac_table": MacTable((f"{_INSTANCE}/fdb/mac-table/entries/entry",), "network_instance"),
            "routes": View(
                (f"{_INSTANCE}/afts/ipv4-unicast/ipv4-entry", f"{_INSTANCE}/afts/ipv6-unicast/ipv6-entry"),
                "network_instance",
            ),
            "next_hop_groups": View((f"{_INSTANCE}/afts/next-hop-groups/next-hop-group",), "network_instance"),
            "next_hops": View((f"{_INSTANCE}/afts/next-hops/next-hop",), "network_instance"),
            "remote_vteps": View((f"{_ENDPOINT}/vxlan/endpoint-peers/endpoint-peer",), "network_instance"),
            "network_instances": View((_INSTANCE,), "name", by_default=False),
        },
        "network_instances",
        f"{_INSTANCE}/name",
    ),
    "l3nm_info": Report(
        {"vpn_services": View(("/ietf-l3vpn-ntw:l3vpn-ntw/vpn-services/vpn-service",), "vpn_id")},
        "vpn_ids",
        "/ietf-l3vpn-ntw:l3vpn-ntw/vpn-services/vpn-service/vpn-id",
    ),
}
