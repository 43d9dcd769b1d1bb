"""What a switch announces and accepts.

A drained node sends the community GRACEFUL_SHUTDOWN and lowers its preferences, as FRR does (RFC 8326). Every switch
honours that community, so that it goes round a drained node of either platform.
"""

from __future__ import annotations

from ....fabric.compile.entries.interfaces import Config, loopback_prefixes
from ....fabric.intent import Fabric, Node
from .. import names
from ..releases import Release
from . import interfaces

IMPORT, EXPORT, EXPORT_OUTSIDE = "import", "export", "export-outside"
_GRACEFUL_SHUTDOWN = "65535:0"
_EVPN_ROUTE_TYPES = (1, 2, 3, 4, 5)
_ACCEPT, _REJECT = {"policy-result": "accept"}, {"policy-result": "reject"}
_LAST_RESORT = {"local-preference": {"set": 0}}


def applied(fabric: Fabric, export: str) -> Config:
    """The policies of a BGP group."""
    return {
        "import-policy": [names.prefixed(fabric.owner, IMPORT)],
        "export-policy": [names.prefixed(fabric.owner, export)],
    }


def of(fabric: Fabric, node: Node, release: Release) -> Config:
    shutdown, own, default = (names.prefixed(fabric.owner, word) for word in ("shutdown", "loopbacks", "default"))
    taken = {**_ACCEPT, "bgp": _LAST_RESORT} if node.drained else _ACCEPT
    sent = {**_ACCEPT, "bgp": {**_LAST_RESORT, "communities": {"add": shutdown}}} if node.drained else _ACCEPT
    avoided = _statement("drained", {"bgp": {"community-set": shutdown}}, {**_ACCEPT, "bgp": _LAST_RESORT})
    announced = [
        _statement("loopbacks", {"protocol": "local", **_in_prefix_set(own, release)}, sent),
        _statement("bgp", {"protocol": "bgp"}, sent),
        *(_statement(f"evpn-{kind}", {"bgp": {"evpn": {"route-type": [kind]}}}, sent) for kind in _EVPN_ROUTE_TYPES),
    ]
    prefix_sets = [_prefix_set(own, loopback_prefixes(node))]
    policies = [_policy(fabric, IMPORT, [avoided], taken), _policy(fabric, EXPORT, announced, _REJECT)]
    if any(edge.neighbors for edge in interfaces.external_ports(fabric, node)):
        kept_inside = [
            _statement("own-default", {"protocol": "static", **_in_prefix_set(default, release)}, _REJECT),
            _statement("own-addresses", {"protocol": "host"}, _REJECT),
        ]
        prefix_sets.append(_prefix_set(default, ["0.0.0.0/0", "::/0"]))
        policies.append(_policy(fabric, EXPORT_OUTSIDE, kept_inside, sent))
    return {
        "community-set": [{"name": shutdown, "member": [_GRACEFUL_SHUTDOWN]}],
        "prefix-set": prefix_sets,
        "policy": policies,
    }


def _prefix_set(name: str, prefixes: list[str]) -> Config:
    return {"name": name, "prefix": [{"ip-prefix": prefix, "mask-length-range": "exact"} for prefix in prefixes]}


def _in_prefix_set(name: str, release: Release) -> Config:
    match = release.path("routing-policy/policy/statement/match").node
    return {"prefix": {"prefix-set": name}} if "prefix" in match.children else {"prefix-set": name}


def _statement(name: str, match: Config, action: Config) -> Config:
    return {"name": name, "match": match, "action": action}


def _policy(fabric: Fabric, word: str, statements: list[Config], otherwise: Config) -> Config:
    return {"name": names.prefixed(fabric.owner, word), "statement": statements, "default-action": otherwise}
