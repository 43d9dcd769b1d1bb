"""The nftables rules that mark packets for policy forwarding, where it matches more than routing rules can. Pure.

Each repeats all of its routing rule's match, so the mark on a packet is that of the first such rule that it meets.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from nvo3d.kernel.filters.nft_rules import Table
from nvo3d.plan.policy_routes import ICMP, MARK_MASK, WITH_PORTS, Headers, PolicyRoute, Ports

# nftables would read a later fragment's data as its transport header.
_FIRST_FRAGMENTS = {"ipv4": ("ip frag-off & 0x1fff == 0 ",), "ipv6": ("exthdr frag missing ", "frag frag-off 0 ")}


def add(table: Table, routes: Iterable[PolicyRoute]) -> None:
    """To the table of the inet family."""
    for route in (one for one in routes if one.mark):
        chain = f"policy_{route.link.encode().hex()}"
        if chain not in table.chains:
            table.add("prerouting", f'iifname "{route.link}" jump {chain}', route.origin)
            table.add(chain, f"meta mark set meta mark & {~MARK_MASK & 0xFFFFFFFF:#x}")  # a tunnel hands its mark on
        matches = " ".join((*_of_the_rule(route), *_of_headers(route.headers, route.family)))
        for start in _FIRST_FRAGMENTS[route.family] if _reads_transport(route) else ("",):
            table.add(chain, f"{start}{matches} meta mark set meta mark | {route.mark:#x} return")


def _reads_transport(route: PolicyRoute) -> bool:
    headers = route.headers
    ports = route.source_ports, route.destination_ports, headers.source_ports, headers.destination_ports
    return any((*ports, headers.tcp_flags, headers.any_tcp_flag, headers.icmp_type is not None))


def _of_the_rule(route: PolicyRoute) -> Iterator[str]:
    ip = "ip" if route.family == "ipv4" else "ip6"
    yield f"meta nfproto {route.family}"
    fields = {f"{ip} saddr": route.source, f"{ip} daddr": route.destination, f"{ip} dscp": route.dscp}
    yield from _given(fields | {"meta l4proto": route.protocol})
    yield from _ports(route.source_ports, route.destination_ports)


def _of_headers(headers: Headers, family: str) -> Iterator[str]:
    for field, mac in (("saddr", headers.source_mac), ("daddr", headers.destination_mac)):
        if mac:
            value, mask = (one.to_bytes(6).hex(":") for one in mac)
            yield f"ether {field} & {mask} == {value}"
    if family == "ipv4":
        yield from _given({"ip length": headers.length, "ip ttl": headers.hop_limit})
    else:
        fields = {"ip6 length": headers.length, "ip6 hoplimit": headers.hop_limit, "ip6 flowlabel": headers.flow_label}
        yield from _given(fields)
    if headers.later_fragment:
        yield "ip frag-off & 0x1fff != 0" if family == "ipv4" else "frag frag-off != 0"
    if headers.icmp_type is not None:
        yield from _given({"meta l4proto": ICMP[family], "@th,0,8": headers.icmp_type, "@th,8,8": headers.icmp_code})
    if headers.tcp_flags:
        yield f"tcp flags & {headers.tcp_flags[1]:#x} == {headers.tcp_flags[0]:#x}"
    if headers.any_tcp_flag:
        yield f"tcp flags & {headers.any_tcp_flag:#x} != 0"
    yield from _ports(headers.source_ports, headers.destination_ports)


def _ports(source: Ports | None, destination: Ports | None) -> Iterator[str]:
    if source or destination:
        yield f"meta l4proto {{ {', '.join(map(str, WITH_PORTS))} }}"
    for field, ports in (("sport", source), ("dport", destination)):
        if ports:
            yield f"th {field} >= {ports[0]} th {field} <= {ports[1]}"


def _given(fields: Mapping[str, str | int | None]) -> Iterator[str]:
    return (f"{field} {value}" for field, value in fields.items() if value is not None)
