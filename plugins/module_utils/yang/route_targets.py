"""Route targets and route distinguishers (RFC 4364, 4.2), as people, RFC 8294 and OpenConfig write them."""

from __future__ import annotations

import ipaddress
import re
from dataclasses import dataclass

_WRITTEN = re.compile(r"(?:([012]):)?([0-9.]{1,15}):([0-9]{1,10})")


@dataclass(frozen=True)
class RouteTarget:
    administrator: int | str  # an AS or an IPv4 address
    number: int
    written_type: int | None = None

    def __str__(self) -> str:
        return f"{self.administrator}:{self.number}"

    @property
    def type(self) -> int:
        """The one that the administrator asks for."""
        if isinstance(self.administrator, str):
            return 1
        return 0 if self.administrator < 2**16 else 2

    @property
    def largest_number(self) -> int:
        """The administrator and the number share six bytes."""
        return 2**32 - 1 if self.type == 0 else 2**16 - 1

    @property
    def fits(self) -> bool:
        return self.number <= self.largest_number


def asn(text: str) -> str:
    """Turn an asdot AS number (RFC 5396) into a plain one."""
    found = re.fullmatch(r"([0-9]{1,5})\.([0-9]{1,5})", text)
    if found and int(found[1]) < 2**16 and int(found[2]) < 2**16:
        return str(int(found[1]) << 16 | int(found[2]))
    return text


def parse(text: str) -> RouteTarget | None:
    """Read `[TYPE:]ADMINISTRATOR:NUMBER`. The number may be too large: see `fits`."""
    if not (found := _WRITTEN.fullmatch(text)):
        return None
    try:
        is_address = found[2].count(".") == 3
        administrator: int | str = str(ipaddress.IPv4Address(found[2])) if is_address else int(asn(found[2]))
    except ValueError:
        return None
    if isinstance(administrator, int) and administrator >= 2**32:
        return None
    return RouteTarget(administrator, int(found[3]), int(found[1]) if found[1] else None)
