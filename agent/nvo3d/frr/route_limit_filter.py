"""Which routes of a table are over a limit, and the few prefix ranges that cover them and no other route. Pure."""

from __future__ import annotations

import bisect
import ipaddress
import re
import socket
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from nvo3d.plan.policy import PrefixRange, Source
from nvo3d.plan.routing import Family, RouteLimit

_MOST_RANGES = 256  # FRR 8.4 takes quadratic time to load a prefix list
_SOURCES: dict[str, Source] = {"C": "connected", "S": "static", "B": "bgp", "O": "ospf", "I": "isis", "R": "rip"}
_CONFIGURED = ("connected", "static")
_ROUTE = re.compile(r"^([CSBOIR])(?:\[\d+\])?([ >])\S? +(?!fe80:)([\da-f:.]+)/(\d+) .*, ([\d:wdhm]+)$", re.MULTILINE)
_SECONDS = {"w": 604800, "d": 86400, "h": 3600, "m": 60}


class Candidate(NamedTuple):
    """One protocol's route to a prefix."""

    bits: str  # the prefix, one character to a bit, so that a longer prefix starts with those around it
    source: Source
    selected: bool
    age: int  # seconds


@dataclass(frozen=True, slots=True)
class Ration:
    """What a limit comes to for a table."""

    offered: int = 0  # prefixes that count
    sources: tuple[Source, ...] = ()  # the protocols with routes over the limit
    ranges: tuple[PrefixRange, ...] = ()


def candidates(shown: str) -> Iterator[Candidate]:
    """From zebra's table as text, which is a tenth the size of its JSON."""
    for code, mark, address, length, age in _ROUTE.findall(shown):
        packed = socket.inet_pton(socket.AF_INET6 if ":" in address else socket.AF_INET, address)
        bits = f"{int.from_bytes(packed, 'big'):0{len(packed) * 8}b}"[: int(length)]
        yield Candidate(bits, _SOURCES[code], mark == ">", _seconds(age))


def _seconds(age: str) -> int:
    if ":" in age:
        return sum(int(part) * unit for part, unit in zip(age.split(":"), (3600, 60, 1), strict=False))
    return sum(int(number) * _SECONDS[unit] for number, unit in re.findall(r"(\d+)([wdhm])", age))


def ration(limit: RouteLimit, table: Collection[Candidate]) -> Ration:
    """Configured routes always stay. Of the learnt ones, those in use come first, and then the oldest."""
    configured = {one.bits for one in table if one.source in _CONFIGURED}
    learnt = [one for one in table if one.bits not in configured and limit.source in (None, one.source)]
    learnt.sort(key=lambda one: (not one.selected, -one.age, one.bits))
    queue = list(dict.fromkeys(one.bits for one in learnt))
    taken = 0 if limit.source else len(configured)
    if limit.maximum is None or limit.warning_only or len(queue) <= (room := max(0, limit.maximum - taken)):
        return Ration(taken + len(queue))
    everything = {one.bits for one in table}
    for order in (queue, sorted(queue)):  # in order of address, few ranges do however many routes there are
        excess = set(order[room:])
        ranges = tuple(_cover(excess, everything - excess, limit.family))
        if len(ranges) <= _MOST_RANGES:
            break
    return Ration(taken + len(queue), tuple(sorted({one.source for one in learnt if one.bits in excess})), ranges)


def _cover(excess: Iterable[str], others: Iterable[str], family: Family) -> Iterator[PrefixRange]:
    """Each range is as wide as it can be, so that the rest of a flood falls in it too."""
    kept, last = sorted(others), None
    network, width = (ipaddress.IPv4Network, 32) if family == "ipv4" else (ipaddress.IPv6Network, 128)
    for bits in sorted(excess):
        if last is not None and bits.startswith(last):
            continue
        place = bisect.bisect(kept, bits)
        beside = kept[max(0, place - 1) : place + 1]
        length = max((_shared(bits, one) + 1 for one in beside), default=0)
        start, alone = bits[:length], length > len(bits)  # alone: a route that stays is inside this one
        last = last if alone else start
        yield PrefixRange(str(network((int(start.ljust(width, "0"), 2), len(start)))), longest=None if alone else width)


def _shared(one: str, other: str) -> int:
    """How many bits two prefixes start with alike."""
    length = min(len(one), len(other))
    return length - (int(one[:length], 2) ^ int(other[:length], 2)).bit_length() if length else 0
