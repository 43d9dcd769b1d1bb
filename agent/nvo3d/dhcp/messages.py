"""What a relay does to DHCP messages (RFC 1542, 3046, 3527 and 8415). Pure. A malformed message gives None."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass

_REQUEST, _REPLY = 1, 2
_HOPS, _CLIENT, _OFFERED, _RELAY, _OPTIONS = 3, slice(12, 16), slice(16, 20), slice(24, 28), 240
_COOKIE = b"\x63\x82\x53\x63"
_PAD, _AGENT_INFORMATION, _END = 0, 82, 255
_CIRCUIT, _LINK_SELECTION = 1, 5
_BOOTP_MINIMUM = 300

_RELAY_FORWARD, _RELAY_REPLY = 12, 13
_SERVER_MESSAGES = (2, 7, 10, _RELAY_REPLY)
_RELAY_HEADER = 34
_RELAYED_MESSAGE, _INTERFACE_ID = 9, 18
_MAX_HOPS = 8


@dataclass(frozen=True, slots=True)
class Reply:
    """A server's answer, ready for the client."""

    message: bytes
    circuit: bytes | None  # the link's name, if the server sent it back
    link_address: bytes  # an address of the client's subnet
    client: bytes | None  # None: broadcast
    to_relay: bool = False


def _options(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data) and data[at] != _END:
        if data[at] == _PAD:
            at += 1
        elif at + 2 > len(data) or at + 2 + data[at + 1] > len(data):
            raise ValueError("truncated option")
        else:
            yield data[at], data[at + 2 : at + 2 + data[at + 1]]
            at += 2 + data[at + 1]


def _parse(message: bytes, operation: int) -> list[tuple[int, bytes]] | None:
    if len(message) < _OPTIONS or message[0] != operation or message[_OPTIONS - 4 : _OPTIONS] != _COOKIE:
        return None
    try:
        return list(_options(message[_OPTIONS:]))
    except ValueError:
        return None


def _encode(options: list[tuple[int, bytes]]) -> bytes:
    return b"".join(bytes([code, len(value)]) + value for code, value in options)


def _assemble(header: bytes, options: list[tuple[int, bytes]]) -> bytes:
    return (header[:_OPTIONS] + _encode(options) + bytes([_END])).ljust(_BOOTP_MINIMUM, b"\0")


def forward_v4(message: bytes, circuit: bytes, link_address: bytes, source: bytes) -> bytes | None:
    """A client's request as the server gets it. The server answers to `source`."""
    options = _parse(message, _REQUEST)
    if options is None or message[_HOPS] >= _MAX_HOPS:
        return None
    header = bytearray(message[:_OPTIONS])
    header[_HOPS] += 1
    if any(header[_RELAY]):  # another relay has been here first
        return bytes(header) + message[_OPTIONS:]
    if any(code == _AGENT_INFORMATION for code, _ in options):  # RFC 3046, 2.1: a client may not name its own circuit
        return None
    header[_RELAY] = source
    information = [(_CIRCUIT, circuit)] + ([(_LINK_SELECTION, link_address)] if source != link_address else [])
    return _assemble(bytes(header), [*options, (_AGENT_INFORMATION, _encode(information))])


def reply_v4(message: bytes) -> Reply | None:
    options = _parse(message, _REPLY)
    if options is None:
        return None
    try:
        circuit = dict(_options(dict(options).get(_AGENT_INFORMATION, b""))).get(_CIRCUIT)
    except ValueError:
        return None
    plain = _assemble(message, [option for option in options if option[0] != _AGENT_INFORMATION])
    subnet = message[_OFFERED] if any(message[_OFFERED]) else message[_RELAY]
    return Reply(plain, circuit, subnet, message[_CLIENT] if any(message[_CLIENT]) and any(message[_OFFERED]) else None)


def forward_v6(message: bytes, circuit: bytes, link_address: bytes, client: bytes) -> bytes | None:
    if len(message) < 4 or message[0] in _SERVER_MESSAGES or len(message) > 0xFF00:
        return None
    hops = message[1] + 1 if message[0] == _RELAY_FORWARD else 0
    if hops > _MAX_HOPS:
        return None
    options = ((_INTERFACE_ID, circuit), (_RELAYED_MESSAGE, message))
    body = b"".join(struct.pack("!HH", code, len(value)) + value for code, value in options)
    return bytes([_RELAY_FORWARD, hops]) + link_address + client + body


def reply_v6(message: bytes) -> Reply | None:
    if len(message) < _RELAY_HEADER or message[0] != _RELAY_REPLY:
        return None
    options, at = {}, _RELAY_HEADER
    while at + 4 <= len(message):
        code, size = struct.unpack_from("!HH", message, at)
        options[code] = message[at + 4 : at + 4 + size]
        at += 4 + size
    inner = options.get(_RELAYED_MESSAGE)
    if not inner or at != len(message):
        return None
    return Reply(inner, options.get(_INTERFACE_ID), message[2:18], message[18:34], inner[0] == _RELAY_REPLY)
