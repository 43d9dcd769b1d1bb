"""What services take from the rest of the node's configuration."""

from __future__ import annotations

from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.parts import Nve
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.routing import Bgp, L2Vni, L3Vni, RouterId


@dataclass(frozen=True)
class Core:
    nve: Nve | None
    asn: int | None  # of the default BGP instance
    router_id: str | None
    distinguishers: dict[str, Path | None]  # the RDs that other models use


def core_of(builder: PlanBuilder) -> Core:
    items = [item for part in builder.routing for item in part.items]
    bgp = next((item for item in items if isinstance(item, Bgp) and item.vrf is None), None)
    general = next((item.address for item in items if isinstance(item, RouterId) and item.vrf is None), None)
    # FRR has one VTEP address, so an NVE that already speaks EVPN comes first.
    speakers = {carried.vni.nve.name for carried in builder.layout.vnis.values() if carried.evpn}
    nves = [nve for nve in builder.layout.nves.values() if nve.encapsulation == "vxlan" and (nve.ipv4 or nve.ipv6)]
    nve = min(nves, key=lambda one: (one.name not in speakers, one.ipv4 is None, one.name), default=None)
    # The members of an anycast pair share the NVE's address, but not its bypass address.
    router_id = (bgp.router_id if bgp else None) or general or (nve.bypass_ipv4 or nve.ipv4 if nve else None)
    used = {item.rd: item.origin for item in items if isinstance(item, L2Vni | L3Vni) and item.rd}
    return Core(nve, bgp.asn if bgp else None, router_id, used)


def unsupported(path: Path, reason: str) -> YangError:
    return YangError(Fault(path, reason, "operation-not-supported"))
