"""Tenants, from VRFs, with their networks, leaks and routed ports."""

from __future__ import annotations

from collections import defaultdict

from .api import Row
from .networks import Networks, route_targets, subinterface_tag
from .origins import Part
from .snapshot import INTERFACES, VRFS, choice, id_of
from .topology import Topology, written


def read(topology: Topology) -> list[Part]:
    snapshot, selection, remarks = topology.snapshot, topology.selection, topology.remarks
    networks: dict[int | None, list[Part]] = defaultdict(list)
    for vrf_id, network in Networks(topology).read():
        networks[vrf_id].append(network)
    external: dict[int | None, list[Part]] = defaultdict(list)
    for port in topology.ports:
        if port["vrf"]:
            external[id_of(port["vrf"])].append(_external(port, topology))

    vrfs = {number: vrf for number, vrf in snapshot.vrfs.items() if number in networks or number in external}
    vnis = {number: selection.value(vrf, "l3vni") for number, vrf in vrfs.items()}
    targets = {number: route_targets(VRFS, vrf, vnis[number], topology) for number, vrf in vrfs.items()}
    exporters = {target: vrfs[number]["name"] for number, (target, _) in targets.items()}
    tenants = [Part([], name=selection.keys["bridged_tenant"], networks=networks[None])] if None in networks else []
    for number, vrf in vrfs.items():
        target, others = targets[number]
        tenant = Part(
            [remarks.api.page_of(VRFS, vrf)],
            name=vrf["name"],
            vni=vnis[number],
            description=vrf["description"],
            route_target=None if target == selection.usual_target(vnis[number]) else target,
            leak_from=sorted(exporters[other] for other in others if other in exporters),
            import_route_targets=[other for other in others if other not in exporters],
            networks=networks[number],
            external=external[number],
        )
        tenants.append(tenant)
    return sorted(tenants, key=lambda tenant: tenant["name"])


def _external(port: Row, topology: Topology) -> Part:
    physical = topology.snapshot.interfaces.get(id_of(port["parent"]) or 0, port)
    bond = topology.bond_names.get(physical["id"])
    if choice(physical, "type") == "lag" and not bond:
        topology.remarks.fault(INTERFACES, port, "is in a VRF, and its LAG is no bond")
    if port["tagged_vlans"] or port["l2vpn_termination"] or (port["untagged_vlan"] and not port["parent"]):
        topology.remarks.fault(INTERFACES, port, "is both routed and bridged; give one of them a subinterface")
    return Part(
        [topology.remarks.api.page_of(INTERFACES, port)],
        port=bond or written(physical),
        vlan=subinterface_tag(port, topology),
        addresses=sorted(topology.addresses[port["id"]]),
        description=port["description"],
        mtu=port["mtu"],
    )
