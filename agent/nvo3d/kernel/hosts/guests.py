"""Guests' ports: links that someone else, such as libvirt, has put in one of the agent's bridges.

They are in no plan, and are no drift. When their bridge is made again or renamed, they are put back.
"""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Mapping
from pathlib import Path

from nvo3d.kernel import netlink
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.ledger import HOST, Ledger
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink import NESTED, Netlink, pack, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.links import Bridge

_TOPIC = "guest"
_PORT_FLAGS = (4, 8, 9, 27, 30, 33, 39)  # hairpin, learning, the three kinds of flooding, isolated and locked


class Guests:
    def __init__(self, kernel: Netlink, ledger: Ledger, file: Path) -> None:
        self._kernel, self._ledger, self._file = kernel, ledger, file
        self._bridges: frozenset[str] = frozenset()
        with contextlib.suppress(OSError):
            self._bridges = frozenset(file.read_text(errors="replace").split())

    def bridges(self, guests: Mapping[str, str]) -> frozenset[str]:
        """Those that have ever had a guest. Guests' definitions name them, so they are remembered over a reboot."""
        if not self._bridges.issuperset(guests.values()):
            self._bridges = self._bridges.union(guests.values())
            with contextlib.suppress(OSError):
                self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._file.with_suffix(".new").write_text("".join(f"{name}\n" for name in sorted(self._bridges)))
                self._file.with_suffix(".new").replace(self._file)
        return self._bridges

    def note(self, layout: Layout, changing: Collection[str]) -> None:
        """Record where the guests are whose bridge is among the links that a pass may delete."""
        for bridge in {bridge for bridge in layout.host.guests.values() if bridge in changing}:
            live = rt.read_link(self._kernel, bridge)
            request = rt.link_body(0, {rt.IFLA_MASTER: u32(live.index)}) if live else None
            ports = [rt.KernelLink(body) for body in self._kernel.dump(rt.GET_LINK, request)] if request else []
            tunnel = next((port.name for port in ports if port.ours and port.kind == "vxlan"), None)
            for port in ports:
                if port.name in layout.host.guests and port.name not in changing:
                    found = netlink.unpack(port.info.get(rt.INFO_SLAVE_DATA, b""))
                    flags = pack({flag: found[flag] for flag in _PORT_FLAGS if flag in found})
                    self._ledger.strike(HOST, _TOPIC, port.name)
                    self._ledger.note(HOST, _TOPIC, port.name, [port.index, bridge, tunnel, flags.hex()])

    def put_back(self, layout: Layout, corrections: Corrections) -> None:
        """A guest whose network has gone stays on record, so that a rollback finds it."""
        for name, (index, bridge, tunnel, flags) in list(self._ledger.read(HOST, _TOPIC).items()):
            live, former = (rt.read_link(self._kernel, link) for link in (name, bridge))
            # It has lost its bridge, or is still in one whose name may have gone to another network.
            if (
                live
                and live.index == index
                and live.master in (0, former and former.index)
                and name not in layout.links
            ):
                home = _home(layout, bridge, tunnel)
                master = rt.read_link(self._kernel, home) if home else None
                if master is None:
                    continue
                if master.index != live.master:
                    detail, join = f"is a guest that has lost {home}", (index, master.index, flags)
                    if not corrections.correct(f"link {name}", detail, None, self._join, *join):
                        continue
            self._ledger.strike(HOST, _TOPIC, name)

    def _join(self, index: int, master: int, flags: str) -> None:
        info = {rt.IFLA_LINKINFO | NESTED: pack({rt.INFO_SLAVE_DATA | NESTED: bytes.fromhex(flags)})}
        for attributes in ({rt.IFLA_MASTER: u32(master)}, info):
            self._kernel.change(rt.NEW_LINK, rt.link_body(index, attributes))


def _home(layout: Layout, bridge: str, tunnel: str | None) -> str | None:
    """A network is known by its VNI, whatever its bridge is called now. Failing that, by the bridge's name."""
    if tunnel and tunnel in layout.links:
        return layout.links[tunnel].master
    return bridge if bridge in layout.links and isinstance(layout.links[bridge].kind, Bridge) else None
