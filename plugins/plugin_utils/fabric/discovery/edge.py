"""Infer a tenant's routed edge: its external ports, and the routes and BGP peers of its networks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from ipaddress import ip_network

from ..compile.entries import policies
from ..compile.entries.interfaces import ETHERNET, LAG, Config, without_none
from ..format import definition
from ..format.scalars import Port, PrefixRange, literal_port
from .devices import Device, addresses, dig, protocol, usual
from .underlay import brief


def external_ports(device: Device, vrf: Config, bond_names: Mapping[tuple[str, str], str]) -> Iterator[Config]:
    for member in device.members(vrf, ETHERNET, LAG):
        name = member["interface"]
        subinterface = device.subinterface(name, member.get("subinterface"))
        own = addresses(subinterface)
        if not own:
            continue
        families = {"ipv6" if ":" in address else "ipv4" for address in own}
        sessions = [one for one in _bgp(vrf).get("neighbors", ()) if _is_within(one["neighbor_address"], own)]
        withheld = _statements(device, sessions[0], "export") if sessions else {}
        yield brief(
            definition.EXTERNAL,
            port=bond_names.get((device.name, name)) or literal_port(Port(device.name, name)),
            vlan=device.vlan(member),
            addresses=own,
            description=subinterface.get("description"),
            mtu=usual(dig(subinterface, family, "mtu") for family in families),
            bgp=[_neighbor(device, one) for one in sessions],
            routes=static_routes(vrf, own),
            default_route=all(dig(vrf, "type5", f"default_route_{family}") for family in families),
            summaries=[one.prefix for one in withheld.get(policies.PARTS, ())],
            host_routes=policies.HOSTS not in withheld,
        )


def static_routes(vrf: Config, subnets: list[str]) -> list[Config]:
    return [
        {"prefix": route["prefix"], "next_hop": hop["next_hop"]}
        for route in protocol(vrf, "STATIC").get("static_routes", ())
        for hop in route.get("next_hops", ())
        if _is_within(hop.get("next_hop"), subnets)
    ]


def server_peers(device: Device, vrf: Config, subnets: list[str]) -> Iterator[Config]:
    groups = {one["peer_group_name"]: one for one in _bgp(vrf).get("peer_groups", ())}
    for listening in dig(_bgp(vrf), "global", "dynamic_neighbor_prefixes") or ():
        if _is_within(listening["prefix"], subnets) and (group := groups.get(listening.get("peer_group"))):
            yield without_none(
                neighbors=listening["prefix"],
                asn=group.get("peer_as"),
                accept=_listed(device, group, "import"),
                max_prefixes=_limit(group),
                password=group.get("auth_password"),
            )


def _bgp(vrf: Config) -> Config:
    return protocol(vrf, "BGP").get("bgp", {})


def _neighbor(device: Device, session: Config) -> Config:
    return brief(
        definition.NEIGHBOR,
        neighbor=session["neighbor_address"],
        asn=session.get("peer_as"),
        password=session.get("auth_password"),
        bfd=dig(session, "enable_bfd", "enabled"),
        max_prefixes=_limit(session),
        local_asn=session.get("local_as"),
    ) | without_none(accept=_listed(device, session, "import"), announce=_listed(device, session, "export"))


def _limit(session: Config) -> int | None:
    family = dig(session, "afi_safis", 0) or {}
    return usual(dig(family, f"{name}_unicast", "prefix_limit", "max_prefixes") for name in ("ipv4", "ipv6"))


def _listed(device: Device, session: Config, direction: str) -> list[str] | None:
    applied, statements = session.get("apply_policy", {}), _statements(device, session, direction)
    foreign = applied.get(f"{direction}_policy") and not statements
    if foreign or applied.get(f"default_{direction}_policy") != "REJECT_ROUTE":
        return None
    return [str(one) for one in statements.get(policies.LISTED, ())]


def _statements(device: Device, session: Config, direction: str) -> dict[str, list[PrefixRange]]:
    """The prefixes of each statement, if the compiler made the session's policy."""
    policy = dig(session, "apply_policy", f"{direction}_policy", 0)
    found = {}
    for name in (policies.LISTED, policies.PARTS, policies.HOSTS, policies.AGGREGATES):
        if members := device.prefix_sets.get(f"{policy}-{name}"):
            spans = ((one["ip_prefix"], one["masklength_range"].split("..")) for one in members.get("prefixes", ()))
            found[name] = [PrefixRange(prefix, *map(int, span)) for prefix, span in spans if len(span) == 2]
    return found


def _is_within(place: str | None, subnets: list[str]) -> bool:
    """`place` is an address or a prefix."""
    try:
        return any(ip_network(str(place)).network_address in ip_network(one, strict=False) for one in subnets)
    except ValueError:  # DROP, or a link-local address with its zone
        return False
