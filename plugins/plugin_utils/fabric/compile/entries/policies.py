"""`oc_routing_policy`: the prefix filters of the edge, and the rule that keeps a hypervisor out of others' paths."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from ipaddress import ip_network

from ...format.scalars import PrefixRange
from ...intent import External, Fabric, Neighbour, ServerPeers, Tenant
from .interfaces import Config, without_none

ACCEPT = {"default_import_policy": "ACCEPT_ROUTE", "default_export_policy": "ACCEPT_ROUTE"}
HOST_ROUTES = (PrefixRange("0.0.0.0/0", 32, 32), PrefixRange("::/0", 128, 128))
# The names of statements. Each has a prefix set that is named after it and its policy.
LISTED, PARTS, HOSTS, AGGREGATES = "listed", "parts", "hosts", "aggregates"
_FROM_UPLINK = 4789  # a route tag, which never leaves the node


def _exactly(prefix: str) -> PrefixRange:
    length = ip_network(prefix).prefixlen
    return PrefixRange(prefix, length, length)


def _inside(prefix: str) -> PrefixRange:
    network = ip_network(prefix)
    return PrefixRange(prefix, network.prefixlen + 1, network.max_prefixlen)


def aggregates(fabric: Fabric, tenant: Tenant, ports: Iterable[External]) -> list[str]:
    """The summaries that BGP must make. One that is a subnet or a static route is there already."""
    summaries = {summary for port in ports for summary in port.summaries}
    return sorted(summaries - fabric.known_prefixes(tenant)) if summaries else []


class Policies:
    """Collects the policies of one node. Each method returns the `apply_policy` that uses what it has added."""

    def __init__(self, owner: str) -> None:
        self._owner = {"owner": owner}
        self._sets: dict[str, Config] = {}
        self._tag_sets: list[Config] = []
        self._definitions: dict[str, Config] = {}

    def entries(self) -> list[Config]:
        if not self._definitions:
            return []
        sets = without_none(prefix_sets=list(self._sets.values()) or None, tag_sets=self._tag_sets or None)
        return [{"defined_sets": sets, "policy_definitions": list(self._definitions.values())}]

    def of_hypervisor(self) -> Config:
        """What comes from one uplink goes to no other."""
        tag = {"set_tag": {"mode": "INLINE", "inline": {"tag": [_FROM_UPLINK]}}, "policy_result": "ACCEPT_ROUTE"}
        tagged = {"match_tag_set": {"tag_set": "from-uplink"}}
        self._tag_sets = [{"name": "from-uplink", "tag_value": [_FROM_UPLINK], **self._owner}]
        self._define("from-uplink", [{"name": "tag", "actions": tag}])
        self._define(
            "no-transit", [{"name": "tagged", "conditions": tagged, "actions": {"policy_result": "REJECT_ROUTE"}}]
        )
        return ACCEPT | {"import_policy": ["from-uplink"], "export_policy": ["no-transit"]}

    def of_neighbor(self, tenant: Tenant, port: External, neighbor: Neighbour, made: Sequence[str]) -> Config:
        """`made` are the aggregates of the VRF, which may be for its other ports."""
        withheld = {
            PARTS: [_inside(summary) for summary in port.summaries],
            AGGREGATES: [_exactly(prefix) for prefix in made if prefix not in port.summaries],
            HOSTS: [] if port.host_routes else list(HOST_ROUTES),
        }
        incoming = self._filter("import", f"{tenant.name}-from-{neighbor.address}", {}, neighbor.accept)
        return incoming | self._filter("export", f"{tenant.name}-to-{neighbor.address}", withheld, neighbor.announce)

    def of_servers(self, tenant: Tenant, servers: ServerPeers) -> Config:
        """They have their gateway, and are told nothing."""
        incoming = self._filter("import", f"{tenant.name}-from-{servers.prefix}", {}, servers.accept)
        return incoming | {"default_export_policy": "REJECT_ROUTE"}

    def of_vrf(self, tenant: Tenant, made: Sequence[str]) -> Config:
        """An aggregate is for the outside. In EVPN or another VRF it would draw packets only to drop them."""
        return self._filter("export", f"{tenant.name}-inside", {AGGREGATES: list(map(_exactly, made))}, None)

    def _filter(
        self, direction: str, name: str, withheld: dict[str, list[PrefixRange]], listed: Sequence[PrefixRange] | None
    ) -> Config:
        statements = [
            self._statement(name, part, ranges, "REJECT_ROUTE") for part, ranges in withheld.items() if ranges
        ]
        if listed:
            statements.append(self._statement(name, LISTED, listed, "ACCEPT_ROUTE"))
        default = {f"default_{direction}_policy": "ACCEPT_ROUTE" if listed is None else "REJECT_ROUTE"}
        if not statements:
            return default
        self._define(name, statements)
        return default | {f"{direction}_policy": [name]}

    def _statement(self, policy: str, name: str, ranges: Iterable[PrefixRange], result: str) -> Config:
        prefixes = [{"ip_prefix": one.prefix, "masklength_range": f"{one.shortest}..{one.longest}"} for one in ranges]
        members = f"{policy}-{name}"
        self._sets[members] = {"name": members, "mode": "MIXED", "prefixes": prefixes, **self._owner}
        conditions = {"match_prefix_set": {"prefix_set": members}}
        return {"name": name, "conditions": conditions, "actions": {"policy_result": result}}

    def _define(self, name: str, statements: list[Config]) -> None:
        self._definitions[name] = {"name": name, "statements": statements, **self._owner}
