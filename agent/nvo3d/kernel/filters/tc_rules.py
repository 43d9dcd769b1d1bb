"""The traffic-control filters that a plan needs. Pure.

Every value in a filter is a number, an address or a link's name; names of classes and isolation groups become numbers.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.kernel.filters import tunnel_packets
from nvo3d.kernel.filters.tunnel_packets import MARK_MASK, MARK_SHIFT, MARKS_OF_A_KIND, Flow
from nvo3d.kernel.links.layout import Layout
from nvo3d.plan import Plan
from nvo3d.plan.links import Bond, Geneve, Link, Port, Vlan, Vrf
from nvo3d.plan.live import SegmentRole
from nvo3d.plan.names import is_link_name
from nvo3d.plan.traffic import Match, Policer, Rate

# Priorities. Filters in the first band are independent of each other; a policer's are in order.
_INDEPENDENT, _POLICER, _BAND = 20000, 36000, 12000
_TOTAL_CHAIN = 28000
_PORT_PROTOCOLS = {6: "tcp", 17: "udp", 132: "sctp"}
_PROTOCOLS = {4: "ip", 6: "ipv6"}


@dataclass(frozen=True, slots=True)
class Filter:
    link: str
    direction: str  # ingress or egress
    text: str
    chain: int = 0
    priority: int = 0
    tally: str = ""  # the name of what it counts
    target: str | None = None  # a link that the text names, and that the kernel holds by its index
    origin: Path | None = field(default=None, compare=False)


def filters(plan: Plan, layout: Layout, segments: Mapping[str, SegmentRole], *, peers: bool) -> list[Filter]:
    """With `peers`, also those that count and mark tunnel packets, which nftables does where it can."""
    independent = [*_isolation(layout), *_silent_addresses(layout), *_geneve_sources(layout), *_shared_answers(layout)]
    if peers:
        independent += [*_peer_counters(plan, layout), *_peer_marks(plan, layout, segments)]
    hooks: dict[tuple[str, str], dict[str, Filter]] = {}
    for one in independent:
        hooks.setdefault((one.link, one.direction), {})[one.tally + one.text] = one
    found = []
    for hook in hooks.values():
        for key, slot in tunnel_packets.slots(hook, _BAND).items():
            found.append(replace(hook[key], priority=_INDEPENDENT + slot))
    for link in layout.where(_is_policed):
        for direction, policer in (("ingress", link.ingress), ("egress", link.egress)):
            if policer:
                rules = _policer(policer, shared=any(isinstance(one.kind, Vlan) for one in layout.uppers(link.name)))
                for chain, texts in rules.items():
                    found += [
                        Filter(link.name, direction, text, chain, _POLICER + at, origin=policer.origin or link.origin)
                        for at, text in enumerate(texts)
                    ]
    return found


def _is_policed(link: Link) -> bool:
    return bool(link.ingress or link.egress)


def _is_isolated(link: Link) -> bool:
    return bool(link.isolation)


def _has_silent_address(link: Link) -> bool:
    return not all(address.answers_ping for address in link.addresses)


def _is_geneve(link: Link) -> bool:
    return isinstance(link.kind, Geneve)


def _shares_answers(link: Link) -> bool:
    return link.bridge_port.shares_answers is not None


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
        if mask := (0 if match.dscp is None else 0xFC) | (0 if match.ecn is None else 0x03):
            words.append(f"ip_tos {(match.dscp or 0) << 2 | (match.ecn or 0):#x}/{mask:#x}")
        if match.ttl is not None:
            words.append(f"ip_ttl {match.ttl}")
        if protocol is not None:
            words.append(f"ip_proto {_PORT_PROTOCOLS.get(protocol, hex(protocol))}")
        if match.tcp_flags:
            words.append(f"tcp_flags {match.tcp_flags:#x}/{match.tcp_flags:#x}")
        for end, span in zip(("src_port", "dst_port"), ports, strict=True):
            if span:
                words.append(f"{end} {span[0]}" if span[0] == span[1] else f"{end} {span[0]}-{span[1]}")
        yield " ".join(words)


def _isolation(layout: Layout) -> Iterator[Filter]:
    """A packet is marked as it comes in, because once in a VRF it no longer says by which link."""
    links = layout.where(_is_isolated)
    groups = {repr(sorted(set(link.isolation))): set(link.isolation) for link in links}
    slots = tunnel_packets.slots(groups, MARKS_OF_A_KIND)
    marks = {key: f"{MARKS_OF_A_KIND + 1 + slot << MARK_SHIFT:#x}/{MARK_MASK:#x}" for key, slot in slots.items()}
    for link, protocol in itertools.product(links, _PROTOCOLS.values()):
        own = marks[repr(sorted(set(link.isolation)))]
        text = f"protocol {protocol} matchall action skbedit mark {own} continue"
        yield Filter(link.name, "ingress", text, origin=link.origin)
        for key, names in groups.items():
            if not names.isdisjoint(link.isolation):
                text = f"protocol {protocol} handle {marks[key]} fw action drop"
                yield Filter(link.name, "egress", text, origin=link.origin)


def _silent_addresses(layout: Layout) -> Iterator[Filter]:
    for holder in layout.where(_has_silent_address):
        for address in holder.addresses:
            if address.answers_ping:
                continue
            host = address.prefix.partition("/")[0]
            protocol, echo = ("ipv6", "icmpv6 type 128") if ":" in host else ("ip", "icmp type 8")
            text = f"protocol {protocol} flower dst_ip {host} ip_proto {echo} action drop"
            for link in layout.links.values():
                if link.master == holder.master and not isinstance(link.kind, Vrf):
                    yield Filter(link.name, "ingress", text, origin=address.origin or holder.origin)


def _shared_answers(layout: Layout) -> Iterator[Filter]:
    """A multihomed host sends all its answers to one VTEP, whichever gateway asked.

    EVPN tells the others of the neighbour, but Linux probes it all the same, and gives it up if no answer comes.
    """
    for link in layout.where(_shares_answers):
        mac, tunnel = link.bridge_port.shares_answers or ("", "")
        copy = f"action mirred egress mirror dev {tunnel} continue"
        for protocol, answer in (("arp", "arp_op reply"), ("ipv6", "ip_proto icmpv6 type 136")):
            text = f"protocol {protocol} flower dst_mac {mac} {answer} {copy}"
            yield Filter(link.name, "ingress", text, target=tunnel, origin=link.origin)


def _underlay(layout: Layout) -> list[str]:
    """The links that tunnel packets may use. `protocol ip` passes over tagged frames, so none is seen twice."""

    def routes(link: Link) -> bool:
        return not link.master and (isinstance(link.kind, Port | Vlan | Bond) or bool(link.addresses))

    names = {name for name, port in layout.host.ports.items() if not port.master and is_link_name(name)}
    names -= layout.host.guests.keys()
    names = names - layout.links.keys() | {link.name for link in layout.links.values() if routes(link)}
    return sorted(names - {"lo"})


def _flow(flow: Flow) -> str:
    protocol, ip = ("ipv6", "ip6") if ":" in flow.peer else ("ip", "ip")
    words = [f"protocol {protocol} u32 match {ip} {'src' if flow.inbound else 'dst'} {flow.peer}"]
    words.append(f"match {ip} protocol {tunnel_packets.UDP if flow.udp_port else tunnel_packets.GRE} 0xff")
    if flow.udp_port:
        words.append(f"match u16 {flow.udp_port} 0xffff at {flow.ip_header + 2}")
    words.append(f"match u32 {flow.vni << 8:#x} 0xffffff00 at {flow.ip_header + flow.tunnel_header - 4}")
    return " ".join(words)


def _geneve_sources(layout: Layout) -> Iterator[Filter]:
    """Linux has no source address for a Geneve link, and the peer takes packets only from the one that it expects."""
    links = [
        (link, link.kind) for link in layout.where(_is_geneve) if isinstance(link.kind, Geneve) and link.kind.local
    ]
    for name, (link, kind) in itertools.product(_underlay(layout) if links else (), links):
        rewrite = f"ip6 src set {kind.local}" if ":" in kind.remote else f"ip src set {kind.local} pipe csum ip"
        text = f"{_flow(Flow(False, kind.remote, kind.vni, kind.udp_port))} action pedit ex munge {rewrite} continue"
        yield Filter(name, "egress", text, origin=link.origin)


def _peer_counters(plan: Plan, layout: Layout) -> Iterator[Filter]:
    """Every filter sees every packet, so `group` includes `broadcast`, and `all` both and the probes."""
    for name, counter in itertools.product(_underlay(layout), plan.peer_counters):
        for what, flow in tunnel_packets.flows(counter, plan).items():
            at = flow.ip_header + flow.tunnel_header
            broadcast = f" match u32 0xffffffff 0xffffffff at {at} match u16 0xffff 0xffff at {at + 4}"
            group, source = f" match u8 1 1 at {at}", tunnel_packets.PROBE_SOURCE.replace(":", "")
            probe = f" match u16 0x{source[:4]} 0xffff at {at + 6} match u32 0x{source[4:]} 0xffffffff at {at + 8}"
            casts = {"broadcast": broadcast, "group": group, "all": "", "groupprobe": group + probe, "allprobe": probe}
            for cast, match in casts.items():
                tally = tunnel_packets.counter_name(counter, f"{what}_{cast}")
                text = f"{_flow(flow)}{match} action continue"
                yield Filter(name, "ingress" if flow.inbound else "egress", text, tally=tally, origin=counter.origin)


def _peer_marks(plan: Plan, layout: Layout, segments: Mapping[str, SegmentRole]) -> Iterator[Filter]:
    for name, (peer, mark) in itertools.product(_underlay(layout), tunnel_packets.peer_marks(plan, segments).items()):
        match = f"protocol ipv6 u32 match ip6 src {peer}" if ":" in peer else f"protocol ip u32 match ip src {peer}"
        yield Filter(name, "ingress", f"{match} action skbedit mark {mark:#x}/{MARK_MASK:#x} continue")
