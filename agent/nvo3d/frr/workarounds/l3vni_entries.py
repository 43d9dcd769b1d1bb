"""Makes the neighbours and forwarding entries of each L3 VNI agree with zebra's tables.

zebra takes a tunnel for an L2 VNI until it is told the tunnel's VRF, and then forgets what it has installed without
removing it. After the bridge has been made again, it can also list a next hop that the kernel lacks, and every packet
routed to that VTEP is then lost.
"""

from __future__ import annotations

import contextlib
import json
import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.vty import NoAnswerError, Vty
from nvo3d.frr.workarounds.interface import Patrol, routed_vrfs
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink, u8
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan

_log = logging.getLogger("nvo3d")

_RTA_GATEWAYS = (rt.RTA_GATEWAY, rt.RTA_MULTIPATH, rt.RTA_VIA)


@dataclass(frozen=True, slots=True)
class _L3Vni:
    """What zebra believes that it has installed."""

    bridge: str
    tunnel: str
    next_hops: Mapping[str, str]  # the router MAC of each address
    vteps: Mapping[str, str]  # the VTEP of each router MAC


@dataclass(frozen=True, slots=True)
class _Correction:
    text: str
    kind: int
    body: bytes


class L3VniEntries(Patrol):
    releases = Releases()

    def look(self, plan: Plan) -> None:
        if vrfs := routed_vrfs(plan):
            align(self.kernel, self.frr.run_dir, vrfs)


def align(kernel: Netlink, run_dir: Path, vrfs: Collection[str]) -> None:
    """A difference must show twice, since zebra may be in the middle of a change."""

    def look() -> list[_Correction]:
        return [correction for table in _tables(run_dir, vrfs) for correction in _corrections(kernel, table)]

    if first := set(look()):
        lasting = [correction for correction in look() if correction in first]
        for correction in lasting:
            with contextlib.suppress(OSError):  # the next look meets whatever stays
                adding = correction.kind == rt.NEW_NEIGHBOUR
                kernel.change(correction.kind, correction.body, netlink.CREATE | netlink.REPLACE if adding else 0)
        if lasting:
            what = lasting[0].text + (f", and {len(lasting) - 1} more" if lasting[1:] else "")
            _log.warning("the kernel differs from zebra's table of an L3 VNI: %s", what)


def _tables(run_dir: Path, vrfs: Collection[str]) -> Iterator[_L3Vni]:
    try:
        with Vty(run_dir, "zebra") as vty:
            commands = ("show vrf vni", "show evpn next-hops vni all", "show evpn rmac vni all")
            listed, hops, macs = (json.loads(vty.show(f"{command} json").text, strict=False) for command in commands)
    except (NoAnswerError, ValueError):
        return

    def column(table: dict[str, Any], vni: object, name: str) -> dict[str, str]:
        return {key: row[name] for key, row in table.get(str(vni), {}).items() if isinstance(row, dict) and name in row}

    for one in listed.get("vrfs", ()):
        if one.get("vrf") in vrfs and one.get("state") == "Up":
            next_hops, vteps = column(hops, one["vni"], "routerMac"), column(macs, one["vni"], "vtepIp")
            yield _L3Vni(one["sviIntf"], one["vxlanIntf"], next_hops, vteps)


def _corrections(kernel: Netlink, table: _L3Vni) -> Iterator[_Correction]:
    bridge, tunnel = (rt.read_link(kernel, name) for name in (table.bridge, table.tunnel))
    if not (bridge and tunnel and bridge.ours and tunnel.ours and bridge.up and tunnel.master == bridge.index):
        return
    neighbours = [one for one in rt.read_neighbours(kernel, bridge.index) if one.address]
    fdb = [one for one in rt.read_fdb(kernel, tunnel.index) if one.index == tunnel.index]
    next_hops = {netlink.ip_text(netlink.ip(address)): mac for address, mac in table.next_hops.items()}

    resolved = {(one.address, one.mac) for one in neighbours if one.state & rt.NUD_NOARP}
    static = {one.address for one in neighbours if one.state & rt.NUD_PERMANENT}
    for address, mac in next_hops.items():
        if (address, mac) not in resolved and address not in static and mac in table.vteps:
            body = resolved_body(bridge.index, address, mac)
            yield _Correction(f"{bridge.name} lacked the neighbour {address}", rt.NEW_NEIGHBOUR, body)
    tunnelled = {one.mac for one in fdb if one.address}
    for mac in table.vteps.keys() - tunnelled:
        body = router_mac_body(
            tunnel.index, mac, rt.NTF_SELF | rt.NTF_MASTER, {rt.NDA_DST: netlink.ip(table.vteps[mac])}
        )
        yield _Correction(f"{tunnel.name} lacked the router MAC {mac}", rt.NEW_NEIGHBOUR, body)

    # Routes outlive zebra's tables in a graceful restart, and when zebra miscounts. Their entries must stay.
    unknown = [one for one in neighbours if one.flags & rt.NTF_EXT_LEARNED and one.address not in next_hops]
    gateways = _gateways(kernel) + _object_gateways(kernel, bridge.index) if unknown else b""
    stale = {one.address for one in unknown if one.address and netlink.ip(one.address) not in gateways}
    for address in stale:
        body = rt.neighbour_body(bridge.index, address, rt.NUD_NOARP, rt.NTF_EXT_LEARNED, {})
        yield _Correction(f"{bridge.name} had the stale neighbour {address}", rt.DELETE_NEIGHBOUR, body)
    used = {one.mac for one in neighbours if one.address not in stale} | table.vteps.keys()
    for entry in fdb:
        if entry.flags & rt.NTF_EXT_LEARNED and entry.mac not in used:
            kept = {key: value for key, value in entry.attributes.items() if key in (rt.NDA_DST, rt.NDA_VLAN)}
            body = router_mac_body(tunnel.index, entry.mac, rt.NTF_SELF if entry.address else rt.NTF_MASTER, kept)
            yield _Correction(f"{tunnel.name} had the stale MAC {entry.mac}", rt.DELETE_NEIGHBOUR, body)


def _gateways(kernel: Netlink) -> bytes:
    """Bytes that hold the gateway of every route."""
    routes = (netlink.unpack(one, rt.ROUTE.size) for one in kernel.dump(rt.GET_ROUTE, bytes(rt.ROUTE.size)))
    return b"".join({route.get(key, b"") for route in routes for key in _RTA_GATEWAYS})


def _object_gateways(kernel: Netlink, bridge: int) -> bytes:
    """zebra 10 keeps a nexthop object for minutes. Until it goes, `deleted_vtep_neighbour` puts its entries back."""
    with contextlib.suppress(OSError):  # a kernel without such objects
        hops = rt.read_next_hops(kernel, {rt.NHA_OIF: netlink.u32(bridge)})
        return b"".join(hop.get(rt.NHA_GATEWAY, b"") for hop in hops)
    return b""


def resolved_body(index: int, address: str, mac: str) -> bytes:
    """A neighbour as zebra makes it."""
    values = {rt.NDA_LLADDR: netlink.mac(mac), rt.NDA_PROTOCOL: u8(rt.RTPROT_ZEBRA)}
    return rt.neighbour_body(index, address, rt.NUD_NOARP, rt.NTF_EXT_LEARNED, values)


def router_mac_body(index: int, mac: str, flags: int, more: Mapping[int, bytes]) -> bytes:
    """A forwarding entry as zebra makes it."""
    return rt.forwarding_body(index, mac, rt.NUD_REACHABLE, flags | rt.NTF_EXT_LEARNED, more)
