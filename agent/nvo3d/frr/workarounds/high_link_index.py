"""Refuses PIM for IPv6 on a link whose index is over 65535. Linux routes no multicast there, and pim6d is silent."""

from __future__ import annotations

import socket

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.plan.routing import PimLink


class HighLinkIndex(Workaround):
    releases = Releases()

    def before_apply(self, change: Change) -> None:
        for item in () if change.restoring else change.new.routing.items:
            if isinstance(item, PimLink) and item.family == "ipv6":
                _check(item)


def _check(link: PimLink) -> None:
    if (index := socket.if_nametoindex(link.link)) > 0xFFFF:
        message = f"{link.link} has the index {index}, and Linux routes IPv6 multicast only on links below 65536"
        raise YangError(Fault(link.origin, message, tag="operation-not-supported"))
