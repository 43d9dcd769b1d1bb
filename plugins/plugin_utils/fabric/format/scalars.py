"""The single values of the format, read as people write them.

A file gives every value as text. The `fabric` variable has been through Ansible's YAML reader, which turns `65000:10`
into 3900010, so a number is refused wherever the text that was typed matters.
"""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ....module_utils.yang import route_targets, spelling
from ....module_utils.yang.secrets import MASK
from ....module_utils.yang.values import nearest
from .kinds import Scalar, keyword

MAX_RANGE = 4096
GROUPS = "232.0.0.0/8"
_STRING = {"type": "string"}
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_WORD = r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,127}"
_PORT = r"[A-Za-z0-9][A-Za-z0-9_./:-]{0,62}"
_LINK = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,14}"
_BRACKETS = re.compile(r"(.*[^0-9\[])\[([0-9]{1,9})-([0-9]{1,9})\]")
_RANGE = re.compile(r"(.*[^0-9-])([0-9]{1,9})-(?:\1)?([0-9]{1,9})")
# How hardware is named: eth3, swp1s0, enp3s0f1np1, Ethernet49/1, ge-0/0/1. Not so the links of guests.
_HARDWARE = re.compile(r"(?!tap|tun|v[en]|q[bv]|cali|lxc|fw|enx)[A-Za-z_-]+([0-9]{1,3}(np|[spfvdn/:.]))*[0-9]{1,3}")
_QUOTE_ONE = "if it is one port, put its name in quotes, as in leaf1:'tap1-2'"
_RESERVED_ASNS = (0, 23456, 65535, 4294967295)  # RFC 7607, RFC 6793 and RFC 7300


@dataclass(frozen=True, order=True)
class Port:
    node: str
    name: str

    def __str__(self) -> str:
        return f"{self.node}:{self.name}"


@dataclass(frozen=True, order=True)
class PrefixRange:
    """The routes inside a prefix whose length is between two bounds."""

    prefix: str
    shortest: int
    longest: int

    def __str__(self) -> str:
        network = ipaddress.ip_network(self.prefix)
        if self == _prefix_range(self.prefix):
            return self.prefix
        return f"{self.prefix}{f' ge {self.shortest}' * (self.shortest > network.prefixlen)} le {self.longest}"


def _text(given: Any) -> str:
    if isinstance(given, bool):
        raise ValueError("is what YAML makes of yes, no, on and off; quote it")
    if not isinstance(given, str):
        raise ValueError("is a number or a date to YAML, which may have altered it; quote it")
    if _NOT_XML.search(given):
        raise ValueError("has a control character")
    return "".join(given)  # a plain str, without the tags that Ansible adds


def _digits(given: Any) -> str:
    return str(int(given)) if isinstance(given, int) and not isinstance(given, bool) else str(given).strip()


def _matching(pattern: str, expected: str) -> Callable[[Any], str]:
    def parse(given: Any) -> str:
        text = _text(given).strip()
        if not re.fullmatch(pattern, text):
            raise ValueError(f"is not {expected}")
        return text

    return parse


def integer(low: int, high: int) -> Scalar:
    def parse(given: Any) -> int:
        text = _digits(given)
        if not re.fullmatch("[0-9]{1,20}", text) or not low <= int(text) <= high:
            raise ValueError(f"is not a whole number from {low} to {high}")
        return int(text)

    return Scalar(f"{low} to {high}", parse, {"type": "integer", "minimum": low, "maximum": high})


def choice(*words: str, **aliases: str) -> Scalar:
    known = {word.replace("_", ""): word for word in words} | aliases

    def parse(given: Any) -> str:
        word = known.get(keyword(given).replace("_", ""))
        if word is None:
            raise ValueError(f"is not one of {', '.join(words)}{nearest(str(given), words)}")
        return word

    return Scalar(", ".join(f"`{word}`" for word in words), parse, {"enum": list(words)})


def _boolean(given: Any) -> bool:
    word = keyword(given)
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise ValueError("is not true or false")
    return word in ("true", "yes", "on")


def _label(given: Any) -> str:
    text = _text(given).strip()
    if not 0 < len(text) <= 100 or "\n" in text or "\t" in text:
        raise ValueError("is not a name of 1 to 100 characters on one line")
    return text


def _password(given: Any) -> str:
    text = _text(given)
    if text == MASK:
        raise ValueError("is a placeholder; put the real password here")
    if not re.fullmatch("[!-~]{1,80}", text):
        raise ValueError("must be 1 to 80 ASCII characters with no spaces")
    return text


def _asn(given: Any) -> int:
    if isinstance(given, float):
        _text(given)
    text = spelling.asn(_digits(given).upper().removeprefix("AS"))
    if not re.fullmatch("[0-9]{1,10}", text) or int(text) >= 2**32:
        raise ValueError("is not an AS number such as 65001, 4200000001 or 1.10")
    if int(text) in _RESERVED_ASNS:
        raise ValueError("is a reserved AS number")
    return int(text)


