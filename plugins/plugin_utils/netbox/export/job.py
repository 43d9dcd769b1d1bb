"""`netbox_export`: write a fabric file into NetBox, and prove that reading it back gives the same configuration."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import platforms
from ...fabric import loader, output
from ...fabric.format import definition, spreadsheets
from ...fabric.format.faults import FabricError, Fault, Findings
from ...fabric.format.kinds import Entry, keyword
from ...fabric.format.netbox_keys import NONE
from ...fabric.intent import Fabric
from .. import plain_file, selection
from ..api import NetBoxError
from .catalog import Catalog
from .changes import Changes
from .devices import Devices
from .entries import FileEntry
from .services import Services

COMMENT = "Nodes, cables and services come from NetBox. This file has the design, the secrets and all else."


@dataclass(frozen=True)
class Export:
    warnings: tuple[str, ...]
    changes: list[str]
    file_changed: bool


def run(given: Any, files: loader.Files, findings: Findings, dest: Path, *, check: bool = False) -> Export:
    """`dest` gets what NetBox cannot hold."""
    if not isinstance(given, Mapping) or not loader.names_netbox(given):
        raise NetBoxError("is missing; add the site to write to, as in netbox: {site: dc1}")
    document = selection.spelt(given)
    if "nodes" not in document:
        raise FabricError(Fault("nodes", "is missing; netbox_export takes a whole fabric, with the key netbox added"))
    chosen = selection.read(document, findings)
    api = chosen.connect(files.directory, findings)
    fabric = loader.check({key: one for key, one in given.items() if keyword(key) != "netbox"}, files, findings)

    changes = Changes(api)
    remainder = _plan(Catalog(changes, chosen), fabric, FileEntry(document, definition.FABRIC), files)
    if dest.parent != files.directory.absolute():
        remainder = plain_file.anchored(remainder, files.directory)
    planned = [str(one) for one in changes.pending()]
    text = plain_file.text(remainder, COMMENT)
    if dest.exists() and dest.read_text(errors="replace") != text:
        # It may have been edited since, or be the very file that is exported.
        raise FabricError(Fault(str(dest), "exists, with other content; move it away, or set netbox_export_dest"))
    # The file first: if it cannot be written, NetBox is left alone.
    file_changed = output.write(dest, text, private=True, check=check)
    if not check:
        changes.apply()
    if not (check and planned):
        _compare(fabric, remainder, files)
    in_clear = [f"{dest} has passwords that are not vault values"] if any(one in text for one in fabric.secrets) else []
    return Export((*fabric.warnings, *in_clear), planned, file_changed)


def _plan(catalog: Catalog, fabric: Fabric, document: FileEntry, files: loader.Files) -> dict[str, Any]:
    devices = Devices(catalog, fabric)
    for node in document.entries("nodes"):
        devices.node(node)
    devices.links(_links(document, files))
    for bond in document.entries("bonds"):
        devices.bond(bond)
    services = Services(catalog, devices, fabric, document)
    services.write()
    catalog.remarks.findings.raise_faults()
    remainder = document.remainder()
    if not services.vlans:
        remainder["netbox"] = selection.spelt(remainder["netbox"]) | {"vlan_group": NONE}
    return remainder


def _links(document: FileEntry, files: loader.Files) -> list[Entry]:
    """All links. One that has further keys also stays in the file, whole, since a link there replaces NetBox's."""
    links = list(document["links"] or ())
    for entry in document.entries("links"):
        for key in entry.left if entry.left <= {"ends", "prefix", "mtu"} else ():
            entry.take(key)
    for name in document.take("links_csv") or ():
        links += spreadsheets.links(files.read(name), name, Findings())
    return links


def _compare(fabric: Fabric, remainder: dict[str, Any], files: loader.Files) -> None:
    state = "NetBox holds the whole file, and nothing was deleted"
    try:
        back = loader.load(remainder, files)
    except FabricError as error:
        raise FabricError(Fault("netbox", f"{state}, but reading it back fails"), *error.faults) from None
    differing = sorted({name.rpartition(".")[0] for name, _ in _node_files(fabric) ^ _node_files(back)})
    if differing:
        more = f" and {len(differing) - 5} more" if len(differing) > 5 else ""
        raise NetBoxError(
            f"{state}. With what else it has, it gives another configuration to {', '.join(differing[:5])}{more}. "
            "Build both files to compare them"
        )


def _node_files(fabric: Fabric) -> set[tuple[str, str]]:
    in_use = platforms.in_use(fabric)
    return {(file.name, file.text) for platform, nodes in in_use for file in platform.files(fabric, nodes)}
