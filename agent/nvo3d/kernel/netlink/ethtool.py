"""A port's link modes, FEC and flow control, as the ethtool program reads and sets them. Refusals are OSErrors."""

from __future__ import annotations

import array
import contextlib
import fcntl
import re
import socket
import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import NESTED, Netlink, number, pack, u8, u32

# From linux/genetlink.h and linux/ethtool_netlink.h.
_GENERIC, _CONTROLLER, _GET_FAMILY, _FAMILY_ID, _FAMILY_NAME = 16, 16, 3, 1, 2
_GET_LINK_MODES, _SET_LINK_MODES = 4, 5
_HEADER, _AUTONEG, _OURS, _SPEED, _DUPLEX = 1, 2, 3, 5, 6
_DEVICE_NAME = 2
_BITS, _BIT, _BIT_NAME, _BIT_VALUE = 3, 1, 2, 3
_DUPLEXES = {0: "Half", 1: "Full"}
_UNKNOWN_SPEEDS = (0, 2**32 - 1)
_MODE = re.compile(r"(\d+)base\S+/(Half|Full)")  # the other bits name connectors, pause and FEC

# From linux/sockios.h and linux/ethtool.h. Both requests are a command and three numbers.
_SIOCETHTOOL = 0x8946
_GET_PAUSE, _SET_PAUSE, _GET_FEC, _SET_FEC = 0x12, 0x13, 0x50, 0x51
FEC_MODES = {"auto": 0x2, "off": 0x4, "rs": 0x8, "baser": 0x10, "llrs": 0x20}


@dataclass(frozen=True, slots=True)
class LinkModes:
    """A mode is named like `25000baseCR/Full`. Many drivers know no speed or duplex while the link is down."""

    autonegotiation: bool
    speed: int | None  # Mbit/s
    duplex: str | None  # "Half" or "Full"
    supported: tuple[str, ...]
    advertised: tuple[str, ...]

    def matching(self, speed: int | None, duplex: str | None) -> list[str]:
        """The supported modes of that speed and duplex. None stands for any."""
        modes = filter(None, map(_MODE.fullmatch, self.supported))
        return [mode[0] for mode in modes if speed in (None, int(mode[1])) and duplex in (None, mode[2])]


def link_modes(port: str) -> LinkModes:
    with _family() as (kernel, family):
        found = netlink.unpack(kernel.get(family, _request(_GET_LINK_MODES, port, {})), 4)
    bits = {netlink.text(bit[_BIT_NAME]): _BIT_VALUE in bit for bit in _bits(found[_OURS]) if _BIT_NAME in bit}
    supported = tuple(sorted(filter(_MODE.fullmatch, bits)))
    speed = number(found[_SPEED])
    return LinkModes(
        autonegotiation=bool(number(found[_AUTONEG])),
        speed=None if speed in _UNKNOWN_SPEEDS else speed,
        duplex=_DUPLEXES.get(number(found[_DUPLEX])),
        supported=supported,
        advertised=tuple(mode for mode in supported if bits[mode]),
    )


def advertise(port: str, modes: Collection[str]) -> None:
    """Negotiate one of these modes."""
    bits = (
        {_BIT_NAME: netlink.string(mode)} | ({_BIT_VALUE: b""} if mode in modes else {})
        for mode in link_modes(port).supported
    )
    listed = b"".join(netlink.attribute(_BIT | NESTED, pack(bit)) for bit in bits)
    _set_link_modes(port, {_AUTONEG: u8(1), _OURS | NESTED: pack({_BITS | NESTED: listed})})


def fix_speed(port: str, speed: int | None, duplex: str | None) -> None:
    """Negotiate nothing. None keeps what the port has."""
    attributes = {_AUTONEG: u8(0)} | ({_SPEED: u32(speed)} if speed else {})
    _set_link_modes(port, attributes | ({_DUPLEX: u8(duplex == "Full")} if duplex else {}))


def fec(port: str) -> list[str]:
    """The modes that the port may use."""
    _, configured, _ = _ioctl(port, _GET_FEC)
    return [name for name, bit in FEC_MODES.items() if configured & bit]


def set_fec(port: str, modes: Collection[str]) -> None:
    _ioctl(port, _SET_FEC, 0, sum(FEC_MODES[name] for name in modes) or FEC_MODES["auto"])


def pause(port: str) -> list[int]:
    """Whether flow control is negotiated, whether pause frames are heeded, and whether they are sent."""
    return _ioctl(port, _GET_PAUSE)


def set_pause(port: str, switches: list[int]) -> None:
    _ioctl(port, _SET_PAUSE, *switches)


def _set_link_modes(port: str, attributes: dict[int, bytes]) -> None:
    with _family() as (kernel, family):
        kernel.change(family, _request(_SET_LINK_MODES, port, attributes))


@contextlib.contextmanager
def _family() -> Iterator[tuple[Netlink, int]]:
    with contextlib.closing(Netlink(_GENERIC)) as kernel:
        reply = kernel.get(_CONTROLLER, _command(_GET_FAMILY) + pack({_FAMILY_NAME: netlink.string("ethtool")}))
        yield kernel, number(netlink.unpack(reply, 4)[_FAMILY_ID])


def _command(command: int) -> bytes:
    return struct.pack("=BBH", command, 1, 0)


def _request(command: int, port: str, attributes: dict[int, bytes]) -> bytes:
    return _command(command) + pack({_HEADER | NESTED: pack({_DEVICE_NAME: netlink.string(port)}), **attributes})


def _bits(bitset: bytes) -> Iterator[dict[int, bytes]]:
    listed = netlink.unpack(bitset).get(_BITS, b"")
    while listed:
        size = number(listed[:2])
        yield netlink.unpack(listed[:size], 4)
        listed = listed[(size + 3) & ~3 :]


def _ioctl(port: str, command: int, *values: int) -> list[int]:
    data = array.array("I", (command, *values, 0, 0, 0)[:4])
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
        fcntl.ioctl(any_socket, _SIOCETHTOOL, struct.pack("16sP16x", port.encode(), data.buffer_info()[0]))
    return list(data[1:])
