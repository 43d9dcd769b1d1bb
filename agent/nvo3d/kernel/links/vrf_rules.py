"""Puts each VRF's table before the host's local table.

Linux consults the local table first, so a tenant could not use any address that the VTEP has in its default VRF, and
could reach the VTEP at those addresses. Both rules have priority 0, so the local table still precedes all other rules.
"""

from __future__ import annotations

import errno
import socket

from nvo3d.kernel import netlink
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.netlink import Netlink, number, u8, u32
from nvo3d.kernel.netlink import rtnetlink as rt

_NEW_RULE, _DELETE_RULE, _GET_RULE = 32, 33, 34
_PRIORITY, _TABLE, _L3MDEV, _PROTOCOL = 6, 15, 19, 21
_LOOK_UP, _LOCAL_TABLE, _BY_KERNEL = 1, 255, 2
_RULES = {
    "vrf": {_PRIORITY: u32(0), _L3MDEV: u8(1), _PROTOCOL: u8(rt.OWN_PROTOCOL)},
    "local": {_PRIORITY: u32(0), _TABLE: u32(_LOCAL_TABLE), _PROTOCOL: u8(_BY_KERNEL)},
}


def converge(kernel: Netlink, corrections: Corrections, *, wanted: bool, ipv6: bool) -> None:
    for family in (socket.AF_INET, socket.AF_INET6) if ipv6 else (socket.AF_INET,):
        found = _first_rules(kernel, family)
        if steps := _steps(found, wanted=wanted):
            subject = f"the IPv{4 if family == socket.AF_INET else 6} routing policy"
            detail = "does not look in VRFs first" if wanted else "has an unwanted rule for VRFs"
            corrections.correct(subject, detail, None, _take, kernel, family, steps)


def move_last(kernel: Netlink, family: int) -> None:
    """Put both rules behind the others of their priority, with no moment in which the local table is first."""
    if "local" in _first_rules(kernel, family):
        _take(
            kernel, family, [(_NEW_RULE, "vrf"), (_NEW_RULE, "local"), (_DELETE_RULE, "local"), (_DELETE_RULE, "vrf")]
        )


def _steps(found: list[str], *, wanted: bool) -> list[tuple[int, str]]:
    """A new rule comes last among its equals, and a deletion takes the first. There is always a local rule."""
    surplus = [(_DELETE_RULE, "local")] * (found.count("local") - 1)
    if not wanted or "local" not in found:  # without it, the administrator has already moved that rule
        return [(_DELETE_RULE, "vrf"), *surplus] if "vrf" in found else []
    if "vrf" in found and found[-1] == "local":
        return surplus
    return [*[(_NEW_RULE, "vrf")] * ("vrf" not in found), (_NEW_RULE, "local"), *surplus, (_DELETE_RULE, "local")]


def _take(kernel: Netlink, family: int, steps: list[tuple[int, str]]) -> None:
    for kind, rule in steps:
        body = rt.ROUTE.pack(family, 0, 0, 0, 0, 0, 0, _LOOK_UP, 0) + netlink.pack(_RULES[rule])
        kernel.change(kind, body, netlink.CREATE if kind == _NEW_RULE else 0)


def _first_rules(kernel: Netlink, family: int) -> list[str]:
    try:
        messages = kernel.dump(_GET_RULE, rt.ROUTE.pack(family, 0, 0, 0, 0, 0, 0, 0, 0))
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EAFNOSUPPORT):  # a kernel without routing policy
            raise
        return []
    rules = [netlink.unpack(message, rt.ROUTE.size) for message in messages]
    return [
        name
        for rule in rules
        for name, wanted in _RULES.items()
        if all(number(rule.get(key, b"")) == number(value) for key, value in wanted.items())
    ]
