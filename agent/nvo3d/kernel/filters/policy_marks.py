"""The nftables rules that mark packets for policy forwarding, where it matches more than routing rules can. Pure.

Each repeats all of its routing rule's match, so the mark on a packet is that of the first such rule that it meets.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from nvo3d.kernel.filters.nft_rules import Table
from nvo3d.plan.policy_routes import ICMP, MARK_MASK, TCP, WITH_PORTS, PolicyRoute

# nftables would read a later fragment's data as its transport header.
_FIRST_FRAGMENTS = {"ipv4": ("ip frag-off & 0x1fff == 0 ",), "ipv6": ("exthdr frag missing ", "frag frag-off 0 ")}


def add(table: Table, routes: Iterable[PolicyRoute]) -> None:
    """To the table of the inet family."""
    for route in (one for one in routes if one.mark):
        chain = f"policy_{route.link.encode().hex()}"
        if chain not in table.chains:
            table.add("prerouting", f'iifname "{route.link}" jump {chain}', route.origin)
            table.add(chain, f"meta mark set meta mark & {~MARK_MASK & 0xFFFFFFFF:#x}")  # a tunnel hands its mark on
        transport = list(_transport_matches(route))
        matches = " ".join((*_network_matches(route), *transport))
        for start in _FIRST_FRAGMENTS[route.family] if transport else ("",):
            table.add(chain, f"{start}{matches} meta mark set meta mark | {route.mark:#x} return")


def _network_matches(route: PolicyRoute) -> Iterator[str]:
    headers, ip = route.headers, "ip" if route.family == "ipv4" else "ip6"
    yield f"meta nfproto {route.family}"
    for field, mac in (("saddr", headers.source_mac), ("daddr", headers.destination_mac)):
        if mac:
            value, mask = (one.to_bytes(6).hex(":") for one in mac)
            yield f"ether {field} & {mask} == {value}"
    fields = {
        "saddr": route.source,
        "daddr": route.destination,
        "dscp": route.dscp,
        "length": headers.length,
        "ttl" if ip == "ip" else "hoplimit": headers.hop_limit,
        "flowlabel": headers.flow_label,
    }
    yield from (f"{ip} {field} {value}" for field, value in fields.items() if value is not None)
    if headers.later_fragment:
        yield "ip frag-off & 0x1fff != 0" if ip == "ip" else "frag frag-off != 0"
    if protocols := _protocols(route):
        yield f"meta l4proto {{ {', '.join(map(str, protocols))} }}"


def _protocols(route: PolicyRoute) -> tuple[int, ...]:
    """The one that it names, or those that have the fields that it matches."""
    if route.protocol is not None:
        return (route.protocol,)
    if route.headers.icmp_type is not None:
        return (ICMP[route.family],)
    if route.headers.tcp_flags or route.headers.any_tcp_flag:
        return (TCP,)
    return WITH_PORTS if any(_transport_matches(route)) else ()


def _transport_matches(route: PolicyRoute) -> Iterator[str]:
    """By offset and length in bits, which hold for all of `_protocols`."""
    headers = route.headers
    source = route.source_ports or headers.source_ports
    for offset, ports in ((0, source), (16, route.destination_ports or headers.destination_ports)):
        if ports:
            yield f"@th,{offset},16 >= {ports[0]} @th,{offset},16 <= {ports[1]}"
    for offset, number in ((0, headers.icmp_type), (8, headers.icmp_code)):
        if number is not None:
            yield f"@th,{offset},8 {number}"
    if headers.tcp_flags:
        yield f"@th,104,8 & {headers.tcp_flags[1]:#x} == {headers.tcp_flags[0]:#x}"
    if headers.any_tcp_flag:
        yield f"@th,104,8 & {headers.any_tcp_flag:#x} != 0"
