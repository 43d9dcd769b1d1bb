# Copyright: the nvo3.fabric maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The models' defaults that a Linux VTEP cannot follow, where someone has written them.

They cannot be refused: a server may fill in any default, and stored configurations and playbooks hold them. So the
modules and the agent both warn of them.
"""

from __future__ import annotations

from collections.abc import Iterator

from .errors import Fault
from .tree import Path, Tree, entries, get

_INSTANCES = "openconfig-network-instance:network-instances/network-instance"
_INTERFACES = "ietf-interfaces:interfaces/interface"
_SERVICES = "ietf-l3vpn-ntw:l3vpn-ntw/vpn-services/vpn-service"

_OF_ANY_PEER = {
    "transport/config/mtu-discovery": "Linux always discovers the path MTU; tcp-mss bounds a session's packets",
    "error-handling/config/treat-as-withdraw": "FRR always withdraws the routes of a malformed update (RFC 7606)",
}
_MULTIPATH = (
    "config/enabled",
    "ebgp/config/allow-multiple-as",
    "ebgp/config/maximum-paths",
    "ibgp/config/maximum-paths",
)

Candidate = tuple[Tree, Path, str, str]
"""An entry, its place, a leaf below it, and what happens instead of that leaf's default."""


def warnings(config: Tree) -> list[Fault]:
    """One for each reason, at its first place."""
    places: dict[str, list[Path]] = {}
    for entry, path, names, reason in _candidates(config):
        if (value := get(entry, names)) is not None and value == path.node.find(names).default:
            places.setdefault(reason, []).append(path.child(names))
    return [
        Fault(first, f"has no effect on a Linux VTEP{f', nor in {len(more)} more places' if more else ''}: {reason}")
        for reason, (first, *more) in places.items()
    ]


def _each(content: Tree, path: Path, names: str, *deeper: str) -> Iterator[tuple[Tree, Path]]:
    for key, entry in get(content, names, {}).items():
        place = path.child(names, *key)
        yield from _each(entry, place, *deeper) if deeper else [(entry, place)]


def _candidates(config: Tree) -> Iterator[Candidate]:
    for (name,), instance in get(config, _INSTANCES, {}).items():
        if "protocols" in instance:
            for protocol, path in _each(instance, Path().child(_INSTANCES, name), "protocols/protocol"):
                yield from _bgp(protocol.get("bgp", {}), path.child("bgp"))
                yield from _static_routes(protocol, path)
    for interface, path in _each(config, Path(), _INTERFACES):
        yield interface, path, "ipv6/forwarding", "Linux forwards IPv6 on all interfaces once it does on any"
    for service, path in _each(config, Path(), _SERVICES):
        yield from _service(service, path)


def _bgp(bgp: Tree, path: Path) -> Iterator[Candidate]:
    top, groups = bgp.get("global", {}), get(bgp, "peer-groups/peer-group", {})
    shares = any(get(one, "use-multiple-paths/config/enabled") for one in (top, *entries(top, "afi-safis/afi-safi")))
    for peer, place in (*_each(bgp, path, "neighbors/neighbor"), *_each(bgp, path, "peer-groups/peer-group")):
        yield from ((peer, place, names, reason) for names, reason in _OF_ANY_PEER.items())
        if not get(peer, "config/send-community-type"):
            yield peer, place, "config/send-community", "all communities are sent; send-community-type can say NONE"
        group = groups.get((get(peer, "config/peer-group"),))
        replaces = "as-path-options/config/replace-peer-as"
        if get(peer, replaces, get(group, replaces)):
            reason = "with replace-peer-as, routes that hold the peer's AS are always sent"
            yield peer, place, "as-path-options/config/disable-peer-as-filter", reason
        for holder in ((peer, place), *_each(peer, place, "afi-safis/afi-safi")) if shares else ():
            for names in _MULTIPATH:
                yield *holder, f"use-multiple-paths/{names}", "FRR sets multipath for the whole instance"


def _static_routes(protocol: Tree, path: Path) -> Iterator[Candidate]:
    for hop, place in _each(protocol, path, "static-routes/static", "next-hops/next-hop"):
        if "interface-ref" not in hop and get(hop, "config/next-hop") != "DROP":
            yield hop, place, "config/recurse", "FRR resolves a next hop through other routes; give an interface-ref"


def _service(service: Tree, path: Path) -> Iterator[Candidate]:
    accesses = "vpn-nodes/vpn-node", "vpn-network-accesses/vpn-network-access"
    for protocol, place in _each(service, path, *accesses, "routing-protocols/routing-protocol"):
        yield protocol, place, "rip/timers/holddown-interval", "FRR's RIP has no hold-down timer"
    profiles = "vpn-instance-profiles/vpn-instance-profile"
    for profile, place in (*_each(service, path, profiles), *_each(service, path, accesses[0], f"active-{profiles}")):
        reason = "FRR also learns rendezvous points from the customer's bootstrap routers and Auto-RP"
        yield profile, place, "multicast/rp/rp-discovery/rp-discovery-type", reason
