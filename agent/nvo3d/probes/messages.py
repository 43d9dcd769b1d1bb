"""What a probe and its answer say, signed with the key of their run. Pure."""

from __future__ import annotations

import hmac
import struct
from dataclasses import dataclass
from enum import IntEnum

ANYONE = 0
TOKEN_SIZE = 4
_SIGNATURE_SIZE = 16
_FIELDS = struct.Struct("!BQIIIBH17p17p")
SIZE = _FIELDS.size + _SIGNATURE_SIZE + TOKEN_SIZE


class Purpose(IntEnum):
    """Where a probe counts as arrived. A node may see it earlier on its way, still encapsulated."""

    ANSWER = 0
    AT_PORT = 1  # on any port, and answered on that same link
    AT_TUNNEL = 2  # out of the tunnel device of `vni`
    AT_ROUTER = 3  # at the IP interface of `vni`
    BEYOND_ROUTER = 4  # at the IP interface of any other VNI


@dataclass(frozen=True, slots=True)
class Message:
    purpose: Purpose
    serial: int
    sender: int
    addressee: int
    vni: int = 0  # in an answer: the VNI into which the node would route `onward`
    copies: int = 1  # how many answers to send, each by another flow; in an answer, whether `onward` has a route
    reply_port: int = 0
    reply_address: bytes = b""
    onward: bytes = b""  # an address for which the addressee looks up its route


class Key:
    def __init__(self, secret: bytes) -> None:
        self._secret = secret

    def token(self, node: int) -> bytes:
        """The last bytes of every packet for that node. They are secret, so nobody else can even wake the responder."""
        return hmac.digest(self._secret, node.to_bytes(4), "sha256")[:TOKEN_SIZE]

    def seal(self, message: Message, heard_by: int) -> bytes:
        fields = _FIELDS.pack(
            message.purpose,
            message.serial,
            message.sender,
            message.addressee,
            message.vni,
            message.copies,
            message.reply_port,
            message.reply_address,
            message.onward,
        )
        return fields + self._signature(fields) + self.token(heard_by)

    def open(self, packet: bytes) -> Message | None:
        """The message at the end of a packet, if this key signed it."""
        tail = packet[-SIZE:-TOKEN_SIZE]
        fields, signature = tail[: _FIELDS.size], tail[_FIELDS.size :]
        if not hmac.compare_digest(signature, self._signature(fields)):
            return None
        purpose, *rest = _FIELDS.unpack(fields)
        return Message(Purpose(purpose), *rest)

    def _signature(self, fields: bytes) -> bytes:
        return hmac.digest(self._secret, fields, "sha256")[:_SIGNATURE_SIZE]
