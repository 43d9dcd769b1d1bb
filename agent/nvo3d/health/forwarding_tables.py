"""Whether the kernel holds what zebra has decided: routes, and the entries that lead to other VTEPs."""

from __future__ import annotations

import contextlib
import json
import socket
import time
from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import IPv6Address, ip_address
from pathlib import Path
from typing import Any

from nvo3d.backend import Finding
from nvo3d.frr.session import Session
from nvo3d.frr.vty import NoAnswerError
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink, number
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.links import Vrf, Vxlan

_MAIN_TABLE = 254
_NOT_ZEBRAS = ("kernel", "connected", "local")
_SECOND_LOOK = 0.3  # seconds, in which zebra finishes what it is doing
_REST = 10  # after a clean audit, this many times its CPU time passes before the next
_MOST_NAMED = 5


@dataclass(frozen=True, order=True)
class _Mismatch:
    expected: str
    problem: str


class ForwardingTables:
    def __init__(self, kernel: Netlink, run_dir: Path) -> None:
        self._kernel, self._run_dir = kernel, run_dir
        self._clean: tuple[Plan, float] = Plan(), 0.0

    def findings(self, plan: Plan) -> list[Finding]:
        """Only what two looks agree on, since tables are always a moment behind."""
        started = time.thread_time()
        if not plan.routing.items or (self._clean[0] is plan and time.monotonic() < self._clean[1]):
            return []
        if found := self._look(plan):
            time.sleep(_SECOND_LOOK)
            found &= self._look(plan)
        else:
            self._clean = plan, time.monotonic() + _REST * (time.thread_time() - started)
        problems: dict[str, list[str]] = {}
        for mismatch in sorted(found):
            problems.setdefault(mismatch.expected, []).append(mismatch.problem)
        return [Finding(expected, _listing(texts)) for expected, texts in problems.items()]

    def _look(self, plan: Plan) -> set[_Mismatch]:
        try:
            with contextlib.closing(Session(self._run_dir)) as session:
                return set(_Audit(plan, self._kernel, session).mismatches())
        except NoAnswerError:  # that is a finding of its own
            return set()


class _Audit:
    def __init__(self, plan: Plan, kernel: Netlink, session: Session) -> None:
        self._plan, self._kernel, self._session = plan, kernel, session
        self._tunnels = {link.name: link for link in plan.links.values() if isinstance(link.kind, Vxlan)}
        self._names = dict(socket.if_nameindex())
        self._vteps: dict[tuple[str, str], str] = {}  # by tunnel and MAC
        for entry in rt.read_fdb(kernel, flood=False) if self._tunnels else ():
            if entry.address:
                self._vteps[self._names.get(entry.index, ""), entry.mac] = entry.address

    def mismatches(self) -> Iterator[_Mismatch]:
        tables = {link.name: link.kind.table for link in self._plan.links.values() if isinstance(link.kind, Vrf)}
        held = self._kernel_routes()
        next_hops: set[tuple[str, str]] = set()
        for vrf, table in ({"default": _MAIN_TABLE} | tables).items():
            expected = f"the routes of {vrf} are in the kernel"
            for family in ("ip", "ipv6"):
                for prefix, candidates in self._show(f"show {family} route vrf {vrf} json").items():
                    chosen: dict[str, Any] = next(
                        (one for one in candidates if one.get("selected") and not one.get("queued")), {}
                    )
                    hops = [hop for hop in chosen.get("nexthops", ()) if hop.get("fib")]
                    if chosen.get("protocol", "kernel") not in _NOT_ZEBRAS:
                        next_hops |= {
                            (hop["interfaceName"], hop["ip"]) for hop in hops if hop.get("onLink") and "ip" in hop
                        }
                        if (table, prefix) not in held:
                            yield _Mismatch(expected, f"the route to {prefix} in {vrf} is not in the kernel")
                    elif _hides_a_route(chosen, candidates):
                        yield _Mismatch(expected, f"a discard route made by hand hides the route to {prefix} in {vrf}")
        yield from self._router_entries(next_hops)
        yield from self._mac_entries()

    def _kernel_routes(self) -> set[tuple[int, str]]:
        held = set()
        for family, length in ((socket.AF_INET, 4), (socket.AF_INET6, 16)):
            for message in self._kernel.dump(rt.GET_ROUTE, rt.ROUTE.pack(family, 0, 0, 0, 0, 0, 0, 0, 0)):
                found_family, bits, _, _, _, protocol, *_ = rt.ROUTE.unpack_from(message)
                if found_family == family and protocol != rt.OWN_PROTOCOL:
                    found = netlink.unpack(message, rt.ROUTE.size)
                    network = netlink.ip_text(found.get(rt.RTA_DST, bytes(length)))
                    held.add((number(found[rt.RTA_TABLE]), f"{network}/{bits}"))
        return held

    def _router_entries(self, next_hops: set[tuple[str, str]]) -> Iterator[_Mismatch]:
        """A route by an L3 VNI needs its VTEP as a neighbour, and that neighbour's MAC in the tunnel."""
        tunnels = {link.master: link.name for link in self._tunnels.values()}
        routers = [(bridge, hop) for bridge, hop in next_hops if bridge in tunnels]
        neighbours = rt.read_neighbours(self._kernel) if routers else ()
        macs = {(self._names.get(one.index), ip_address(one.address)): one.mac for one in neighbours if one.address}
        for bridge, hop in routers:
            address = ip_address(hop)
            vtep = str((isinstance(address, IPv6Address) and address.ipv4_mapped) or address)
            if self._vteps.get((tunnels[bridge], macs.get((bridge, address), ""))) != vtep:
                problem = f"{tunnels[bridge]} has no working entry for the router at the VTEP {vtep}"
                yield _Mismatch(f"{tunnels[bridge]} leads to the routers of other VTEPs", problem)

    def _mac_entries(self) -> Iterator[_Mismatch]:
        """A missing entry only makes the tunnel flood. A wrong one cuts the host off."""
        tunnels = {str(link.kind.vni): name for name, link in self._tunnels.items() if isinstance(link.kind, Vxlan)}
        for vni, table in self._show("show evpn mac vni all json").items() if self._vteps else ():
            for mac, entry in table.get("macs", {}).items():
                right, held = entry.get("remoteVtep"), self._vteps.get((tunnels.get(vni, ""), mac))
                if entry.get("type") == "remote" and held and right not in (None, "0.0.0.0", held):
                    problem = f"{tunnels[vni]} sends frames for {mac} to {held}, though it is at {right}"
                    yield _Mismatch(f"{tunnels[vni]} sends each MAC to its VTEP", problem)

    def _show(self, command: str) -> dict[str, Any]:
        """FRR answers in prose, or with another shape, about a VRF that it does not know yet."""
        try:
            value = json.loads(self._session.vty("zebra").show(command).text, strict=False)
        except ValueError:
            return {}
        return (
            {key: one for key, one in value.items() if isinstance(one, list | dict)} if isinstance(value, dict) else {}
        )


def _hides_a_route(chosen: dict[str, Any], candidates: list[dict[str, Any]]) -> bool:
    discards = chosen.get("protocol") == "kernel" and any(hop.get("unreachable") for hop in chosen.get("nexthops", ()))
    return discards and chosen.get("distance") != 255 and any(one.get("protocol") != "kernel" for one in candidates)


def _listing(texts: list[str]) -> str:
    more = len(texts) - _MOST_NAMED
    return "; ".join(texts[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")
