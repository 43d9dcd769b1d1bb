"""What the daemons know, from their show commands."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from ipaddress import IPv4Address, IPv6Address, ip_address
from pathlib import Path
from typing import Any, Literal

from nvo3d.frr.vty import NoAnswerError, Vty
from nvo3d.plan.live import SegmentRole
from nvo3d.plan.live_routing import (
    Adjacency,
    BfdSession,
    BgpSession,
    NextHop,
    PrefixCounts,
    Route,
    VrrpState,
)

_FAMILIES = {"ipv4Unicast": "ipv4", "ipv6Unicast": "ipv6", "l2VpnEvpn": "evpn"}
_BGP_STATES = ("IDLE", "CONNECT", "ACTIVE", "OPENSENT", "OPENCONFIRM", "ESTABLISHED")


class LiveFrr:
    """Implements LiveRouting."""

    def __init__(self, run_dir: Path) -> None:
        self._run_dir = run_dir
        self._texts: dict[str, str] = {}

    def bgp_sessions(self, vrf: str | None) -> Mapping[str, BgpSession]:
        peers = self._json("bgpd", f"show bgp vrf {vrf or 'default'} neighbors json", {})
        return {name: _bgp_session(name, peer) for name, peer in peers.items() if isinstance(peer, dict)}

    def adjacencies(
        self, vrf: str | None, protocol: Literal["ospf", "ospf6", "isis", "pim", "pim6"]
    ) -> tuple[Adjacency, ...]:
        readers = {"ospf": self._ospf, "ospf6": self._ospf6, "isis": self._isis, "pim": self._pim, "pim6": self._pim6}
        return tuple(readers[protocol](f"vrf {vrf} " if vrf else ""))

    def rip_peers(self, vrf: str | None, family: str) -> tuple[str, ...]:
        daemon, start = ("ripd", "show ip rip") if family == "ipv4" else ("ripngd", "show ipv6 ripng")
        sources = self._text(daemon, f"{start} vrf {vrf or 'default'} status").partition("Information Sources:")[2]
        return tuple(re.findall(r"^ {4}(\d+(?:\.\d+){3}|[0-9a-f]*:[0-9a-f:]+)\s", sources, re.MULTILINE))

    def msdp_sessions(self, vrf: str | None) -> tuple[str, ...]:
        peers = self._json("pimd", f"show ip msdp vrf {vrf or 'default'} peer json", {})
        return tuple(name for name, one in peers.items() if isinstance(one, dict) and one.get("state") == "established")

    def routes(self, vrf: str | None, family: str) -> tuple[Route, ...]:
        command = f"show {'ip' if family == 'ipv4' else 'ipv6'} route vrf {vrf or 'default'} json"
        return tuple(
            Route(
                prefix,
                route.get("protocol", ""),
                route.get("installed", False),
                tuple(
                    NextHop(hop.get("ip"), hop.get("interfaceName"))
                    for hop in route.get("nexthops", ())
                    if hop.get("fib")
                ),
            )
            for prefix, candidates in self._json("zebra", command, {}).items()
            if isinstance(candidates, list)
            for route in candidates
            if route.get("selected")
        )

    def bfd_sessions(self) -> tuple[BfdSession, ...]:
        return tuple(
            BfdSession(
                None if peer.get("vrf", "default") == "default" else peer["vrf"],
                peer["peer"],
                {"up": "UP", "init": "INIT", "shutdown": "ADMIN_DOWN"}.get(peer.get("status"), "DOWN"),
                peer.get("interface"),
                peer.get("local"),
                peer.get("id", 0),
            )
            for peer in self._json("bfdd", "show bfd peers json", [])
        )

    def vrrp(self) -> tuple[VrrpState, ...]:
        return tuple(
            VrrpState(group["interface"], group["vrid"], f"ip{family}", group[family]["status"].upper())
            for group in self._json("vrrpd", "show vrrp json", [])
            for family in ("v4", "v6")
            if group.get(family, {}).get("addresses")
        )

    def segments(self) -> Mapping[str, SegmentRole]:
        return {
            segment["accessPort"]: SegmentRole(
                "nonDF" not in segment.get("flags", ()),
                tuple(sorted(peer["vtep"] for peer in segment.get("vteps", ()))),
            )
            for segment in self._json("zebra", "show evpn es detail json", [])
            if "accessPort" in segment
        }

    def l3_vnis(self) -> Mapping[int, bool]:
        vrfs = self._json("zebra", "show vrf vni json", {}).get("vrfs", ())
        return {vrf["vni"]: vrf.get("state") == "Up" for vrf in vrfs if "vni" in vrf}

    def unresolved_vteps(self) -> dict[str, tuple[str, set[IPv4Address | IPv6Address]]]:
        """By VRF: the bridge of its L3 VNI, and the next hops on it for which zebra has no router MAC."""
        used: dict[str, set[str]] = {}
        for address, link in re.findall(r"via (\S+), (\S+) .*onlink", self._text("zebra", "show nexthop-group rib")):
            used.setdefault(link, set()).add(address)
        found = {}
        for vrf in self._json("zebra", "show vrf vni json", {}).get("vrfs", ()) if used else ():
            hops = self._json("zebra", "show evpn next-hops vni all json", {}).get(str(vrf.get("vni")), {})
            macs = self._json("zebra", "show evpn rmac vni all json", {}).get(str(vrf.get("vni")), {})
            known = {
                ip_address(name) for name, hop in hops.items() if isinstance(hop, dict) and hop.get("routerMac") in macs
            }
            if missing := set(map(ip_address, used.get(vrf.get("sviIntf"), ()))) - known:
                found[vrf["vrf"]] = vrf["sviIntf"], missing
        return found

    def _ospf(self, vrf: str) -> Iterator[Adjacency]:
        reply = self._json("ospfd", f"show ip ospf {vrf}neighbor json", {})
        table = reply.get("neighbors") or reply.get(vrf[4:-1] or "default", {}).get("neighbors", {})
        for router_id, neighbours in table.items():
            for one in neighbours:
                state = (one.get("nbrState") or one.get("state", "")).partition("/")[0].upper()
                address = one.get("ifaceAddress") or one.get("address")
                yield Adjacency(
                    one["ifaceName"].partition(":")[0], router_id, state in ("FULL", "2-WAY"), state, address
                )

    def _ospf6(self, vrf: str) -> Iterator[Adjacency]:
        for one in self._json("ospf6d", f"show ipv6 ospf6 {vrf}neighbor json", {}).get("neighbors", ()):
            state = one["state"].upper()
            yield Adjacency(one["interfaceName"], one["neighborId"], state in ("FULL", "TWOWAY"), state)

    def _isis(self, vrf: str) -> Iterator[Adjacency]:
        # The JSON form of 8.4 keeps only one adjacency of each link.
        names = self._text("isisd", f"show isis {vrf}hostname")
        system_ids = {name: system for system, name in re.findall(r"((?:[0-9a-f]{4}\.){2}[0-9a-f]{4}) +(\S+)", names)}
        table = self._text("isisd", f"show isis {vrf}neighbor")
        for name, link, level, state in re.findall(r"^ +(\S+) +(\S+) +([123]) +([A-Z]\w+) ", table, re.MULTILINE):
            yield Adjacency(link, system_ids.get(name, name), state == "Up", state.upper(), level=int(level))

    def _pim6(self, vrf: str) -> Iterator[Adjacency]:
        return self._pim(vrf, "pim6d", "ipv6")

    def _pim(self, vrf: str, daemon: str = "pimd", family: str = "ip") -> Iterator[Adjacency]:
        for link, neighbours in self._json(daemon, f"show {family} pim {vrf}neighbor json", {}).items():
            if isinstance(neighbours, dict):
                yield from (Adjacency(link, address, True, "UP", address) for address in neighbours)

    def _text(self, daemon: str, command: str) -> str:
        if command not in self._texts:
            try:
                with Vty(self._run_dir, daemon) as vty:
                    self._texts[command] = vty.show(command).text
            except NoAnswerError:
                self._texts[command] = ""
        return self._texts[command]

    def _json(self, daemon: str, command: str, empty: Any) -> Any:
        """FRR answers in prose, or with another shape, when a VRF or an instance does not exist."""
        try:
            value = json.loads(self._text(daemon, command), strict=False)
        except ValueError:
            return empty
        return value if isinstance(value, type(empty)) else empty


def _bgp_session(name: str, peer: dict[str, Any]) -> BgpSession:
    state = peer.get("bgpState", "").upper()
    established = state == "ESTABLISHED"
    offered = peer.get("neighborCapabilities", {}).get("multiprotocolExtensions", {})
    families = {
        _FAMILIES[family]: PrefixCounts(
            established and bool(offered.get(family, {}).get("advertisedAndReceived")),
            counts.get("acceptedPrefixCounter", 0),
            counts.get("sentPrefixCounter", 0),
        )
        for family, counts in peer.get("addressFamilyInfo", {}).items()
        if family in _FAMILIES
    }
    router_id, host_name = peer.get("remoteRouterId"), peer.get("hostname")
    return BgpSession(
        name,
        state if state in _BGP_STATES else "IDLE",
        remote_as=peer.get("remoteAs") or None,
        remote_router_id=None if router_id == "0.0.0.0" else router_id,
        # The peer chose this text.
        remote_host_name=re.sub(r"[^ -~]", "?", host_name) if host_name not in (None, "Unknown") else None,
        remote_address=peer.get("hostForeign") if established else None,
        local_address=peer.get("hostLocal") if established else None,
        established_at=peer.get("bgpTimerUpEstablishedEpoch"),
        transitions=peer.get("connectionsEstablished", 0),
        last_reset=peer.get("lastNotificationReason") or peer.get("lastResetDueTo"),
        dynamic="peerSubnetRangeGroup" in peer,
        families=families,
    )
