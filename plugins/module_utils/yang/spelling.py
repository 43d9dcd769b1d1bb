"""The one spelling of values that have several, so that equal values compare equal."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Callable
from typing import Literal

from . import route_targets
from .route_targets import asn as asn


def family_of(address: str | ipaddress.IPv4Address | ipaddress.IPv6Address) -> Literal["ipv4", "ipv6"]:
    """The name of the family of an address or a prefix."""
    return "ipv6" if ":" in str(address) else "ipv4"


def _ipv6(text: str) -> str:
    address, percent, zone = text.partition("%")
    parsed = ipaddress.IPv6Address(address)
    # Python changed how it prints mapped addresses in 3.13; RFC 5952, 5 settles it.
    return (f"::ffff:{parsed.ipv4_mapped}" if parsed.ipv4_mapped else str(parsed)) + percent + zone


def _prefix(text: str) -> str:
    address, _, length = text.partition("/")
    return f"{_ipv6(address) if ':' in address else address}/{int(length)}"


def _network(text: str) -> str:
    return _prefix(str(ipaddress.ip_network(text, strict=False)))


def mac(text: str) -> str:
    """Read a MAC address written with colons, dashes, Cisco's dots or nothing between the digits."""
    if re.fullmatch(r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}|[0-9a-f]{4}([.-][0-9a-f]{4}){2}|[0-9a-f]{12}", text, re.I):
        return ":".join(re.findall("..", re.sub("[:.-]", "", text.lower())))
    return text


def typed_rd(text: str) -> str:
    """Give an RD or route target written as `65000:100` the type field of RFC 8294."""
    if not (target := route_targets.parse(text)):
        return text
    if (target.written_type, target.type) == (0, 2) and target.fits:
        raise ValueError(f"has type 0, which holds a 2-byte AS; write 2:{target}")
    return f"{target.type}:{target}" if target.written_type is None else text


def _plain_rd(text: str) -> str:
    return str(route_targets.parse(text) or text)


def _strict_network(text: str) -> str:
    try:
        interface = ipaddress.ip_interface(text)
    except ValueError:
        return text
    if interface.ip != interface.network.network_address:
        raise ValueError(f"has host bits set; the prefix is {interface.network}")
    return text


# Applied to text that its type has accepted.
CANONICAL: dict[str, Callable[[str], str]] = {
    "ipv6": _ipv6,
    "prefix": _prefix,
    "network": _network,
    "mac": str.lower,
    "hex": str.lower,
}

# Applied to what people write, before its type judges it.
AS_WRITTEN: dict[str, Callable[[str], str]] = {
    "mac": mac,
    "asn": asn,
    "rd": typed_rd,
    "plain-rd": _plain_rd,
    "network": _strict_network,
}

EXPECTED = {
    "ipv4": "an IPv4 address",
    "ipv6": "an IPv6 address",
    "prefix": "a prefix such as 192.0.2.0/24 or 2001:db8::/32",
    "network": "a prefix such as 192.0.2.0/24 or 2001:db8::/32",
    "community": "a community such as 65000:100",
    "plain-rd": "ASN:NUMBER or ADDRESS:NUMBER, with a number up to 65535 after an address or a 4-byte AS",
    "mac": "a MAC address",
    "hex": "hexadecimal bytes such as 0a:1b",
    "rd": (
        "an RD or route target: ASN:NUMBER or ADDRESS:NUMBER, with an optional type in front. Type 0 holds a 2-byte "
        "AS and a 4-byte number; types 1 (address) and 2 (4-byte AS) hold a number up to 65535"
    ),
}
