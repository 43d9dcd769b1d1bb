"""The nftables rules that a plan needs. Pure.

No user's text reaches a rule: link names have passed the preflight check, and other names become positions in a list.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.kernel.filters import tunnel_packets
from nvo3d.kernel.filters.tunnel_packets import CASTS, MARK_MASK, PROBE_ICMP_TYPES, PROBE_SOURCE, Flow, counter_name
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink.rtnetlink import OWN_GROUP
from nvo3d.plan import Plan
from nvo3d.plan.links import Bridge, Link, Port
from nvo3d.plan.live import SegmentRole
from nvo3d.plan.traffic import PeerCounter, VniCounter

_TAGGED = "ether type { 0x8100, 0x88a8 }"
_FLOODED = "ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00"
_MOST_PINS = 65535
_FRAME_CASTS = ("ether daddr ff:ff:ff:ff:ff:ff", _FLOODED, "")
# A probe that has been routed has the router's MAC, and no hop left.
_PROBES = (
    f"ether saddr {PROBE_SOURCE}",
    f"ip ttl 1 icmp type {PROBE_ICMP_TYPES[4]}",
    f"ip6 hoplimit 1 icmpv6 type {PROBE_ICMP_TYPES[6]}",
)


@dataclass
class Table:
    """One family's table. A chain whose name is a hook is attached to that hook."""

    chains: dict[str, list[str]] = field(default_factory=dict)
    counters: list[str] = field(default_factory=list)
    sets: dict[str, str] = field(default_factory=dict)
    origin: Path | None = None

    def add(self, chain: str, rule: str, origin: Path | None = None) -> None:
        self.chains.setdefault(chain, []).append(rule)
        self.origin = self.origin or origin

    def tally(
        self,
        counter: VniCounter | PeerCounter,
        what: str,
        casts: Iterable[str] = _FRAME_CASTS,
        probes: Iterable[str] = _PROBES,
    ) -> str:
        """Add a chain that counts all but probes by kind of destination, and return its name."""
        chain = counter_name(counter, what)
        for probe in probes:
            self.add(chain, f"{probe} return", counter.origin)
        for cast, match in zip(CASTS, casts, strict=True):
            self.counters.append(f"{chain}_{cast}")
            self.add(chain, f'{match} counter name "{chain}_{cast}" return', counter.origin)
        return chain


def bridge_table(plan: Plan, layout: Layout, segments: Mapping[str, SegmentRole]) -> Table:
    table = Table()
    marks = tunnel_packets.peer_marks(plan, segments)
    _count_vnis(table, plan)
    _keep_probes_apart(table, plan)
    _drop_tagged(table, layout)
    _keep_horizons(table, layout)
    _guard_macs(table, layout)
    for name, role in sorted(segments.items()):
        _guard_segment(table, layout, name, role, marks)
    if table.chains or plan.peer_counters:
        _refuse(table, plan, marks)
    return table


def inet_table(plan: Plan, segments: Mapping[str, SegmentRole]) -> Table:
    """Count and mark tunnel packets where they are whole: reassembled, or not yet fragmented."""
    table = Table()
    for counter in plan.peer_counters:
        for what, flow in tunnel_packets.flows(counter, plan).items():
            at = flow.tunnel_header * 8
            casts = f"@th,{at},48 0xffffffffffff", f"@th,{at},8 & 1 == 1", ""
            chain = table.tally(counter, what, casts, [f"@th,{at + 48},48 0x{PROBE_SOURCE.replace(':', '')}"])
            table.add("input" if flow.inbound else "output", f"{_flow(flow)} jump {chain}")
    for peer, mark in tunnel_packets.peer_marks(plan, segments).items():
        keep = ~MARK_MASK & 0xFFFFFFFF
        table.add("input", f"{_ip(peer)} saddr {peer} meta mark set meta mark & {keep:#x} | {mark:#x}")
    for hook in ("input", "output"):  # so that the plan's order does not change the text
        table.chains.get(hook, []).sort()
    return table


def _has_horizon(link: Link) -> bool:
    return bool(link.bridge_port.horizons or link.bridge_port.blocked)


