"""Hears at once when something changes the routes, rules, filters and sysctls that keep tenants apart."""

from __future__ import annotations

import contextlib
import socket

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Monitor, number
from nvo3d.kernel.netlink import rtnetlink as rt

ROUTES = "the VRFs' routes of last resort and rules"
FILTERS = "the packet filters"
HOST_SYSCTLS = "the host's sysctls"
LINK_SYSCTLS = "the sysctls of "  # and the link's name

_RTNLGRP_TC, _RTNLGRP_IPV4_ROUTE, _RTNLGRP_IPV4_RULE, _RTNLGRP_IPV6_ROUTE, _RTNLGRP_IPV6_RULE = 4, 7, 8, 11, 19
_RTNLGRP_LINK, _RTNLGRP_IPV4_NETCONF, _RTNLGRP_IPV6_NETCONF = 1, 24, 25
_NFNLGRP_NFTABLES = 7
_PROTOCOL_AND_SCOPE = 21  # their place in the announcement of a route
_RTM_NEWNETCONF, _NETCONFA_IFINDEX = 80, 1


class Tripwires:
    def __init__(self) -> None:
        own_routes = _PROTOCOL_AND_SCOPE, bytes([rt.OWN_PROTOCOL, 0])
        self._wires = {
            Monitor(_groups(_RTNLGRP_IPV4_ROUTE, _RTNLGRP_IPV6_ROUTE), having=own_routes): ROUTES,
            Monitor(_groups(_RTNLGRP_IPV4_RULE, _RTNLGRP_IPV6_RULE)): ROUTES,
            Monitor(_groups(_RTNLGRP_TC)): FILTERS,
        }
        with contextlib.suppress(OSError):  # a kernel without nftables
            self._wires[Monitor(_groups(_NFNLGRP_NFTABLES), protocol=netlink.NETFILTER)] = FILTERS
        # NetworkManager resets a link's addr_gen_mode when it restarts, which is announced as a change of the link.
        self._sysctls = Monitor(_groups(_RTNLGRP_LINK, _RTNLGRP_IPV4_NETCONF, _RTNLGRP_IPV6_NETCONF))
        self.monitors = [*self._wires, self._sysctls]

    def close(self) -> None:
        for monitor in self.monitors:
            monitor.close()

    def tripped(self) -> set[str]:
        """What has been touched since the last call, by the agent or by others."""
        found = {part for monitor, part in self._wires.items() if monitor.drain() != []}
        heard = self._sysctls.drain()
        if heard is None:
            return found | {HOST_SYSCTLS, *(LINK_SYSCTLS + name for _, name in socket.if_nameindex())}
        for index in {_changed_link(kind, body) for kind, body in heard} - {0}:
            found.add(HOST_SYSCTLS)
            with contextlib.suppress(OSError):  # "all", "default", or a link that has gone
                found.add(LINK_SYSCTLS + socket.if_indextoname(index))
        return found


def _changed_link(kind: int, body: bytes) -> int:
    """Its index, or 0. The sysctls of a new link are announced all together, and a change by itself."""
    if kind in (rt.NEW_LINK, rt.DELETE_LINK):
        return int(rt.LINK.unpack_from(body)[2])
    settings = netlink.unpack(body, 4) if kind == _RTM_NEWNETCONF else {}
    return number(settings.get(_NETCONFA_IFINDEX, b"")) if len(settings) == 2 else 0


def _groups(*numbers: int) -> int:
    return sum(1 << group - 1 for group in numbers)
