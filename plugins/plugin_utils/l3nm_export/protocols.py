"""The CE-PE routing of an access as OpenConfig protocols."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ...module_utils.l3nm import peering
from ...module_utils.l3nm.attachment import as_address
from ...module_utils.l3nm.entry import Entry
from ...module_utils.l3nm.identifiers import isis_net
from ...module_utils.l3nm.service import Access, Instance
from ...module_utils.yang.tree import Path
from .interfaces import Subinterface
from .ledger import Ledger

_ISIS_LEVELS = {"level-1": (1,), "level-2": (2,), "level-1-2": (1, 2)}


def protocol_path(vrf: Path, identifier: str) -> Path:
    return vrf.child("protocols/protocol", identifier, identifier)


@dataclass(frozen=True)
class ProtocolWriter:
    ledger: Ledger
    root: Entry
    instance: Instance
    access: Access
    vrf: Path
    subinterface: Subinterface
    router_id: str | None

    def write(self, *, has_bgp: bool) -> set[tuple[str, str]]:
        """Returns each protocol and family that now has routes to give to BGP."""
        for protocol in self.access.protocols("direct-routing"):
            self.ledger.cover(protocol, "type")
        if self.access.entry.at("oam/bfd") and not self.access.entry.at("oam/bfd").enabled:
            self.ledger.cover(self.access.entry, "oam/bfd")
        for protocol in self.access.protocols("bgp-routing"):
            if has_bgp:
                self._bgp(protocol)
            else:
                self.ledger.lose(protocol.path, "BGP needs an AS; set local-as, or give the filter local_as")
        writers = {"static-routing": self._static, "ospf-routing": self._ospf, "isis-routing": self._isis}
        return {one for kind, write in writers.items() for entry in self.access.protocols(kind) for one in write(entry)}

    def _bfd(self) -> dict[str, Any]:
        timers = peering.bfd_timers(self.root, self.access)
        if timers is None:
            return {}
        timer_leaves = ("desired-min-tx-interval", "required-min-rx-interval", "local-multiplier")
        self.ledger.cover(self.access.entry.at("oam/bfd"), "status", "profile", *timer_leaves)
        return {
            "enable-bfd/config/enabled": True,
            "enable-bfd/config/desired-minimum-tx-interval": timers.transmit,
            "enable-bfd/config/required-minimum-receive": timers.receive,
            "enable-bfd/config/detection-multiplier": timers.multiplier,
        }

    def _static(self, protocol: Entry) -> Iterator[tuple[str, str]]:
        take = self.ledger.take
        self.ledger.cover(protocol, "type")
        for route in peering.lan_prefixes(protocol):
            self.ledger.cover(route, "lan", "next-hop", "status")
            if not (route.enabled and self.access.enabled):
                self.ledger.cover(route)
                continue
            static = protocol_path(self.vrf, "STATIC").child("static-routes/static", route["lan"])
            tag = route["lan-tag"] or ""
            if tag.isascii() and tag.isdigit() and len(tag) <= 10 and int(tag) < 2**32:
                self.ledger.write(static, {"config/set-tag": int(take(route, "lan-tag"))})
            hop = {"discard": "DROP", "local-link": "LOCAL_LINK"}.get(route["next-hop"], route["next-hop"])
            settings = {"config/next-hop": hop, "config/metric": take(route, "metric")}
            settings["config/preference"] = take(route, "preference")
            if hop == "LOCAL_LINK" or ((gateway := as_address(hop)) and gateway.is_link_local):
                settings |= self.subinterface.reference
            if take(route, "bfd-enable"):
                settings |= self._bfd() or {"enable-bfd/config/enabled": True}
            self.ledger.write(static.child("next-hops/next-hop", f"{self.subinterface.id} {hop}"), settings)
            yield "STATIC", "ipv6" if ":" in route["lan"] else "ipv4"

    def _bgp(self, protocol: Entry) -> None:
        take, bgp = self.ledger.take, protocol.at("bgp")
        self.ledger.cover(protocol, "type", "bgp/status", "bgp/neighbor", "bgp/address-family")
        settings = {
            "config/enabled": bgp.enabled,
            "config/description": bgp["description"],
            "config/peer-as": take(bgp, "peer-as"),
            "config/local-as": take(bgp, "local-as"),
            "config/auth-password": self._md5_password(bgp),
            "timers/config/hold-time": take(bgp, "bgp-timers/hold-time"),
            "timers/config/keepalive-interval": take(bgp, "bgp-timers/keepalive"),
            "transport/config/local-address": take(bgp, "local-address"),
            "ebgp-multihop/config/enabled": True if bgp["multihop"] else None,
            "ebgp-multihop/config/multihop-ttl": take(bgp, "multihop"),
            "as-path-options/config/allow-own-as": take(bgp, "allow-own-as") or None,
            "as-path-options/config/replace-peer-as": take(bgp, "as-override") or None,
            **self._bfd(),
        }
        if bgp["bgp-max-prefix/violate-action"] == "restart" and (bgp["bgp-max-prefix/restart-timer"] or 0) < 2**16:
            self.ledger.cover(bgp, "bgp-max-prefix/violate-action")
            settings["timers/config/restart-time"] = take(bgp, "bgp-max-prefix/restart-timer")
        for peer, families in peering.bgp_neighbours(self.access, bgp).items():
            neighbour = protocol_path(self.vrf, "BGP").child("bgp/neighbors/neighbor", str(peer))
            self.ledger.write(neighbour, settings | self._policies(protocol))
            for family in families:
                at = neighbour.child("afi-safis/afi-safi", f"{family.upper()}_UNICAST")
                self.ledger.write(at, {"config/enabled": True})
                self.ledger.write(at.child(f"{family}-unicast"), self._bgp_family(bgp, family))

    def _policies(self, protocol: Entry) -> dict[str, Any]:
        self.ledger.cover(protocol, "routing-profiles")
        settings: dict[str, Any] = {}
        for direction in ("import", "export"):
            names = tuple(one["id"] for one in peering.routing_profiles(protocol, direction))
            # Without a policy OpenConfig rejects every route, and L3NM none.
            leaf = f"{direction}-policy" if names else f"default-{direction}-policy"
            settings[f"apply-policy/config/{leaf}"] = names or "ACCEPT_ROUTE"
        return settings

    def _md5_password(self, bgp: Entry) -> str | None:
        material = bgp.at("authentication/keying-material")
        if any(material.given(leaf) is not None for leaf in ("enable-ao", "ao-keychain", "sa")):
            return None
        key = peering.key(self.root, bgp)
        if key is None or key.algorithm not in (None, "md5"):
            return None
        self.ledger.cover(bgp, "authentication")
        return key.secret

    def _bgp_family(self, bgp: Entry, family: str) -> dict[str, Any]:
        limit, take = bgp.at("bgp-max-prefix"), self.ledger.take
        maximum = take(limit, "max-prefix")
        ceiling = self.instance.families[family].limit("bgp-routing") if family in self.instance.families else None
        if ceiling is not None and ceiling["protocol"] == "bgp-routing":
            maximum = min(maximum, ceiling["maximum-routes"])
            self.ledger.cover(ceiling)
        warns = limit["violate-action"] == "warning"
        if warns:
            self.ledger.cover(limit, "violate-action")
        return {
            "config/send-default-route": take(bgp, "send-default-route") or None,
            "prefix-limit/config/max-prefixes": maximum,
            "prefix-limit/config/warning-threshold-pct": round(Decimal(take(limit, "warning-threshold"))),
            "prefix-limit/config/prevent-teardown": warns or None,
        }

    def _ospf(self, protocol: Entry) -> Iterator[tuple[str, str]]:
        ospf = protocol.at("ospf")
        if not ospf.enabled:
            self.ledger.cover(protocol)
            return
        families = peering.protocol_families(self.access, ospf)
        if "ipv6" in families:
            self.ledger.lose(ospf.path.child("address-family"), "this release of OpenConfig has no OSPFv3")
        if "ipv4" in families:
            self.ledger.cover(protocol, "type", "ospf/status", "ospf/address-family")
            at = protocol_path(self.vrf, "OSPF").child("ospfv2")
            self.ledger.write(at, {"global/config/router-id": self.router_id})
            area = at.child("areas/area", self.ledger.take(ospf, "area-id"))
            settings = {"config/metric": self.ledger.take(ospf, "metric"), **self.subinterface.reference, **self._bfd()}
            self.ledger.write(area.child("interfaces/interface", self.subinterface.id), settings)
            yield "OSPF", "ipv4"

    def _isis(self, protocol: Entry) -> Iterator[tuple[str, str]]:
        isis, take = protocol.at("isis"), self.ledger.take
        if not isis.enabled:
            self.ledger.cover(protocol)
            return
        self.ledger.cover(protocol, "type", "isis/status", "isis/address-family")
        at = protocol_path(self.vrf, "ISIS").child("isis")
        self.ledger.write(at, {"global/config/net": (isis_net(take(isis, "area-address"), self.instance.host),)})
        interface = at.child("interfaces/interface", self.subinterface.id)
        settings = {"config/enabled": True, "config/passive": take(isis, "mode") == "passive"}
        self.ledger.write(interface, settings | self.subinterface.reference | self._bfd())
        for family in peering.protocol_families(self.access, isis):
            af = (family.upper(), "UNICAST")
            self.ledger.write(at.child("global/afi-safi/af", *af), {"config/enabled": True})
            self.ledger.write(interface.child("afi-safi/af", *af), {"config/enabled": True})
            for number in _ISIS_LEVELS[take(isis, "level") or "level-1-2"]:
                level = interface.child("levels/level", number)
                self.ledger.write(level, {"config/enabled": True})
                self.ledger.write(level.child("afi-safi/af", *af), {"config/metric": take(isis, "metric")})
            yield "ISIS", family