def _guards_macs(link: Link) -> bool:
    return link.bridge_port.pins_macs or (isinstance(link.kind, Bridge) and link.kind.max_learned is not None)


def _is_strict_port(link: Link) -> bool:
    return bool(link.master) and link.bridge_port.drop_tagged and isinstance(link.kind, Port)


def _is_strict_own_link(link: Link) -> bool:
    return bool(link.master) and link.bridge_port.drop_tagged and not isinstance(link.kind, Port)


def _is_lenient_own_link(link: Link) -> bool:
    return bool(link.master) and not link.bridge_port.drop_tagged and not isinstance(link.kind, Port | Bridge)


def _ip(address: str) -> str:
    return "ip6" if ":" in address else "ip"


def _flow(flow: Flow) -> str:
    transport = f"udp dport {flow.udp_port}" if flow.udp_port else "meta l4proto gre"
    end = "saddr" if flow.inbound else "daddr"
    return f"{_ip(flow.peer)} {end} {flow.peer} {transport} @th,{flow.tunnel_header * 8 - 32},24 {flow.vni}"


def _names(names: Iterable[str]) -> str:
    return "{ " + ", ".join(f'"{name}"' for name in sorted(set(names))) + " }"


def _jumps(targets: Mapping[str, str]) -> str:
    return "vmap { " + ", ".join(f'"{name}" : jump {chain}' for name, chain in sorted(targets.items())) + " }"


def _count_vnis(table: Table, plan: Plan) -> None:
    for what, hook, key in (("receive", "prerouting", "iifname"), ("send", "postrouting", "oifname")):
        targets: dict[str, str] = {}
        for counter in plan.vni_counters:
            targets |= dict.fromkeys(counter.links, table.tally(counter, what))
        if targets:
            table.add(hook, f"{key} {_jumps(targets)}")


def _keep_probes_apart(table: Table, plan: Plan) -> None:
    """No probe is bridged from port to port. What looks like one here is a tenant's, and would pass uncounted."""
    if counters := plan.vni_counters or plan.peer_counters:
        for probe in _PROBES:
            table.add("forward", f"{probe} drop", counters[0].origin)


def _drop_tagged(table: Table, layout: Layout) -> None:
    """The agent's own links are named by whichever sort is rarer, so that adding a usual VNI changes no rule."""
    strict, lenient = layout.where(_is_strict_own_link), layout.where(_is_lenient_own_link)
    by_group = len(strict) > len(lenient)
    named = [*layout.where(_is_strict_port), *(() if by_group else strict)]
    for hook, side in (("prerouting", "iif"), ("postrouting", "oif")):
        if named:
            table.add(hook, f"{_TAGGED} {side}name {_names(link.name for link in named)} goto refuse", named[0].origin)
        if by_group:
            others = f" {side}name != {_names(link.name for link in lenient)}" if lenient else ""
            table.add(hook, f"{_TAGGED} {side}group {OWN_GROUP}{others} goto refuse", next(iter(strict)).origin)
    if "postrouting" in table.chains:  # a frame that is dropped was not sent
        table.chains["postrouting"].sort(key=lambda rule: "goto refuse" not in rule)


def _keep_horizons(table: Table, layout: Layout) -> None:
    horizons: dict[str, list[Link]] = {}
    for link in layout.where(_has_horizon):
        for horizon in link.bridge_port.horizons:
            horizons.setdefault(horizon, []).append(link)
    pairs = [(link.name, other, link) for link in layout.where(_has_horizon) for other in link.bridge_port.blocked]
    if pairs:
        listed = ", ".join(sorted({f'"{name}" . "{other}"' for name, other, _ in pairs if other in layout.links}))
        if listed:
            table.add("forward", f"iifname . oifname {{ {listed} }} goto refuse", pairs[0][2].origin)
    for _, links in sorted(horizons.items()):
        if len(links) > 1:
            names = _names(link.name for link in links)
            table.add("forward", f"iifname {names} oifname {names} goto refuse", links[0].origin)


