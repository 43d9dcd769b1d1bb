"""Load a fabric, check all of it, and report every fault at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

from ...module_utils.yang import text
from .. import platforms
from .compile import compiler, expected
from .format import definition, spreadsheets, yaml_text
from .format.faults import FabricError, Fault, Findings
from .format.kinds import Entry, keyword
from .intent import Fabric, design, flooding, peering, services, topology, unmanaged

MAX_FILE_BYTES = 64 * 2**20
VAULT_HEADER = "$ANSIBLE_VAULT;"

Row = TypeVar("Row")


@dataclass(frozen=True)
class Files:
    """How the files of a fabric are read."""

    directory: Path = Path()
    encoding: str | None = None  # the code page of those that are not Unicode
    decrypt: yaml_text.Decrypt | None = None

    def read(self, name: str) -> str:
        try:
            with (self.directory / name).open("rb") as file:
                octets = file.read(MAX_FILE_BYTES + 1)
            if len(octets) > MAX_FILE_BYTES:
                raise ValueError(f"is larger than {MAX_FILE_BYTES >> 20} MB")
            if octets.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                raise ValueError("is a workbook or an archive; save the sheet as CSV")
            content = self._decode(octets)
            if not content.startswith(VAULT_HEADER):
                return content
            if self.decrypt is None:
                raise ValueError("is encrypted, and needs a vault password")
            return self._decode(self.decrypt(content).encode(errors="surrogateescape"))
        except OSError as fault:
            raise FabricError(Fault(name, f"cannot be read: {fault.strerror}")) from None
        except ValueError as fault:
            raise FabricError(Fault(name, str(fault))) from None

    def _decode(self, octets: bytes) -> str:
        """Bytes of an unknown code page do no harm in comments and notes. The readers refuse them in values."""
        if not self.encoding and not text.detect(octets):
            octets = octets.decode(errors="replace").encode()
        return text.decode(octets, self.encoding)


def load_file(path: str | Path, encoding: str | None = None, decrypt: yaml_text.Decrypt | None = None) -> Fabric:
    return check(*read_file(path, encoding, decrypt))


def read_file(path: str | Path, encoding: str | None, decrypt: yaml_text.Decrypt | None) -> tuple[Any, Files, Findings]:
    findings = Findings()
    document = yaml_text.parse(Files(Path(), encoding, decrypt).read(str(path)), str(path), findings, decrypt)
    if isinstance(document, dict) and list(document) == ["fabric"]:  # a variables file serves as well
        document = document["fabric"]
    return document, Files(Path(path).parent, encoding, decrypt), findings


def load(document: Any, files: Files | None = None) -> Fabric:
    return check(document, files or Files(), Findings())


def names_netbox(document: Mapping[Any, Any]) -> bool:
    return any(keyword(key) == "netbox" and value is not None for key, value in document.items())


def check(given: Any, files: Files, findings: Findings) -> Fabric:
    if not isinstance(given, Mapping):
        raise FabricError(Fault("fabric", "must be a mapping with the keys name, nodes, links and tenants"))
    if names_netbox(given):
        from ..netbox import source as netbox  # late, since Ansible compiles all that a task imports at each run

        return netbox.load(given, files.directory, findings, lambda plain: check(plain, files, findings))
    document = cast(Entry, definition.FABRIC.read(given, "", findings))
    for field in definition.FABRIC.fields:
        if field.kind in (definition.UNDERLAY, definition.OVERLAY, definition.POOLS) and document[field.name] is None:
            document[field.name] = _all_refused(field.kind.read({}, field.name, findings))
    chosen = design.read(document, findings)
    earlier = len(findings.faults)
    links = [*(document["links"] or ()), *_rows(document["links_csv"], spreadsheets.links, files, findings)]
    complete = len(findings.faults) == earlier and not any(map(document.refused, ("links", "links_csv")))
    nodes = topology.read(document, links, chosen, findings, complete=complete)
    topology_is_sound = all(fault.place.startswith("tenants") for fault in findings.faults)
    ports = list(_rows(document["ports_csv"], spreadsheets.ports, files, findings))
    tenants = services.read(document, ports, nodes, chosen, findings)
    fabric = Fabric(
        name=document["name"],
        description=document["description"],
        underlay=chosen.underlay,
        overlay=chosen.overlay,
        nodes=nodes.nodes,
        links=nodes.links,
        bonds=nodes.bonds,
        tenants=tenants,
        tunnel_mtu=nodes.room.left if nodes.room else 0,
    )
    if topology_is_sound:
        unmanaged.check(fabric, findings)
        peering.check_reach(fabric, findings)
        flooding.check(fabric, findings)
    for platform, its_nodes in () if findings.faults else platforms.in_use(fabric):
        platform.check(document, fabric, its_nodes, findings)
    compiler.check_raw_config(fabric, findings)
    findings.raise_faults()
    _warn(fabric, findings)
    return replace(fabric, warnings=tuple(findings.warnings))


def _all_refused(section: Any) -> Entry:
    """Stands in for a section that could not be read, so that its defaults cause no further faults."""
    section.given = set(section)
    section.update(dict.fromkeys(section))
    return section


def _rows(
    names: list[str] | None, reader: Callable[[str, str, Findings], Iterator[Row]], files: Files, findings: Findings
) -> Iterator[Row]:
    for name in names or ():
        try:
            yield from reader(files.read(name), name, findings)
        except FabricError as error:
            findings.faults.update(dict.fromkeys(error.faults))


def _warn(fabric: Fabric, findings: Findings) -> None:
    if any(secret.startswith("{{") for secret in fabric.secrets):
        findings.warn("", "a password starts with {{. A fabric file is not a template; use !vault for secrets")
    for node in fabric.managed.values():
        if (
            node.role == "hypervisor"
            and fabric.underlay.protocol == "ospf"
            and len(peering.neighbors(fabric, node)) > 1
        ):
            why = "OSPF can only make it the last choice; ebgp and isis rule it out"
            findings.warn(f"nodes[{node.name}]", f"carries others' traffic if no other path is left: {why}")
    for network in fabric.networks:
        for attachment in network.attachments:
            node = fabric.nodes[attachment.port.node]
            if node.drained and not (attachment.bond and fabric.bonds[attachment.bond].esi):
                findings.warn(
                    f"nodes[{node.name}]", "is drained, but has single-homed servers, which still depend on it"
                )
    for tenant in fabric.tenants.values():
        borders = [fabric.nodes[port.port.node] for port in tenant.external]
        for port, node in zip(tenant.external, borders, strict=True):
            for summary in port.summaries:
                if not expected.has_parts(fabric, tenant, summary):
                    remark = f"the summary {summary} on {port.port} holds none of the tenant's subnets or static routes"
                    findings.warn(f"tenants[{tenant.name}].external", remark)
            if node.drained and all(one.drained for one in borders):
                findings.warn(f"nodes[{node.name}]", f"is drained, but {tenant.name} has no other way to the outside")
            elif node.drained and not port.neighbors:
                advice = "the router there keeps sending to it until its static routes are changed"
                findings.warn(f"nodes[{node.name}]", f"is drained, but {port.port} has no BGP: {advice}")
