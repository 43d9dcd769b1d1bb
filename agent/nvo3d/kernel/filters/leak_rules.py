"""The traffic-control filters that let a packet cross one leak between VRFs, and never a second. Pure.

A tenant that takes a default route from a shared VRF sends that VRF all its packets, those for other tenants too, and
the shared VRF has routes to them for its own replies. So a packet is marked as it enters a VRF from the fabric or from
another VRF, and the links of all other VRFs drop it.
"""

from __future__ import annotations

from collections.abc import Iterator

from nvo3d.kernel.filters import tunnel_packets
from nvo3d.kernel.filters.tc_rules import Filter
from nvo3d.kernel.filters.tunnel_packets import MARK_MASK, MARK_SHIFT, MARKS_OF_A_KIND
from nvo3d.kernel.links.layout import Layout
from nvo3d.plan.links import Link, Loopback, Vrf

_FIRST_PRIORITY = 32000
_ANY_VRF = MARKS_OF_A_KIND + 1 << MARK_SHIFT


def _takes_part(link: Link) -> bool:
    return isinstance(link.kind, Vrf) and (link.kind.gives_routes or link.kind.keeps_transit)


def filters(layout: Layout) -> Iterator[Filter]:
    vrfs = {link.name: (link, link.kind) for link in layout.where(_takes_part) if isinstance(link.kind, Vrf)}
    for name, slot in tunnel_packets.slots(vrfs, MARKS_OF_A_KIND).items():
        vrf, kind = vrfs[name]
        own = f"{_ANY_VRF | slot << MARK_SHIFT:#x}/{MARK_MASK:#x}"
        mark = f"matchall action skbedit mark {own} continue"
        unmark = f"handle {own} fw action skbedit mark 0/{MARK_MASK:#x} continue"
        drop = f"handle {_ANY_VRF:#x}/{_ANY_VRF:#x} fw action drop"
        rules: list[tuple[str, str, int, str]] = []
        # What is sent to the VRF's own link is looked up again there, as for a leaked subnet.
        for link in (vrf, *layout.members(name)) if kind.gives_routes else ():
            if not isinstance(link.kind, Loopback):
                rules += [(link.name, "egress", 0, unmark), (link.name, "egress", 1, drop)]
        if kind.keeps_transit:
            rules += [(name, "egress", 2, mark), *((link, "ingress", 2, mark) for link in kind.l3vni_links)]
        for holder, direction, step, text in rules:
            yield Filter(holder, direction, f"protocol all {text}", priority=_FIRST_PRIORITY + step, origin=vrf.origin)
