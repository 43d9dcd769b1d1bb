"""Lay out the topology, one row for each tier.

In a crowded tier, the nodes that have the same uplinks share a panel and their links become one bundle. A link in
trouble is always drawn by itself.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ..intent import Fabric, Link, Node, Port
from .live import Live
from .tables import counted

CROWDED = 8  # nodes in a tier
PAGE_WIDTH = 1120
MARGIN, TIER_GAP, PADDING, HEADING = 24, 110, 8, 24
CHARACTER_WIDTH = 7.6
LONGEST_LABEL = 24
MOST_AT_THE_EDGE = 24  # bonds and outside routers that are drawn; the tables have them all


@dataclass(eq=False)
class Box:
    width: float
    height: float
    label: str
    classes: str
    note: str = ""
    tooltip: str = ""
    x: float = 0
    y: float = 0
    tiles: list[Box] = field(default_factory=list)

    @property
    def middle(self) -> float:
        return self.x + self.width / 2


@dataclass(frozen=True)
class Wire:
    path: str
    classes: str
    tooltip: str


@dataclass(frozen=True)
class Caption:
    x: float
    y: float
    text: str


@dataclass
class Drawing:
    width: float = 0
    height: float = 0
    panels: list[Box] = field(default_factory=list)
    nodes: dict[str, Box] = field(default_factory=dict)
    edge: list[Box] = field(default_factory=list)  # bonded servers and outside routers
    wires: list[Wire] = field(default_factory=list)
    alarms: list[Wire] = field(default_factory=list)
    captions: list[Caption] = field(default_factory=list)


def draw(fabric: Fabric, live: Live | None) -> Drawing:
    drawing = Drawing()
    holders: dict[str, Box] = {}
    tiers = sorted({node.tier for node in fabric.nodes.values()}, reverse=True)
    rows = [_row(fabric, tier, live, drawing, holders) for tier in tiers]
    gaps = [12.0 if any(box.tiles for box in row) else 44 if len(rows) > 1 else 200 for row in rows]
    widths = [sum(box.width + gap for box in row) - gap for row, gap in zip(rows, gaps, strict=True)]
    drawing.width = max(widths) + 2 * MARGIN
    y: float = MARGIN
    for row, gap, width in zip(rows, gaps, widths, strict=True):
        gap += (max(widths) - width) / (len(row) + 1)  # a short row spreads over the longest
        x = (drawing.width - sum(box.width + gap for box in row) + gap) / 2
        for box in row:
            for placed in (box, *box.tiles):
                placed.x, placed.y = placed.x + x, placed.y + y
            x += box.width + gap
        y += max(box.height for box in row) + TIER_GAP
    drawing.height = y - TIER_GAP + MARGIN
    _wire(fabric, live, drawing, holders)
    _servers(fabric, drawing, holders)
    _edge(fabric, live, drawing, holders)
    return drawing


def _uplinks(fabric: Fabric, node: Node) -> tuple[int, ...]:
    peers = (fabric.nodes[link.b.node] for link in fabric.cables[node.name])
    return tuple(sorted({peer.id for peer in peers if peer.tier > node.tier}))


def _tile(node: Node, live: Live | None, *, compact: bool) -> Box:
    state = "unmanaged" if not node.managed else live.of_node(node.name) if live else ""
    label = node.name if len(node.name) <= LONGEST_LABEL else f"{node.name[:10]}\u2026{node.name[-12:]}"
    label = {"failed": "\u2715 ", "warning": "! "}.get(state, "") + label  # colour alone would not do
    facts = [node.name, node.role, node.asn and f"AS {node.asn}", node.loopback, node.drained and "drained", state]
    return Box(
        width=max(62 if compact else 124, len(label) * CHARACTER_WIDTH + (6 if compact else 24)),
        height=24 if compact else 50,
        label=label,
        classes=f"node {node.role} {state} {'drained' * node.drained} {'compact' * compact}",
        note="" if compact else "drained" if node.drained else node.loopback if node.managed else "unmanaged",
        tooltip=", ".join(str(fact) for fact in facts if fact),
    )


def _row(fabric: Fabric, tier: int, live: Live | None, drawing: Drawing, holders: dict[str, Box]) -> list[Box]:
    nodes = sorted((node for node in fabric.nodes.values() if node.tier == tier), key=lambda node: node.pod or "")
    crowded = len(nodes) > CROWDED
    tiles = {node.name: _tile(node, live, compact=crowded) for node in nodes}
    drawing.nodes |= tiles
    if not crowded:
        holders |= tiles
        return list(tiles.values())
    groups = defaultdict(list)
    for node in nodes:
        groups[node.pod or "", _uplinks(fabric, node)].append(node)
    width = max(tile.width for tile in tiles.values())
    spare = max(0, (PAGE_WIDTH - len(groups) * (2 * PADDING + 12)) // (width + 4) - len(groups))
    panels = []
    for (pod, _), members in sorted(groups.items()):
        columns = min(len(members), 1 + int(spare * len(members) / len(nodes)))
        count = counted(len(members), {-1: "hypervisor", 0: "leaf", 1: "spine", 2: "super-spine"}[tier])
        panel = _panel([tiles[node.name] for node in members], width, columns, count)
        panel.label = f"{pod}: {count}" if pod and columns > 1 else pod[:10] or count
        holders |= dict.fromkeys((node.name for node in members), panel)
        panels.append(panel)
    drawing.panels += panels
    return panels


def _panel(tiles: list[Box], width: float, columns: int, label: str) -> Box:
    for position, tile in enumerate(tiles):
        row, column = divmod(position, columns)
        tile.width, tile.x, tile.y = width, PADDING + column * (width + 4), HEADING + row * (tile.height + 4)
    bottom = tiles[-1].y + tiles[-1].height
    return Box(columns * (width + 4) - 4 + 2 * PADDING, bottom + PADDING, label, "panel", tiles=tiles)


def _spread(pairs: list[tuple[Box, Box]]) -> list[float]:
    """Where each wire meets its first box: side by side, in the order of the far ends."""
    meeting = defaultdict(list)
    for position, (near, far) in enumerate(pairs):
        meeting[near].append((far.middle, position))
    places = [0.0] * len(pairs)
    for box, wires in meeting.items():
        step = min(box.width / len(wires), 90)
        for rank, (_, position) in enumerate(sorted(wires)):
            places[position] = box.middle + (rank - (len(wires) - 1) / 2) * step
    return places


def _state(link: Link, live: Live | None) -> str:
    state = live.of_link(link) if live else ""
    return state if state in ("failed", "warning") else ""


def _wire(fabric: Fabric, live: Live | None, drawing: Drawing, holders: dict[str, Box]) -> None:
    bundles: dict[tuple[Box, Box, Link | None], list[Link]] = defaultdict(list)
    for link in fabric.links:
        upper, lower = holders[link.a.node], holders[link.b.node]
        bundled = bool(upper.tiles or lower.tiles)
        bundles[upper, lower, None if bundled else link].append(link)
        if bundled and (state := _state(link, live)):
            a, b = drawing.nodes[link.a.node], drawing.nodes[link.b.node]
            gutter = f"{b.x - 2:.0f} {lower.y:.0f}V{b.y + b.height / 2:.0f}h4"  # between tiles, not through them
            path = f"M{a.middle:.0f} {a.y + a.height:.0f}L{gutter}"
            drawing.alarms.append(Wire(path, state, f"{link.a} to {link.b}: {state}"))
    level = [(a, b, link) for a, b, link in bundles if a.y == b.y and link]
    _wire_level(level, live, drawing)
    down = [key for key in bundles if key[0].y != key[1].y]
    starts, ends = _spread([(a, b) for a, b, _ in down]), _spread([(b, a) for a, b, _ in down])
    degree = Counter(box for a, b, _ in down for box in (a, b))
    for (upper, lower, single), start, end in zip(down, starts, ends, strict=True):
        top, bottom = upper.y + upper.height, lower.y
        path = f"M{start:.0f} {top:.0f}v14L{end:.0f} {bottom - 14:.0f}v14"
        if single is None:
            count = counted(len(bundles[upper, lower, None]), "link")
            drawing.wires.append(Wire(path, "bundle", f"{upper.label} to {lower.label}: {count}"))
            if lower.width / degree[lower] > 64:
                drawing.captions.append(Caption(end, bottom - 4, count))
            continue
        drawing.wires.append(Wire(path, _state(single, live), f"{single.a} to {single.b}"))
        for box, port, x, y in ((upper, single.a, start, top + 11), (lower, single.b, end, bottom - 4)):
            if box.width / degree[box] > len(port.name) * 6:
                drawing.captions.append(Caption(x, y, port.name))


def _wire_level(links: list[tuple[Box, Box, Link]], live: Live | None, drawing: Drawing) -> None:
    """Links within a tier: straight between boxes that stand side by side, and otherwise in a bow below."""
    total = Counter((a, b) for a, b, _ in links)
    drawn: Counter[tuple[Box, Box]] = Counter()
    for a, b, link in links:
        left, right = sorted((a, b), key=lambda box: box.x)
        drawn[a, b] += 1
        y = left.y + left.height * drawn[a, b] / (total[a, b] + 1)
        path = f"M{left.x + left.width:.0f} {y:.0f}H{right.x:.0f}"
        if any(box.y == left.y and left.x < box.x < right.x for box in drawing.nodes.values()):
            base = left.y + left.height
            bow = f"{(left.middle + right.middle) / 2:.0f} {base + 24 + 6 * drawn[a, b]:.0f}"
            path = f"M{left.middle:.0f} {base:.0f}Q{bow} {right.middle:.0f} {base:.0f}"
        drawing.wires.append(Wire(path, _state(link, live), f"{link.a} to {link.b}"))


def _servers(fabric: Fabric, drawing: Drawing, holders: dict[str, Box]) -> None:
    """Under each leaf that has room, the networks that it holds."""
    longest, lowest = 0, min(node.tier for node in fabric.nodes.values())
    for name, box in drawing.nodes.items():
        if holders[name] is not box or fabric.nodes[name].tier > 0:
            continue
        lines = [f"{one.instance[:LONGEST_LABEL]} {one.vni}" for one in fabric.networks if name in one.nodes]
        lines = lines if len(lines) <= 5 else [counted(len(lines), "network")]
        drawing.captions += [
            Caption(box.middle, box.y + box.height + 18 + 14 * at, one) for at, one in enumerate(lines)
        ]
        longest = max(longest, len(lines) if fabric.nodes[name].tier == lowest else 0)
    drawing.height += 14 * longest


def _far_ends(fabric: Fabric) -> list[tuple[Box, list[Port]]]:
    """Each outside router and bonded server, with the ports that lead to it."""
    found: dict[tuple[str, str, str], list[Port]] = defaultdict(list)
    routed = set()
    for tenant in fabric.tenants.values():
        for port in tenant.external:
            asn = next((f"AS {one.asn}" for one in port.neighbors), "")
            hop = next((route.next_hop for route in port.routes), "outside")
            found["outside", asn or hop, f"outside {tenant.name}"] += (
                fabric.bonds[port.bond].ports if port.bond else [port.port]
            )
            routed.add(port.bond)
    for bond in (one for one in fabric.bonds.values() if one.name not in routed):
        found["bond", bond.name, "multihomed bond" if bond.esi else "bond"] += bond.ports
    ends = []
    for (kind, name, note), ports in list(found.items())[:MOST_AT_THE_EDGE]:
        label, note = name[:LONGEST_LABEL], note[:LONGEST_LABEL]
        width = max(len(label), len(note) * 0.8) * CHARACTER_WIDTH + 24
        tooltip = f"{name}, {note}, on {', '.join(map(str, ports))}"
        ends.append((Box(width, 50, label, f"node {kind}", note, tooltip), list(dict.fromkeys(ports))))
    return ends


def _edge(fabric: Fabric, live: Live | None, drawing: Drawing, holders: dict[str, Box]) -> None:
    """A last row, in which each box stands as near as it can to its leaves."""

    def below(ports: list[Port]) -> float:
        return sum(drawing.nodes[port.node].middle for port in ports) / len(ports)

    ends = sorted(_far_ends(fabric), key=lambda end: below(end[1]))
    top, right = drawing.height + 36, MARGIN - 12.0
    for box, ports in ends:
        box.x, box.y = max(right + 12, below(ports) - box.width / 2), top
        right = box.x + box.width
    legs = [(box, port) for box, ports in ends for port in ports]
    arrivals = _spread([(box, drawing.nodes[port.node]) for box, port in legs])
    for (box, port), arrival in zip(legs, arrivals, strict=True):
        leaf, holder = drawing.nodes[port.node], holders[port.node]
        start = leaf.x + 5 if arrival < leaf.middle else leaf.x + leaf.width - 5  # beside the list of networks
        path = f"M{start:.0f} {holder.y + holder.height:.0f}V{top - 50:.0f}L{arrival:.0f} {top - 14:.0f}v14"
        drawing.wires.append(
            Wire(path, f"edge {_state(Link(port, port, None, None, 0), live)}".strip(), f"{port} to {box.label}")
        )
        drawing.captions.append(Caption(arrival, top - 4, port.name))
    drawing.edge = [box for box, _ in ends]
    if ends:
        drawing.width, drawing.height = max(drawing.width, right + MARGIN), top + 50 + MARGIN
