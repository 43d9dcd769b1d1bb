"""All workarounds, in the order in which their hooks run."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.vty import NoAnswerError
from nvo3d.frr.workarounds.dead_link_neighbours import DeadLinkNeighbours
from nvo3d.frr.workarounds.deleted_advertising_link import DeletedAdvertisingLink
from nvo3d.frr.workarounds.deleted_vtep_neighbour import DeletedVtepNeighbour
from nvo3d.frr.workarounds.empty_interface_blocks import EmptyInterfaceBlocks
from nvo3d.frr.workarounds.hidden_default_instance import HiddenDefaultInstance
from nvo3d.frr.workarounds.high_link_index import HighLinkIndex
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.frr.workarounds.l3vni_entries import L3VniEntries
from nvo3d.frr.workarounds.lost_gateway_mac import LostGatewayMac
from nvo3d.frr.workarounds.lost_router_mac import LostRouterMac
from nvo3d.frr.workarounds.missed_addresses import MissedAddresses
from nvo3d.frr.workarounds.missed_macs import MissedMacs
from nvo3d.frr.workarounds.missing_multicast_table import MissingMulticastTable
from nvo3d.frr.workarounds.returning_multicast_vrf import ReturningMulticastVrf
from nvo3d.frr.workarounds.route_before_vrf import RouteBeforeVrf
from nvo3d.frr.workarounds.segment_resync import SegmentResync
from nvo3d.frr.workarounds.stale_link_local_neighbours import StaleLinkLocalNeighbours
from nvo3d.frr.workarounds.zebra_restarted_alone import ZebraRestartedAlone
from nvo3d.kernel.netlink import Netlink
from nvo3d.plan import Plan

ALL: tuple[type[Workaround], ...] = (
    ZebraRestartedAlone,
    RouteBeforeVrf,
    MissedAddresses,
    ReturningMulticastVrf,
    MissingMulticastTable,
    HighLinkIndex,
    HiddenDefaultInstance,
    DeletedAdvertisingLink,
    SegmentResync,  # it applies parts of the plan, so all that prepares FRR comes before it
    DeadLinkNeighbours,
    StaleLinkLocalNeighbours,
    EmptyInterfaceBlocks,
    DeletedVtepNeighbour,
    LostGatewayMac,
    MissedMacs,
    LostRouterMac,
    L3VniEntries,
)


class Workarounds:
    """Passes each hook on to the workarounds that the running FRR needs."""

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        self._frr = frr
        self._all = [kind(frr, kernel, state_dir) for kind in ALL]

    def before_withdraw(self, change: Change) -> None:
        self._each(lambda one: one.before_withdraw(change))

    def vrf_created(self, name: str, index: int) -> None:
        self._each(lambda one: one.vrf_created(name, index))

    def before_apply(self, change: Change) -> None:
        self._each(lambda one: one.before_apply(change))

    def after_apply(self, change: Change) -> None:
        self._each(lambda one: one.after_apply(change))

    def tend(self, plan: Plan) -> None:
        self._each(lambda one: one.tend(plan))

    def close(self) -> None:
        for one in self._all:
            one.close()

    def _each(self, hook: Callable[[Workaround], None]) -> None:
        release = self._frr.dialect().version
        for one in self._all:
            if release in one.releases:
                with contextlib.suppress(NoAnswerError):
                    hook(one)
