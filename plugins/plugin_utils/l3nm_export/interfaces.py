"""An access as an OpenConfig subinterface."""

from __future__ import annotations

from dataclasses import dataclass

from ...module_utils.l3nm.attachment import Interface, address, local_name
from ...module_utils.l3nm.peering import protocol_families
from ...module_utils.l3nm.service import Access, Instance
from ...module_utils.yang.tree import Path
from .ledger import Ledger

_TYPES = {"port": "ethernetCsmacd", "lag": "ieee8023adLag", "loopback": "softwareLoopback"}


@dataclass(frozen=True)
class Subinterface:
    interface: str
    index: int

    @property
    def id(self) -> str:
        return f"{self.interface}.{self.index}" if self.index else self.interface

    @property
    def reference(self) -> dict[str, str | int]:
        return {"interface-ref/config/interface": self.interface, "interface-ref/config/subinterface": self.index}


def _interface(name: str) -> Path:
    return Path().child("openconfig-interfaces:interfaces/interface", name)


def write_access(ledger: Ledger, instance: Instance, access: Access) -> Subinterface | None:
    entry, place = access.entry, access.attachment
    if place.kind not in _TYPES:
        ledger.lose(entry.path, f"the whole access is left out: nothing says which interface stands for {place}")
        return None
    ledger.cover(entry, "interface-id", "vpn-network-access-type", "vpn-instance-profile", "status")
    interface = _interface(place.name)
    ledger.write(interface, {"config/type": _TYPES[place.kind]})
    if place.kind == "lag":
        ledger.cover(entry, "connection/lag-interface")
        ledger.write(interface, {"aggregation/config/lag-type": "LACP"})
        for member in entry.each("connection/lag-interface/member-link-list/member-link"):
            port = _interface(local_name(instance.device, member["name"]))
            ledger.write(port, {"config/type": _TYPES["port"], "ethernet/config/aggregate-id": place.name})
    # Outer 100 and inner 20 give 1000020, which no single tag does.
    index = place.tags[0] * 10000 + place.tags[1] if len(place.tags) == 2 else sum(place.tags)
    at = interface.child("subinterfaces/subinterface", index)
    ledger.write(at, {"config/description": entry["description"], "config/enabled": access.enabled})
    _encapsulation(ledger, access, at)
    for family, local in access.addresses.items():
        _addresses(ledger, access, at.child(family), local)
    _vrrp(ledger, access, at)
    return Subinterface(place.name, index)


def _encapsulation(ledger: Ledger, access: Access, at: Path) -> None:
    encapsulation, tags = access.entry.at("connection/encapsulation"), access.attachment.tags
    if tags or encapsulation["type"] == "untagged-int":
        ledger.cover(encapsulation, "type", "dot1q/cvlan-id", "qinq/svlan-id", "qinq/cvlan-id")
    if len(tags) == 1:
        ledger.write(at, {"vlan/match/single-tagged/config/vlan-id": tags[0]})
    elif tags:
        ledger.write(at.child("vlan/match/double-tagged/config"), {"outer-vlan-id": tags[0], "inner-vlan-id": tags[1]})


def _addresses(ledger: Ledger, access: Access, at: Path, local: Interface) -> None:
    ip = access.entry.at(f"ip-connection/{at.node.name}")
    # The customer's addresses are the customer's to set; here they only name neighbours.
    ledger.cover(ip, "local-address", "prefix-length", "primary-address", "address")
    ledger.write(at.child("addresses/address", str(local.ip)), {"config/prefix-length": local.network.prefixlen})
    mtu = access.entry["service/mtu"]
    if mtu is not None and (1280 if local.version == 6 else 68) <= mtu < 2**16:
        ledger.write(at, {"config/mtu": ledger.take(access.entry, "service/mtu")})
    if ip["address-allocation-type"] in ("static-address", "slaac"):
        ledger.cover(ip, "address-allocation-type")
    if ip["address-allocation-type"] == "slaac":
        ledger.write(at, {"router-advertisement/config/enable": True})
        ledger.write(at.child("router-advertisement/prefixes/prefix", str(local.network)))


def _vrrp(ledger: Ledger, access: Access, at: Path) -> None:
    for protocol in access.protocols("vrrp-routing"):
        vrrp = protocol.at("vrrp")
        if not vrrp.enabled:
            ledger.cover(protocol)
        elif vrrp["vrrp-group"] is not None:
            ledger.cover(protocol, "type", "vrrp/status", "vrrp/backup-peer", "vrrp/address-family")
            for family in protocol_families(access, vrrp):
                local = access.addresses[family]
                virtual = tuple(
                    one for one in vrrp["virtual-ip-address"] or () if address(one).version == local.version
                )
                if virtual:
                    ledger.cover(vrrp, "virtual-ip-address")
                    holder = at.child(f"{family}/addresses/address", str(local.ip))
                    settings = {
                        "config/virtual-address": virtual,
                        "config/priority": ledger.take(vrrp, "priority"),
                        "config/accept-mode": ledger.take(vrrp, "ping-reply"),
                    }
                    ledger.write(holder.child("vrrp/vrrp-group", ledger.take(vrrp, "vrrp-group")), settings)