def is_reserved_asn(number: int) -> bool:
    return number in _RESERVED_ASNS


def _asn_range(given: Any) -> range:
    first, dash, last = str(given).replace("\u2013", "-").partition("-")
    try:
        pool = range(_asn(first), (65534 if last.strip() == "65535" else _asn(last)) + 1)
    except ValueError:
        pool = range(0)
    if not dash or not pool:
        raise ValueError("is not a range of usable AS numbers such as 65000-65499")
    return pool


def _ip(parser: Callable[[str], Any], given: Any, expected: str) -> Any:
    text = _text(given).strip()
    try:
        if "%" not in text:
            return parser(text)
    except ValueError:
        pass
    raise ValueError(f"is not {expected}")


def _unicast(address: ipaddress.IPv4Address | ipaddress.IPv6Address) -> None:
    mapped = isinstance(address, ipaddress.IPv6Address) and address.ipv4_mapped
    if address.is_multicast or address.is_unspecified or address.is_loopback or mapped:
        raise ValueError("is not a usable unicast address")


def _address(given: Any) -> str:
    address = _ip(ipaddress.ip_address, given, "an IP address without a prefix length")
    _unicast(address)
    return str(address)


def _ipv4(given: Any) -> str:
    _ip(ipaddress.IPv4Address, given, "an IPv4 address without a prefix length")
    return _address(given)


def _group(given: Any) -> str:
    group = _ip(ipaddress.IPv4Address, given, "an IPv4 multicast group")
    if group not in ipaddress.ip_network(GROUPS):
        raise ValueError(f"is not within {GROUPS}, the source-specific groups")
    return str(group)


def _prefix(given: Any) -> str:
    written = _ip(ipaddress.ip_interface, given, "a prefix such as 192.0.2.0/24")
    if "/" not in given:
        raise ValueError("has no prefix length")
    if written.ip != written.network.network_address:
        raise ValueError(f"has host bits set; the prefix is {written.network}")
    return str(written.network)


def _prefix_range(given: Any) -> PrefixRange:
    """A bare prefix takes in all that is inside it. A bare default route does not, or it would filter nothing."""
    parts = re.fullmatch(r"(\S+)(?: +ge +([0-9]{1,3}))?(?: +le +([0-9]{1,3}))?", _text(given).strip())
    if not parts:
        raise ValueError("is not a prefix, or one with lengths such as 10.0.0.0/8 ge 16 le 24")
    network = ipaddress.ip_network(_prefix(parts[1]))
    shortest = int(parts[2] or network.prefixlen)
    longest = int(parts[3] or (network.max_prefixlen if network.prefixlen or parts[2] else 0))
    if not network.prefixlen <= shortest <= longest <= network.max_prefixlen:
        raise ValueError(f"needs lengths that rise, from {network.prefixlen} at least to {network.max_prefixlen}")
    return PrefixRange(str(network), shortest, longest)


def _interface_address(given: Any) -> str:
    written = _ip(ipaddress.ip_interface, given, "an address with its prefix length, such as 192.0.2.1/24")
    subnet = written.network
    if "/" not in given or subnet.num_addresses == 1:
        raise ValueError("needs the prefix length of its subnet, such as /24")
    _unicast(written.ip)
    ends = (subnet.network_address, subnet.broadcast_address) if subnet.version == 4 else (subnet.network_address,)
    if subnet.num_addresses > 2 and written.ip in ends:
        raise ValueError(f"is not a host address of its subnet; the first is {subnet[1]}/{subnet.prefixlen}")
    return str(written)


def _mac(given: Any) -> str:
    text = spelling.mac(_text(given).strip())
    if not re.fullmatch("[0-9a-f]{2}(:[0-9a-f]{2}){5}", text):
        raise ValueError("is not a MAC address")
    if int(text[:2], 16) & 1 or text == "00:00:00:00:00:00":
        raise ValueError("is not a unicast MAC address")
    return text


def _esi(given: Any) -> str:
    digits = re.sub("[:.-]", "", _text(given).strip().lower())
    if not re.fullmatch("00[0-9a-f]{18}", digits) or not int(digits, 16):
        raise ValueError("is not a type 0 ESI: ten bytes in hexadecimal, the first 00 and not all of them")
    return digits


def _route_target(given: Any) -> str:
    if not (target := route_targets.parse(_text(given).strip())):
        raise ValueError("is not ASN:NUMBER or ADDRESS:NUMBER")
    if not target.fits:
        limit = f"after {target.administrator}, the number is at most {target.largest_number}"
        raise ValueError(f"does not fit its six bytes: {limit}")
    return str(target)


def literal_port(port: Port) -> str:
    """The text that reads as this one port."""
    return f"{port.node}:'{port.name}'" if _RANGE.fullmatch(port.name) else str(port)


