"""A fabric that has the key `netbox`: read NetBox, lay the file over it, and check the result as any other."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..fabric.format import definition
from ..fabric.format.faults import FabricError, Findings
from ..fabric.format.kinds import keyword
from ..fabric.intent import Fabric
from . import merge, plain_file, selection, tenants
from .api import Api, NetBoxError
from .origins import Origins, Part, Remarks, port_name
from .selection import Selection, spelt
from .snapshot import GROUPS, INTERFACES, Reader
from .topology import Topology


@dataclass(frozen=True)
class Reading:
    parts: Part
    topology: Topology = field(compare=False)


def load(document: Mapping[Any, Any], directory: Path, findings: Findings, check: Callable[[Any], Fabric]) -> Fabric:
    """`check` loads a fabric that has no key `netbox`."""
    chosen = selection.read(spelt(document), findings)
    api = chosen.connect(directory, findings)
    # NetBox has no snapshots, and its change log may be hidden from the token or busy with other sites.
    reading = _read(api, chosen)
    if _read(api, chosen) != reading:
        raise NetBoxError("the fabric was edited during the read; run again")
    topology, plain = reading.topology, reading.parts
    findings.warnings.update(topology.remarks.findings.warnings)

    own = {key: value for key, value in document.items() if keyword(key) != "netbox"}
    merge.merge(plain, own, definition.FABRIC, "", findings)
    ports = {port_name(row): api.page_of(INTERFACES, row) for row in topology.snapshot.interfaces.values()}
    origins, located = Origins(plain, definition.FABRIC, ports), set(findings.warnings)
    try:
        fabric = check(plain)
    except FabricError as error:
        raise FabricError(*map(origins.locate, error.faults)) from None
    _check_link_addresses(fabric, topology)
    warnings = tuple(one if one in located else origins.locate_warning(one) for one in fabric.warnings)
    return replace(fabric, warnings=warnings, from_netbox=plain_file.anchored(plain, directory))


def _read(api: Api, chosen: Selection) -> Reading:
    snapshot, remarks = Reader(api, chosen).read(), Remarks(api)
    topology = Topology(snapshot, chosen, remarks)
    parts = Part([], nodes=topology.nodes(), links=list(topology.links()), bonds=topology.bonds())
    parts.update(Part([], tenants=tenants.read(topology)))
    remarks.findings.raise_faults()
    if snapshot.group and not any("networks" in tenant for tenant in parts.get("tenants", ())):
        raise NetBoxError(
            f"no VLAN of {api.page_of(GROUPS, snapshot.group)} that is in use has an L2VPN or a VNI. If NetBox is to "
            "give no networks, set netbox.vlan_group to none"
        )
    return Reading(parts, topology)


def _check_link_addresses(fabric: Fabric, topology: Topology) -> None:
    """A link has only a subnet, from which the addresses follow. NetBox must not show others."""
    for link in fabric.links:
        for port, address in ((link.a, link.a_address), (link.b, link.b_address)):
            theirs, interface = topology.link_addresses.get(str(port), (address, {}))
            if theirs != address:
                rule = "the upper node has the subnet's first address, and the lower node its second"
                topology.remarks.fault(INTERFACES, interface, f"has {theirs}, and would get {address}: {rule}")
    topology.remarks.findings.raise_faults()