def _mac_set(table: Table, purpose: str, link: Link, size: int, ageing: int) -> tuple[str, str]:
    """Add a set of MACs that age. Returns its name, and the statement that learns a frame's source."""
    name = f"{purpose}_{link.name.encode().hex()}_{size}_{ageing}"  # a set's parameters cannot be changed
    expiry = f",timeout; timeout {ageing}s" if ageing else ""
    table.sets[name] = f"type ether_addr; size {size}; flags dynamic{expiry};"
    return name, f"update @{name} {{ ether saddr }}"


def _guard_macs(table: Table, layout: Layout) -> None:
    """Pin and limit source MACs, before the bridge learns them."""
    names = {link.name if isinstance(link.kind, Bridge) else link.master for link in layout.where(_guards_macs)}
    targets: dict[str, str] = {}
    for bridge in (layout.links[name] for name in names if name and name in layout.links):
        if not isinstance(bridge.kind, Bridge):
            continue
        limit, ageing, chain = bridge.kind.max_learned, bridge.kind.ageing, f"macs_{bridge.name.encode().hex()}"
        ports = sorted(layout.members(bridge.name), key=lambda port: port.name)
        pins = {port: _mac_set(table, "pin", port, _MOST_PINS, ageing) for port in ports if port.bridge_port.pins_macs}
        for port, (pinned, _) in pins.items():
            table.add(chain, f'iifname != "{port.name}" ether saddr @{pinned} goto refuse', port.origin)
        if limit is not None and (access := [port.name for port in ports if not tunnel_packets.is_tunnel(port)]):
            if limit:
                table.add(f"{chain}_limit", f"{_mac_set(table, 'limit', bridge, limit, ageing)[1]} return")
            table.add(f"{chain}_limit", "drop", bridge.origin)
            table.add(chain, f"iifname {_names(access)} jump {chain}_limit")
        for port, (_, learn) in pins.items():
            table.add(chain, f'iifname "{port.name}" {learn}')
        if chain in table.chains:
            targets |= {port.name: chain for port in ports}
    if targets:
        table.add("prerouting", f"iifname {_jumps(targets)}")


def _segment_ports(layout: Layout, name: str) -> Iterator[Link]:
    if name in layout.links and layout.is_member(layout.links[name], Bridge):
        yield layout.links[name]
    for upper in layout.uppers(name):
        yield from _segment_ports(layout, upper.name)


def _guard_segment(table: Table, layout: Layout, name: str, role: SegmentRole, marks: Mapping[str, int]) -> None:
    """RFC 7432, 8.5 and RFC 8365, 8.3.1. FRR elects the forwarder, but mainline Linux has no filter for it to set."""
    ports = list(_segment_ports(layout, name))
    fabric = [
        link.name for port in ports for link in layout.members(port.master or "") if tunnel_packets.is_tunnel(link)
    ]
    if not fabric or (role.designated and not role.peers):
        return
    match = f"{_FLOODED} oifname {_names(port.name for port in ports)} iifname {_names(fabric)}"
    if role.designated:  # a peer has given the segment its own flooded frames already
        match += f" meta mark & {MARK_MASK:#x} == {{ {', '.join(f'{marks[peer]:#x}' for peer in sorted(role.peers))} }}"
    table.add("forward", f"{match} drop", ports[0].origin)


def _refuse(table: Table, plan: Plan, marks: Mapping[str, int]) -> None:
    """Drop a frame, and count it against the tunnel that it came from or was going to."""
    targets: dict[str, str] = {}
    for counter in sorted(plan.vni_counters, key=repr):
        targets |= dict.fromkeys(counter.links, table.tally(counter, "drop"))
        if len(counter.links) > 1:  # not flooding from one peer to the next is no loss
            table.add("refuse", f"iifname {_names(counter.links)} oifname {_names(counter.links)} drop")
    for peer in sorted(plan.peer_counters, key=repr):
        if peer.direction != "outbound":
            match = f'iifname "{peer.link}" meta mark & {MARK_MASK:#x} == {marks[peer.peer]:#x}'
            table.add("refuse", f"{match} jump {table.tally(peer, 'drop')}")
    if targets:
        table.add("refuse", f"iifname {_jumps(targets)}")
        table.add("refuse", f"oifname {_jumps(targets)}")
    table.add("refuse", "drop")
