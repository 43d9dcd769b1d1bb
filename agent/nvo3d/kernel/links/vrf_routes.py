"""The route of last resort in each VRF. Without it, Linux would go on to look in the underlay's table."""

from __future__ import annotations

import socket
from collections.abc import Mapping

from nvo3d.kernel import netlink
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.netlink import Netlink, number, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.links import Link, Vrf

_METRIC = 255 << 24 | 8192  # FRR reads the top byte as the distance, so any real default route wins

_Route = tuple[int, int, int]  # family, table, index of the fallback VRF or 0


def converge(
    kernel: Netlink, links: Mapping[str, Link], observed: rt.Observed, corrections: Corrections, *, ipv6: bool
) -> None:
    families = (socket.AF_INET, socket.AF_INET6) if ipv6 else (socket.AF_INET,)
    wanted: dict[_Route, Link] = {}
    for link in links.values():
        if isinstance(link.kind, Vrf) and link.kind.fallback != "default":
            fallback = observed.link(link.kind.fallback) if link.kind.fallback else None
            for family in families:
                wanted[family, link.kind.table, fallback.index if fallback and fallback.up else 0] = link
    found = {route for family in families for route in _read(kernel, family)}
    tables = {route[:2] for route in wanted}
    for route in found - wanted.keys():
        if route[:2] not in tables:  # the others are replaced in one step
            subject, detail = f"routing table {route[1]}", "has an unwanted route of last resort"
            corrections.correct(subject, detail, None, kernel.change, rt.DELETE_ROUTE, _body(*route))
    for route, link in wanted.items():
        if route not in found:
            detail = f"lacks its IPv{4 if route[0] == socket.AF_INET else 6} route of last resort"
            request = rt.NEW_ROUTE, _body(*route), netlink.CREATE | netlink.REPLACE
            corrections.correct(f"VRF {link.name}", detail, link.origin, kernel.change, *request)


def _read(kernel: Netlink, family: int) -> list[_Route]:
    routes = []
    for message in kernel.dump(rt.GET_ROUTE, rt.ROUTE.pack(family, 0, 0, 0, 0, rt.OWN_PROTOCOL, 0, 0, 0)):
        _, length, _, _, _, protocol, _, kind, _ = rt.ROUTE.unpack_from(message)
        found = netlink.unpack(message, rt.ROUTE.size)
        if protocol == rt.OWN_PROTOCOL and not length and number(found.get(rt.RTA_PRIORITY, b"")) == _METRIC:
            fallback = number(found.get(rt.RTA_OIF, b"")) if kind == rt.RTN_UNICAST else 0
            routes.append((family, number(found[rt.RTA_TABLE]), fallback))
    return routes


def _body(family: int, table: int, fallback: int) -> bytes:
    attributes = {rt.RTA_TABLE: u32(table), rt.RTA_PRIORITY: u32(_METRIC)}
    if fallback:
        attributes[rt.RTA_OIF] = u32(fallback)
    kind = rt.RTN_UNICAST if fallback else rt.RTN_UNREACHABLE
    return rt.ROUTE.pack(family, 0, 0, 0, 0, rt.OWN_PROTOCOL, 0, kind, 0) + netlink.pack(attributes)