def _port_names(text: str) -> list[str]:
    """Expand `eth3-6`, `eth3-eth6` or `eth[3-6]`. A name in quotes is never a range."""
    quoted = re.fullmatch("(['\"])(.*)\\1", text)
    span = None if quoted else _BRACKETS.fullmatch(text) or _RANGE.fullmatch(text)
    names = [quoted[2] if quoted else text]
    if span:
        if not 0 <= int(span[3]) - int(span[2]) < MAX_RANGE:
            raise ValueError(f"is not a rising range of at most {MAX_RANGE} ports; {_QUOTE_ONE}")
        width = len(span[2]) if span[2].startswith("0") else 0
        names = [f"{span[1]}{number:0{width}}" for number in range(int(span[2]), int(span[3]) + 1)]
    if not re.fullmatch(_PORT, names[-1]):
        raise ValueError("does not have a port name of letters, digits and _ . / : - after the colon")
    return [_interface(name) for name in names]


def _interface(given: Any) -> str:
    name = _matching(_PORT, "an interface name")(given)
    if re.fullmatch("lo|nve1|irb[0-9]+|lo[0-9]+", name):
        raise ValueError("names an interface that the fabric makes for itself")
    return name


def _ports(given: Any) -> tuple[Port, ...]:
    node, colon, names = _text(given).partition(":")
    if not colon or not node.strip():
        raise ValueError("is not NODE:PORT, such as leaf1:eth3 or leaf1:eth3-6")
    ports = (Port(node.strip(), name) for name in _port_names(names.strip()))
    return _Range(ports) if _RANGE.fullmatch(names.strip()) else tuple(ports)


class _Range(tuple[Port, ...]):
    """Ports that were written with a bare dash, which might have been part of one name."""


def _doubtful_range(ports: tuple[Port, ...] | str) -> str | None:
    if not isinstance(ports, _Range) or (len(ports) > 1 and _HARDWARE.fullmatch(ports[0].name)):
        return None
    read = f"{len(ports)} ports, {ports[0].name} to {ports[-1].name}" if len(ports) > 1 else f"the port {ports[0].name}"
    return f"is read as {read}; {_QUOTE_ONE}, and if it is a range, write it as in tap[1-2]"


def _ports_or_bond(given: Any) -> tuple[Port, ...] | str:
    return _ports(given) if ":" in _text(given) else _text(given).strip()


def _one_port_or_bond(given: Any) -> Port | str:
    ports = _ports_or_bond(given)
    if isinstance(ports, str):
        return ports
    if len(ports) > 1 or isinstance(ports, _Range):
        raise ValueError(f"is a range, and one port is needed here; {_QUOTE_ONE}")
    return ports[0]


def _pattern(pattern: str) -> dict[str, str]:
    return {"type": "string", "pattern": f"^{pattern}$"}


TEXT = Scalar("text", _text, _STRING)
LABEL = Scalar("name", _label, {"type": "string", "minLength": 1, "maxLength": 100})
HOST_NAME = Scalar("host name", _matching(_WORD, "a name of ASCII letters, digits and _ . -"), _pattern(_WORD))
INTERFACE = Scalar("interface name", _interface, _pattern(_PORT))
BOOLEAN = Scalar("boolean", _boolean, {"type": "boolean"})
PASSWORD = Scalar("secret", _password, _STRING, secret=True)
ASN = Scalar("AS number", _asn, {"type": ["integer", "string"]})
ASN_RANGE = Scalar("FIRST-LAST", _asn_range, _pattern("[0-9.]+ *- *[0-9.]+"))
ADDRESS = Scalar("address", _address, _STRING)
IPV4 = Scalar("IPv4 address", _ipv4, {"type": "string", "format": "ipv4"})
GROUP = Scalar("IPv4 group", _group, {"type": "string", "format": "ipv4"})
PREFIX = Scalar("prefix", _prefix, _pattern(".+/[0-9]+"))
INTERFACE_ADDRESS = Scalar("ADDRESS/LENGTH", _interface_address, _pattern(".+/[0-9]+"))
MAC = Scalar("MAC address", _mac, _STRING)
ESI = Scalar("ESI", _esi, _STRING)
ROUTE_TARGET = Scalar("ASN:NUMBER", _route_target, _pattern("[0-9.:]+:[0-9]+"))
PREFIX_RANGE = Scalar("PREFIX [ge N] [le N]", _prefix_range, _pattern(".+/[0-9]+.*"))
PORT_OR_BOND = Scalar("NODE:PORT or bond", _one_port_or_bond, _STRING)
PORTS = Scalar("NODE:PORTS", _ports, _pattern(".+:.+"), doubt=_doubtful_range)
PORTS_OR_BOND = Scalar("NODE:PORTS or bond", _ports_or_bond, _STRING, doubt=_doubtful_range)
BRIDGE = Scalar("link name", _matching(_LINK, "a link name of at most 15 letters, digits and _ . -"), _pattern(_LINK))
ID = integer(1, 65535)
VNI = integer(1, 2**24 - 1)
VLAN = integer(1, 4094)
MTU = integer(576, 65535)
