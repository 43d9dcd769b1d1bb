"""L3NM services as the OpenConfig configuration of one router."""

from __future__ import annotations

from dataclasses import dataclass

from ...module_utils.l3nm import peering
from ...module_utils.l3nm.attachment import ne_id
from ...module_utils.l3nm.entry import ACTIVE_PROFILES, Entry
from ...module_utils.l3nm.identifiers import RD_MODES, plain
from ...module_utils.l3nm.resolution import resolve
from ...module_utils.l3nm.service import Instance, Service
from ...module_utils.yang.errors import Fault, YangError
from ...module_utils.yang.tree import Path, Tree
from ...module_utils.yang.values import nearest
from .interfaces import write_access
from .ledger import Ledger
from .protocols import ProtocolWriter, protocol_path


@dataclass(frozen=True)
class Router:
    """The router to write for, and what only the caller can know about it."""

    ne_id: str
    local_as: int | None = None
    router_id: str | None = None
    overlay_endpoint: str | None = None


def export(config: Tree, router: Router) -> tuple[Tree, list[Fault]]:
    """The router's OpenConfig, and each setting of the services that it does not express."""
    services = resolve(config)
    mine = [
        (service, instance)
        for service in services
        for instance in service.instances
        if router.ne_id in (ne_id(instance.node), instance.host)
    ]
    if not mine:
        known = sorted({ne_id(instance.node) for service in services for instance in service.instances})
        hint = nearest(router.ne_id, known) or f"; they name {', '.join(known) or 'none'}"
        raise YangError(Fault(None, f"no vpn-node has the ne-id {router.ne_id}{hint}"))
    ledger, sources = Ledger(), []
    distinguishers: set[str] = set()
    for service, instance in mine:
        alone = sum(other is service for other, _ in mine) == 1
        _Vrf(ledger, Entry.root(config), router, service, instance, alone).write(distinguishers)
        general = {name: value for name, value in service.entry.data.items() if name not in _PER_NODE}
        sources += [Entry(general, service.entry.path), *instance.levels[1:], instance.node]
    return ledger.config, ledger.losses(sources)


_PER_NODE = ("vpn-nodes", "vpn-instance-profiles")


