"""Tells LACP partners to stop using ports that are about to go down (IEEE 802.1AX, 6.4.15).

A partner that learns it from the carrier loses what it sends until then. Linux has no command for this, so the PDUs are
made here, and the kernel goes on taking the partner's frames meanwhile.
"""

from __future__ import annotations

import contextlib
import select
import socket
import time
from collections.abc import Callable, Mapping

from nvo3d.kernel.netlink import bpf

_ETH_P_ALL, _SLOW_PROTOCOLS = 0x0003, b"\x88\x09"
_LACP, _LENGTH = 1, 124
_ACTOR, _PARTNER, _STATE = slice(18, 36), slice(38, 56), 14
_IN_SYNC, _COLLECTING, _DISTRIBUTING = 0x08, 0x10, 0x20
_LEAVING_SECONDS = 3.0
_REPEAT_SECONDS = 0.01
# The kernel's own PDUs contradict ours, and a partner may act on one for a tick of 100 ms.
_CALM_SECONDS = 0.15


class _Port:
    def __init__(self, name: str, mac: str) -> None:
        self._mac = bytes.fromhex(mac.replace(":", ""))
        self.heard = b""  # the partner's latest PDU
        self._last_pdu = 0.0
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)
        # A socket for that protocol alone would get nothing, because the bond consumes it.
        bpf.accept_only(self.socket, 12, _SLOW_PROTOCOLS)
        with contextlib.suppress(OSError):  # a port that has gone hears nothing
            self.socket.bind((name, _ETH_P_ALL))

    def listen(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                frame, (_, _, direction, *_) = self.socket.recvfrom(256)
                if len(frame) >= _LENGTH and frame[14] == _LACP:
                    self._last_pdu = time.monotonic()
                    self.heard = self.heard if direction == socket.PACKET_OUTGOING else frame

    def say_out_of_sync(self) -> None:
        """Answer the partner's PDU with its own words, the two sides swapped."""
        frame, ours = bytearray(self.heard), bytearray(self.heard[_PARTNER])
        ours[_STATE] &= ~(_IN_SYNC | _COLLECTING | _DISTRIBUTING)
        frame[6:12], frame[_ACTOR], frame[_PARTNER] = self._mac, ours, self.heard[_ACTOR]
        with contextlib.suppress(OSError):
            self.socket.send(frame)

    @property
    def abandoned(self) -> bool:
        return not self.heard[_ACTOR][_STATE] & _DISTRIBUTING and time.monotonic() > self._last_pdu + _CALM_SECONDS


class Partners(contextlib.AbstractContextManager["Partners"]):
    """Listens on the ports, given with their MACs. A partner must have spoken before it can be dismissed."""

    def __init__(self, ports: Mapping[str, str]) -> None:
        self._ports = {name: _Port(name, mac) for name, mac in ports.items()}

    def __exit__(self, *_: object) -> None:
        for port in self._ports.values():
            port.socket.close()

    def dismiss(self, take_down: Callable[[str], None]) -> None:
        """Each port goes down as soon as its partner has left it, or after a few seconds."""
        ports, deadline = dict(self._ports), time.monotonic() + _LEAVING_SECONDS
        waiting = select.poll()
        for port in ports.values():
            waiting.register(port.socket, select.POLLIN)
        while ports:
            waiting.poll(_REPEAT_SECONDS * 1000)
            for name, port in list(ports.items()):
                port.listen()
                if port.heard:
                    port.say_out_of_sync()
                if not port.heard or port.abandoned or time.monotonic() > deadline:
                    waiting.unregister(ports.pop(name).socket)
                    take_down(name)
