"""Asks the kernel where it would send a packet, as `ip route get` does."""

from __future__ import annotations

import contextlib
import errno
import socket
from collections.abc import Mapping

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt

_RT_TABLE_LOCAL, _RTN_THROW = 255, 9
# It sends the lookup of a discard address (RFC 6666) on to the next table, as having no route does. zebra ignores it.
_IDLE_ROUTE = rt.ROUTE.pack(socket.AF_INET6, 128, 0, 0, _RT_TABLE_LOCAL, 0, 0, _RTN_THROW, 0) + netlink.attribute(
    rt.RTA_DST, netlink.ip("100::")
)


def look_up(kernel: Netlink, destination: bytes, more: Mapping[int, bytes] | None = None) -> dict[int, bytes]:
    """The attributes of the kernel's answer. Raises OSError if it has no route."""
    attributes, bits = {rt.RTA_DST: destination, **(more or {})}, 8 * len(destination)
    family = socket.AF_INET if bits == 32 else socket.AF_INET6
    header = rt.ROUTE.pack(family, bits, bits if rt.RTA_SRC in attributes else 0, 0, 0, 0, 0, 0, 0)
    request = header + netlink.pack(attributes)
    try:
        reply = kernel.get(rt.GET_ROUTE, request)
    except OSError as error:
        if family == socket.AF_INET or error.errno != errno.ENETUNREACH:
            raise
        _renew_ipv6_cache(kernel)
        reply = kernel.get(rt.GET_ROUTE, request)
    return netlink.unpack(reply, rt.ROUTE.size)


def _renew_ipv6_cache(kernel: Netlink) -> None:
    """IPv6 routes by one nexthop object share a cache entry, which belongs to the first route that was used.

    Once that route is withdrawn, the entry still forwards for the others, but Linux answers each question about them
    with "unreachable". Only a new route, anywhere, ends that.
    """
    kernel.change(rt.NEW_ROUTE, _IDLE_ROUTE, netlink.CREATE | netlink.REPLACE)
    with contextlib.suppress(OSError):  # another thread was quicker
        kernel.change(rt.DELETE_ROUTE, _IDLE_ROUTE)
