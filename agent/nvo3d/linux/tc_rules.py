"""The traffic-control filters that police a link. Pure. They hold only numbers and addresses, and no user's names."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.linux.layout import Layout
from nvo3d.plan.links import Link, Vlan
from nvo3d.plan.traffic import Match, Policer, Rate

_FIRST_PRIORITY = 28000
_TOTAL_CHAIN = 28000
_PORT_PROTOCOLS = {6: "tcp", 17: "udp", 132: "sctp"}
_PROTOCOLS = {4: "ip", 6: "ipv6"}


@dataclass(frozen=True, slots=True)
class Filter:
    link: str
    direction: str  # ingress or egress
    chain: int
    priority: int
    text: str
    origin: Path | None


def _is_policed(link: Link) -> bool:
    return bool(link.ingress or link.egress)


def filters(layout: Layout) -> Iterator[Filter]:
    for link in layout.where(_is_policed):
        shared = any(isinstance(upper.kind, Vlan) for upper in layout.uppers(link.name))
        for direction, policer in (("ingress", link.ingress), ("egress", link.egress)):
            if policer:
                for chain, texts in _policer(policer, shared=shared).items():
                    for priority, text in enumerate(texts, _FIRST_PRIORITY):
                        yield Filter(link.name, direction, chain, priority, text, policer.origin or link.origin)


def _policer(policer: Policer, *, shared: bool) -> dict[int, list[str]]:
    """Filters by chain: chain 0 picks a class, each class has a chain, and the last chain limits the total."""
    exempt = ["protocol arp matchall"]  # without these a full link would lose its neighbours
    exempt += [f"protocol ipv6 flower ip_proto icmpv6 type {kind}" for kind in (135, 136)]
    if shared:  # tagged frames belong to the port's VLAN links
        exempt += ["protocol 802.1q matchall", "protocol 802.1ad matchall"]
    to_total = f"protocol all matchall action goto chain {_TOTAL_CHAIN}"
    total = _police(policer.rate, "pass") if policer.rate else "action pass"
    chains = {_TOTAL_CHAIN: [f"protocol all matchall {total}"]}
    numbers = {}
    for number, one in enumerate(policer.classes, _TOTAL_CHAIN + 1):
        numbers[one.name] = number
        chains[number] = [f"protocol all matchall {_police(one.rate, 'continue')}"] if one.rate else []
        if one.set_dscp is not None:
            tos = one.set_dscp << 2
            chains[number] += [
                f"protocol ip matchall action pedit ex munge ip dsfield set {tos:#x} retain 0xfc pipe csum ip continue",
                f"protocol ipv6 matchall action pedit munge offset 0 u32 set {tos << 20:#x} retain 0x0fc00000 continue",
            ]
        chains[number].append(to_total)
    chains[0] = [f"{match} action pass" for match in exempt]
    for match, name in policer.rules:
        chains[0] += [f"{text} action goto chain {numbers.get(name, _TOTAL_CHAIN)}" for text in _matches(match)]
    chains[0].append(to_total)
    return chains


def _police(rate: Rate, conforming: str) -> str:
    if rate.bits_per_second < 8:
        return "action drop"
    # By default a tenth of a second's traffic, and never less than the largest segmented packet.
    burst = rate.burst_bytes or max(rate.bits_per_second // 80, 0x11000)
    # The kernel holds the burst as a time of at most 274 s, and as a size of 32 bits.
    burst = min(burst, rate.bits_per_second // 8 * 250, 0x7FFFFFFF)
    return f"action police rate {rate.bits_per_second}bit burst {burst} mtu 1m conform-exceed drop/{conforming}"


def _matches(match: Match) -> Iterator[str]:
    if match == Match():
        yield "protocol all matchall"
        return
    families = {4, 6} if match.family is None else {match.family}
    for prefix in filter(None, (match.source, match.destination)):
        families &= {6 if ":" in prefix else 4}
    protocols: list[int | None] = [match.protocol]
    if match.source_ports or match.destination_ports:
        protocols = [number for number in _PORT_PROTOCOLS if match.protocol in (None, number)]
    choices = sorted(families), protocols, match.source_ports or [None], match.destination_ports or [None]
    for family, protocol, *ports in itertools.product(*choices):
        words = [f"protocol {_PROTOCOLS[family]} flower"]
        words += [f"src_ip {match.source}"] * bool(match.source) + [f"dst_ip {match.destination}"] * bool(
            match.destination
        )
        if match.dscp is not None:
            words.append(f"ip_tos {match.dscp << 2:#x}/0xfc")
        if protocol is not None:
            words.append(f"ip_proto {_PORT_PROTOCOLS.get(protocol, hex(protocol))}")
        for end, span in zip(("src_port", "dst_port"), ports, strict=True):
            if span:
                words.append(f"{end} {span[0]}" if span[0] == span[1] else f"{end} {span[0]}-{span[1]}")
        yield " ".join(words)
