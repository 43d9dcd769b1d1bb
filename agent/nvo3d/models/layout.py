"""Where the things that the models name ended up on Linux."""

from __future__ import annotations

from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.parts import Domain, Interface, Nve, Reference, Vni
from nvo3d.plan.names import stable_mac


@dataclass(frozen=True, slots=True)
class EvpnVni:
    """A VNI whose peers BGP finds. An RD of None and empty targets are left to FRR."""

    vni: int
    layer3: bool
    vrf: str | None  # the VRF link of an L3 VNI
    instance: str | None
    rd: str | None
    imports: tuple[str, ...]
    exports: tuple[str, ...]
    advertise_gateway: bool
    origin: Path
    primary: tuple[str, str] | None = None  # in an anycast pair, this member's own address and router MAC


@dataclass(frozen=True, slots=True)
class Tunnel:
    """One link that carries a VNI."""

    link: str
    source: str
    peer: str | None = None  # set where the link serves one peer


@dataclass(frozen=True, slots=True)
class CarriedVni:
    """A VNI with its links."""

    vni: Vni
    bridge: str | None
    tunnels: tuple[Tunnel, ...]
    instance: str | None = None
    evpn: EvpnVni | None = None
    layer3: bool = False


@dataclass
class Layout:
    vrfs: dict[str, str | None] = field(default_factory=dict)  # by OpenConfig instance; None is the default VRF
    bridges: dict[str, str] = field(default_factory=dict)  # by instance
    domains: list[Domain] = field(default_factory=list)
    nves: dict[str, Nve] = field(default_factory=dict)
    vnis: dict[int, CarriedVni] = field(default_factory=dict)
    interfaces: dict[Reference, Interface] = field(default_factory=dict)
    irbs: dict[str, str] = field(default_factory=dict)  # the bridge that each IRB became
    switches: dict[str, str] = field(default_factory=dict)  # where a bridge's name went to a VLAN link: its new one

    def switch(self, bridge: str) -> str:
        """The link that holds a bridge's ports."""
        return self.switches.get(bridge, bridge)

    def link(self, interface: str, subinterface: int | None = None) -> str | None:
        """The link of a configured interface, subinterface or IRB."""
        found = self.interfaces.get((interface, subinterface))
        return None if found is None else self.irbs.get(found.link.name, found.link.name)

    @property
    def vni_bridges(self) -> dict[int, str]:
        """The bridge of each L2 VNI."""
        return {number: one.bridge for number, one in self.vnis.items() if one.bridge and not one.layer3}

    @property
    def evpn(self) -> list[EvpnVni]:
        return [carried.evpn for carried in self.vnis.values() if carried.evpn]

    @staticmethod
    def router_mac(address: str) -> str:
        """The MAC for routed traffic to the VTEP with that address. An anycast pair shares it, and reboots keep it."""
        return stable_mac("router", address)
