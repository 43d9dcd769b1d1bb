"""Refusals that can be known before anything is changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault
from nvo3d.kernel.links.layout import Layout, vxlan_overhead
from nvo3d.kernel.netlink.link_kinds import Kinds
from nvo3d.plan.links import Bond, Bridge, Link, Macvlan, Port, Vlan, Vrf, Vxlan
from nvo3d.plan.names import is_link_name

_ALIAS_BYTES = 255
_SMALLEST_MTU = 68
_RESERVED_TABLES = frozenset({0, 253, 254, 255})


def faults(layout: Layout, links: Iterable[Link], kinds: Kinds) -> Iterator[tuple[Link, Fault]]:
    """The first objection to each link that has one."""
    for link in links:
        reason = _naming(layout, link) or _stacking(layout, link) or _sizing(layout, link)
        if reason:
            yield link, Fault(link.origin, reason)
        elif not isinstance(link.kind, Port) and not kinds.supports(kind := kinds.shape(link.kind, lambda _: 0).kind):
            reason = f"link {link.name} needs the kernel's {kind} driver, and this kernel has none"
            yield link, Fault(link.origin, reason, tag="operation-not-supported")


def _naming(layout: Layout, link: Link) -> str | None:
    ports = layout.host.ports
    if not is_link_name(link.name):
        return f"{link.name!r} cannot name a link: use at most 15 letters, digits, '.', '-' and '_'"
    if not isinstance(link.kind, Port):
        if link.name in ports:
            return f"the host already has a link named {link.name} that the agent did not make; remove or rename it"
        if isinstance(link.kind, Vrf) and link.kind.table in layout.host.tables | _RESERVED_TABLES:
            return f"routing table {link.kind.table} of VRF {link.name} is reserved, or belongs to another VRF"
    elif link.name not in ports:
        return f"port {link.name} does not exist on this host, which has {', '.join(sorted(ports)[:64])}"
    elif link.master and ports[link.name].master:
        return f"port {link.name} is a member of {ports[link.name].master}, which the agent did not make"
    return None


def _stacking(layout: Layout, link: Link) -> str | None:
    if link.lower and link.lower not in layout.links and link.lower not in layout.host.ports:
        return f"link {link.name} is built on {link.lower}, which does not exist"
    if link.master and not any(layout.is_member(link, kind) for kind in (Bridge, Vrf, Bond)):
        return f"link {link.name} is to join {link.master}, which is no bridge, VRF or bond of this configuration"
    if link.mac and layout.is_member(link, Bond):
        return f"{link.name} cannot have its own MAC: the members of a bond all use the bond's"
    parent = layout.links.get(link.kind.parent) if isinstance(link.kind, Macvlan) else None
    if parent and parent.master and not layout.is_member(parent, Vrf):
        return f"Linux cannot pick frames from {parent.name} by MAC while that is a member of {parent.master}"
    return None


def _sizing(layout: Layout, link: Link) -> str | None:
    kind = link.kind
    if link.description and len(link.description.encode()) > _ALIAS_BYTES:
        return f"the description of link {link.name} is longer than Linux's limit of {_ALIAS_BYTES} bytes"
    if link.mtu is not None and link.mtu < _SMALLEST_MTU:
        return f"MTU {link.mtu} of link {link.name} is less than Linux's minimum of {_SMALLEST_MTU}"
    if link.mtu and link.lower:
        room = layout.mtu(link.lower) - (vxlan_overhead(kind.local) if isinstance(kind, Vxlan) else 0)
        if isinstance(kind, Vlan | Macvlan | Vxlan) and link.mtu > room:
            return f"MTU {link.mtu} of link {link.name} is more than the {room} that {link.lower} leaves room for"
    if any(":" in address.prefix for address in link.addresses) and layout.mtu(link.name) < 1280:
        return f"link {link.name} has an IPv6 address, which needs an MTU of at least 1280"
    if isinstance(kind, Vxlan) and kind.group and not kind.device:
        return f"VNI {kind.vni} floods to {kind.group}, and Linux needs an underlay link on which to join that group"
    return None
