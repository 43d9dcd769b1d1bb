"""Cabling and port lists from CSV, as spreadsheets save it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ....module_utils.yang.text import NAME_THE_CODE_PAGE, UNDECODED
from ....module_utils.yang.values import nearest
from . import definition
from .faults import Findings
from .kinds import Entry, shown

HEADER_WITHIN = 50  # lines
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SYNONYMS = {"device": "node", "switch": "node", "host": "node", "interface": "port", "remote": "peer"}


@dataclass(frozen=True)
class Layout:
    required: tuple[str, ...]
    optional: tuple[str, ...]
    aliases: Mapping[str, str]

    def column(self, title: str) -> str | None:
        """The column that a title names, whatever its case, punctuation and word order."""
        names = {**{name: name for name in self.required + self.optional}, **self.aliases}
        return next((column for name, column in names.items() if _words(name) == _words(title)), None)


LINKS = Layout(
    ("a_node", "a_port", "b_node", "b_port"),
    ("prefix", "mtu"),
    {"node": "a_node", "port": "a_port", "peer": "b_node", "peer_node": "b_node", "peer_port": "b_port"},
)
PORTS = Layout(
    ("node", "port", "network"), ("tenant", "vlan"), {"leaf": "node", "vlan_id": "vlan", "vid": "vlan", "tag": "vlan"}
)


@dataclass(frozen=True)
class PortRow:
    tenant: str | None
    network: str
    attachment: Entry


def _words(title: str) -> list[str]:
    return sorted(_SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", title.lower()))


def _cell(text: str) -> str:
    text = text.strip().strip("\ufeff\u200b")
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def _whole(text: str | None) -> str | None:
    """A column with blanks comes out of some tools as decimals."""
    return text and re.sub(r"^([0-9]+)[.,]0{1,2}$", r"\1", text)


def _find_header(lines: list[str], layout: Layout) -> tuple[int, str, list[str]] | None:
    for number, line in enumerate(lines[:HEADER_WITHIN]):
        for delimiter in ",;\t|":
            titles = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if set(layout.required) <= {layout.column(title) for title in titles}:
                return number, delimiter, [_cell(title) for title in titles]
    return None


def _rows(text: str, source: str, layout: Layout, findings: Findings) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row's place, and its filled cells by column."""
    lines = io.StringIO(text).readlines()
    place = source
    try:
        header = _find_header(lines, layout)
        if header is None:
            findings.fault(source, f"has no header row with the columns {', '.join(layout.required)}")
            return
        start, delimiter, titles = header
        columns = [layout.column(title) for title in titles]
        _check_titles(titles, columns, layout, f"{source}, line {start + 1}", findings)
        reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True, strict=True)
        if not "".join(lines[start + 1 :]).strip():
            findings.warn(source, "has no rows")
        for row in reader:
            place = f"{source}, line {start + 1 + reader.line_num}"
            cells = [_cell(cell) for cell in row]
            if not any(cells) or cells[0].startswith("#") or cells == titles:
                continue
            if any(cells[len(titles) :]):
                findings.fault(place, f"has more cells than the header's {len(titles)}")
                continue
            filled = {column: cell for column, cell in zip(columns, cells, strict=False) if column and cell}
            if UNDECODED in "".join(filled.values()):
                findings.fault(place, NAME_THE_CODE_PAGE)
            else:
                yield place, filled
    except csv.Error as fault:
        findings.fault(place, f"the CSV after this is broken: {fault}")


def _check_titles(titles: list[str], columns: list[str | None], layout: Layout, place: str, findings: Findings) -> None:
    absent = [column for column in layout.optional if column not in columns]
    for title, column in zip(titles, columns, strict=True):
        if column is None and (hint := nearest(title, absent)) and title:  # without it, a tagged port would be untagged
            findings.fault(place, f"unknown column {shown(title)}{hint}")
        elif column is None and title:
            findings.warn(place, f"the column {shown(title)} is not used")
        elif column and columns.count(column) > 1:
            findings.fault(place, f"two columns give {column}")


def _complete(row: dict[str, str], needed: tuple[str, ...], place: str, findings: Findings) -> bool:
    if empty := [column for column in needed if column not in row]:
        findings.fault(place, f"has no {' and no '.join(empty)}")
    return not empty


def links(text: str, source: str, findings: Findings) -> Iterator[Entry]:
    for place, row in _rows(text, source, LINKS, findings):
        if _complete(row, LINKS.required, place, findings):
            ends = [f"{row['a_node']}:{row['a_port']}", f"{row['b_node']}:{row['b_port']}"]
            link = {"ends": ends, "prefix": row.get("prefix"), "mtu": _whole(row.get("mtu"))}
            if entry := definition.LINK.read(link, place, findings):
                yield entry


def ports(text: str, source: str, findings: Findings) -> Iterator[PortRow]:
    """A row with no node names a bond in its port column."""
    for place, row in _rows(text, source, PORTS, findings):
        if _complete(row, ("port", "network"), place, findings):
            port = f"{row['node']}:{row['port']}" if "node" in row else row["port"]
            if entry := definition.ATTACHMENT.read({"port": port, "vlan": _whole(row.get("vlan"))}, place, findings):
                yield PortRow(row.get("tenant"), row["network"], entry)
