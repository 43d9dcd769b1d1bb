"""The wanted configuration while it is being written."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.frr.lines import Line, Subject, setting, subject_name
from nvo3d.frr.render.dialect import Dialect
from nvo3d.plan.routing import Bfd

Lines = dict[Line, Path | None]
"""Lines in the order in which FRR can take them, each with the place that asked for it."""

Configuration = dict[Subject, Lines]

# FRR splits at white space and has no quoting; "| " starts an output filter anywhere in a line.
_LINE = re.compile(r"[!-~]+(?: [!-~]+)*")
_WORD = re.compile(r"[!-~]*[!-{}~]")


@dataclass
class Sheet:
    dialect: Dialect
    configuration: Configuration = field(default_factory=dict)
    daemons: dict[str, Path | None] = field(default_factory=dict)  # those that must run, and the first reason
    routed_vrfs: set[str] = field(default_factory=set)  # those with an L3 VNI
    faults: list[Fault] = field(default_factory=list)
    _settings: dict[tuple[str, Line], tuple[Line, Path | None]] = field(default_factory=dict)

    def write(self, daemon: str, context: tuple[str, ...], origin: Path | None, *texts: object) -> None:
        """Add lines, spelt as FRR shows them. Whatever is not text stands for a line that is not needed."""
        for text in texts:
            if not isinstance(text, str) or not text:
                continue
            line = Line(context, text)
            if any(not _LINE.fullmatch(part) or "| " in part for part in (*context, text)):
                self.refuse(origin, "FRR takes only printable ASCII here")
                continue
            keeper = self.dialect.keeper(daemon, line)
            rival, rival_origin = self._settings.setdefault((keeper, setting(line)), (line, origin))
            if rival != line:
                self.refuse(origin, f"`{line}` contradicts `{rival}`, which {rival_origin} needs")
            self.configuration.setdefault(Subject(keeper, subject_name(line)), {}).setdefault(line, origin)
            self.daemons.setdefault(daemon, origin)
            self.daemons.setdefault(keeper, origin)

    def refuse(self, origin: Path | None, message: str) -> None:
        self.faults.append(Fault(origin, message))

    def unsupported(self, origin: Path | None, reason: str) -> None:
        self.faults.append(Fault(origin, reason, tag="operation-not-supported"))

    def secret(self, text: str, origin: Path | None, longest: int) -> str:
        """A password as one word of a line."""
        if _WORD.fullmatch(text) and len(text) <= longest:
            return text
        self.unsupported(
            origin, f"FRR takes a key of 1 to {longest} printable ASCII characters, with no space and no | at its end"
        )
        return "refused"

    def within(self, origin: Path | None, what: str, value: int | None, lowest: int, highest: int) -> None:
        if value is not None and not lowest <= value <= highest:
            self.unsupported(origin, f"FRR takes {what} from {lowest} to {highest}, not {value}")

    def bfd_profile(self, timers: Bfd, origin: Path | None) -> str:
        """Define a profile with these timers, and return its name."""
        name = f"nvo3-{timers.transmit}-{timers.receive}-{timers.multiplier}"
        self.within(origin, "a BFD interval in milliseconds", timers.transmit, 10, 60000)
        self.within(origin, "a BFD interval in milliseconds", timers.receive, 10, 60000)
        self.within(origin, "a BFD multiplier", timers.multiplier, 2, 255)
        self.write("bfdd", ("bfd",), origin, f"profile {name}")
        self.write(
            "bfdd",
            ("bfd", f"profile {name}"),
            origin,
            valued("detect-multiplier", timers.multiplier, 3),
            valued("transmit-interval", timers.transmit, 300),
            valued("receive-interval", timers.receive, 300),
        )
        return name

    def bfd_lines(self, command: str, timers: Bfd | None, origin: Path | None) -> tuple[str, ...]:
        """The lines with which a protocol asks for BFD."""
        return (command, f"{command} profile {self.bfd_profile(timers, origin)}") if timers else ()


def valued(command: str, value: object, hidden: object = None) -> str:
    """The line that sets a value; none without a value, or for the default, which FRR does not show."""
    return "" if value is None or value == hidden else f"{command} {value}"


def words(*parts: object) -> str:
    """A line from those of its parts that are text."""
    return " ".join(part for part in parts if isinstance(part, str) and part)


def in_vrf(header: str, vrf: str | None) -> str:
    return f"{header} vrf {vrf}" if vrf else header


def vrf_block(vrf: str | None) -> tuple[str, ...]:
    return (f"vrf {vrf}",) if vrf else ()


def ip_word(family: str) -> str:
    return "ip" if family == "ipv4" else "ipv6"