@dataclass(frozen=True)
class _Vrf:
    ledger: Ledger
    root: Entry
    router: Router
    service: Service
    instance: Instance
    alone: bool  # the service's only VRF on this router

    @property
    def at(self) -> Path:
        parts = [self.instance.node["vpn-node-id"], *(level["profile-id"] for level in self.instance.levels[:1])]
        name = "-".join([self.service.id, *([] if self.alone else parts)])
        return Path().child("openconfig-network-instance:network-instances/network-instance", name)

    @property
    def router_id(self) -> str | None:
        return self.instance.router_id or self.router.router_id

    def write(self, distinguishers: set[str]) -> None:
        ledger, instance = self.ledger, self.instance
        ledger.cover(self.service.entry, "vpn-service-topology", "status")
        ledger.cover(instance.node, "ne-id", "local-as", "router-id", "status")
        for level in instance.levels:
            ledger.cover(
                level, "local-as", *RD_MODES, "router-id" if ACTIVE_PROFILES in level.path.node.path else "role"
            )
            for family in level.each("address-family"):
                ledger.cover(family, "vpn-targets")
        description = instance.node["description"] or self.service.entry["vpn-description"]
        settings = {"config/type": "L3VRF", "config/description": description, "config/router-id": self.router_id}
        ledger.write(self.at, settings)
        self._transport(distinguishers)
        self._limits()
        self._routing()
        if (
            self.service.keeps_apart(instance.role)
            and sum(one.attachment.kind != "loopback" for one in instance.accesses) > 1
        ):
            reason = "its accesses share a VRF, so they reach each other; give each its own vpn-node and RD"
            ledger.lose(instance.levels[-1].path.child("role"), reason)

    def _transport(self, distinguishers: set[str]) -> None:
        ledger, instance = self.ledger, self.instance
        transport = self.service.entry.at("underlay-transport")
        if instance.rd is None:
            ledger.cover(transport)
            return
        typed = instance.rd.value(self.router_id)
        if typed is None:
            ledger.lose(instance.rd.path, "this RD needs a router id; set router-id, or give the filter router_id")
        elif typed in distinguishers:
            raise YangError(Fault(instance.rd.path, f"two VRFs of this router would have RD {plain(typed)}; set rd"))
        else:
            distinguishers.add(typed)
        rd = plain(typed) if typed else None
        if len({(one.imports, one.exports) for one in instance.families.values()}) > 1:
            message = "OpenConfig has one set of route targets for a VRF; give both families the same"
            raise YangError(instance.levels[0].fault("address-family", message, "operation-not-supported"))
        targets = {
            "import-export-policy/config/import-route-target": tuple(sorted(map(plain, instance.imports))) or None,
            "import-export-policy/config/export-route-target": tuple(sorted(map(plain, instance.exports))) or None,
        }
        ledger.write(self.at, {"config/route-distinguisher": rd})
        ledger.write(self.at.child("inter-instance-policies"), targets | self._policies())
        if "vxlan-trans" not in (transport["protocol"] or ("vxlan-trans",)):
            return
        ledger.cover(transport)
        endpoint = self.router.overlay_endpoint
        settings = {
            "config/encapsulation-type": "VXLAN",
            "config/route-distinguisher": rd,
            "vxlan/config/vni": self.service.vni,
            "vxlan/config/overlay-endpoint-network-instance": "default" if endpoint else None,
            "vxlan/config/overlay-endpoint": endpoint,
        }
        if self.alone:
            ledger.write(self.at.child("evpn/evpn-instances/evpn-instance", str(self.service.vni)), settings | targets)
        else:
            ledger.lose(transport.path, "the service has several VRFs on this router, and they cannot share its L3 VNI")

    def _policies(self) -> dict[str, tuple[str, ...]]:
        settings: dict[str, tuple[str, ...]] = {}
        for leaf in ("import-policy", "export-policy"):
            holders = [
                one.import_policy if leaf == "import-policy" else one.export_policy
                for one in self.instance.families.values()
            ]
            names = {holder[leaf] if holder else None for holder in holders}
            if len(names) > 1:
                for holder in filter(None, holders):
                    self.ledger.lose(holder.path.child(leaf), "OpenConfig has one policy for both families of a VRF")
            elif name := names.pop():
                settings[f"apply-policy/config/{leaf}"] = (name,)
        return settings

    def _limits(self) -> None:
        for name, family in self.instance.families.items():
            overall = next((one for one in family.limits if one["protocol"] == "any-routing"), None)
            if overall is not None:
                limit = self.at.child("route-limits/route-limit", name.upper())
                self.ledger.write(limit, {"config/maximum": overall["maximum-routes"]})
                for one in family.limits:
                    if one["protocol"] == "any-routing":
                        self.ledger.cover(one)

    def _routing(self) -> None:
        ledger, instance = self.ledger, self.instance
        asn = instance.local_as or self.router.local_as
        sources: set[tuple[str, str]] = set()
        for access in instance.accesses:
            if (subinterface := write_access(ledger, instance, access)) is None:
                continue
            member = {"config/interface": subinterface.interface, "config/subinterface": subinterface.index}
            ledger.write(self.at.child("interfaces/interface", subinterface.id), member)
            writer = ProtocolWriter(ledger, self.root, instance, access, self.at, subinterface, self.router_id)
            sources |= writer.write(has_bgp=asn is not None)
        sources |= {("DIRECTLY_CONNECTED", family) for family in instance.families if self._advertises_subnets(family)}
        if asn is None:
            if instance.rd:
                reason = (
                    "the VRF advertises nothing, because BGP needs an AS; set local-as, or give the filter local_as"
                )
                ledger.lose(instance.node.path.child("local-as"), reason)
            return
        bgp = protocol_path(self.at, "BGP").child("bgp/global")
        ledger.write(bgp, {"config/as": asn, "config/router-id": self.router_id})
        for family in instance.families:
            ledger.write(bgp.child("afi-safis/afi-safi", f"{family.upper()}_UNICAST"), {"config/enabled": True})
        for source, family in sorted(sources):
            self._connect(source, "BGP", family)
            if source in ("OSPF", "ISIS"):
                self._connect("BGP", source, family)

    def _advertises_subnets(self, family: str) -> bool:
        """A table connection is all or nothing, so one access that wants its subnet advertised decides."""
        accesses = [one for one in self.instance.accesses if family in one.addresses]
        wanted = {peering.advertises_subnet(one, family) for one in accesses}
        for access in accesses:
            if len(wanted) == 1 or peering.advertises_subnet(access, family):
                for protocol in access.protocols("bgp-routing"):
                    self.ledger.cover(protocol, "bgp/redistribute-connected")
        return True in wanted

    def _connect(self, source: str, destination: str, family: str) -> None:
        for protocol in (source, destination):
            self.ledger.write(protocol_path(self.at, protocol))
            self.ledger.write(self.at.child("tables/table", protocol, family.upper()))
        connection = self.at.child("table-connections/table-connection", source, destination, family.upper())
        self.ledger.write(connection, {"config/default-import-policy": "ACCEPT_ROUTE"})
