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
_RTNLGRP_IPV4_NETCONF, _RTNLGRP_IPV6_NETCONF = 24, 25
_NFNLGRP_NFTABLES = 7
_PROTOCOL_AND_SCOPE = 21  # their place in the announcement of a route
_NETCONFA_IFINDEX = 1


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
        self._sysctls = Monitor(_groups(_RTNLGRP_IPV4_NETCONF, _RTNLGRP_IPV6_NETCONF))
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
        settings = (netlink.unpack(body, 4) for _, body in heard)
        # A new link is announced with all its settings, and a change with one.
        for index in {number(one[_NETCONFA_IFINDEX]) for one in settings if len(one) == 2}:
            found.add(HOST_SYSCTLS)
            with contextlib.suppress(OSError):  # "all", "default", or a link that has gone
                found.add(LINK_SYSCTLS + socket.if_indextoname(index))
        return found


def _groups(*numbers: int) -> int:
    return sum(1 << group - 1 for group in numbers)
