"""Brings links to the plan: removes, creates, then settles each one. A link that is right is not touched."""

from __future__ import annotations

import errno
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from nvo3d.kernel import netlink, sysctls
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.ledger import Ledger
from nvo3d.kernel.links.entries import Entries
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink import NESTED, Netlink, pack, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.kernel.netlink.link_kinds import Kinds, Shape, port_flags
from nvo3d.plan.links import Bond, Bridge, Link, Macvlan, Port, Veth, Vlan, Vxlan
from nvo3d.plan.names import stable_mac


@dataclass(frozen=True, slots=True)
class Machine:
    """What every pass works with."""

    kernel: Netlink
    kinds: Kinds
    ledger: Ledger
    identity: str  # differs between hosts and survives a reboot
    held_down: set[str] = field(default_factory=set)


class Links:
    """One pass over some links."""

    def __init__(self, machine: Machine, layout: Layout, observed: rt.Observed, corrections: Corrections) -> None:
        self._machine = machine
        self._kernel = machine.kernel
        self._ledger = machine.ledger
        self._layout = layout
        self._observed = observed
        self._corrections = corrections
        self._entries = Entries(machine.kernel, machine.ledger, corrections)
        self._sysctls = sysctls.Sysctls(machine.ledger, corrections)
        self._ipv6 = sysctls.has_ipv6()
        self._misfits: set[str] = set()
        self.created: set[str] = set()

    def remove(self, planned: Collection[Link], unplanned: Collection[str]) -> None:
        """Delete the agent's links that are unwanted or must be made again, and free those that change master."""
        doomed = [(live, None) for name in sorted(unplanned) if (live := self._observed.link(name)) and live.ours]
        misfits = [(live, link) for link in planned if (live := self._observed.link(link.name)) and self._misfit(link)]
        together = len(doomed) + len(misfits) > 1
        for live, link in [*doomed, *misfits]:
            detail = "is not of the configured kind, or has other parameters" if link else "is not in the configuration"
            origin = link.origin if link else None
            self._corrections.correct(f"link {live.name}", detail, origin, self._condemn, live, together)
        if (doomed or misfits) and not self._corrections.auditing:
            if together:
                request = rt.DELETE_LINK, rt.link_body(0, {rt.IFLA_GROUP: u32(rt.DOOMED_GROUP)})
                self._corrections.correct("the unwanted links", "remain", None, self._unless_gone, *request)
            self._observed.forget_all()  # their members and uppers changed with them
            self._misfits.clear()
        if not self._corrections.auditing:
            for link in [*planned, *(Link(name, Port()) for name in unplanned)]:
                self._detach(link)

    def _misfit(self, link: Link) -> bool:
        live = self._observed.link(link.name)
        if live is None or not live.ours:
            return False
        parent = netlink.number(live.attributes.get(rt.IFLA_LINK, b""))
        if (
            isinstance(link.kind, Port)
            or live.doomed
            or link.lower in self._misfits
            or not self._shape(link).fits(live)
            or (isinstance(link.kind, Vlan | Macvlan) and parent != self._observed.index(link.lower))
        ):
            self._misfits.add(link.name)
        return link.name in self._misfits

    def _condemn(self, live: rt.KernelLink, together: bool) -> None:
        if together:
            self._unless_gone(rt.NEW_LINK, rt.link_body(live.index, {rt.IFLA_GROUP: u32(rt.DOOMED_GROUP)}))
        else:
            self._unless_gone(rt.DELETE_LINK, rt.link_body(live.index, {}))
        self._ledger.forget(live.name)

    def _unless_gone(self, kind: int, body: bytes) -> None:
        try:
            self._kernel.change(kind, body)
        except OSError as error:
            if error.errno != errno.ENODEV:
                raise

    def _detach(self, link: Link) -> None:
        live = self._observed.link(link.name)
        if live and live.master and self._may_move(live) and live.master != self._master(link):
            self._change(link, "is a member of the wrong link", live, {rt.IFLA_MASTER: u32(0)})

    def _master(self, link: Link) -> int:
        return self._observed.index(self._layout.master(link))

    def _may_move(self, live: rt.KernelLink) -> bool:
        port = self._layout.host.ports.get(live.name)
        return live.ours or not (port and port.master)

    def create(self, planned: Collection[Link]) -> None:
        """Make the missing links. They stay down, so that filters can be in place before they pass a frame."""
        for link in planned:
            if not isinstance(link.kind, Port) and self._observed.link(link.name) is None:
                self._corrections.correct(f"link {link.name}", "is missing", link.origin, self._create, link)

    def _create(self, link: Link) -> None:
        attributes = {rt.IFLA_IFNAME: netlink.string(link.name), rt.IFLA_GROUP: u32(rt.OWN_GROUP)}
        if link.lower and not self._observed.index(link.lower):
            raise OSError(errno.ENODEV, f"there is no link {link.lower}")
        if isinstance(link.kind, Vlan | Macvlan):
            attributes[rt.IFLA_LINK] = u32(self._observed.index(link.lower))
        if mac := link.mac or self._stable_mac(link):
            attributes[rt.IFLA_ADDRESS] = netlink.mac(mac)
        mtu = self._layout.mtu(link.name)
        if not link.lower:  # whose MTU may not have been raised yet
            attributes[rt.IFLA_MTU] = u32(mtu ^ 1 if isinstance(link.kind, Bridge) else mtu)
            if self._layout.is_member(link, Bridge) and isinstance(link.kind, Vxlan):
                attributes[rt.IFLA_MASTER] = u32(self._observed.index(link.master))
        self._ledger.forget(link.name)
        body = rt.link_body(0, attributes | self._shape(link).creation())
        self._kernel.change(rt.NEW_LINK, body, netlink.CREATE | netlink.EXCLUSIVE)
        self._observed.forget(link.name)
        self.created.add(link.name)
        if isinstance(link.kind, Veth):
            self._ledger.forget(link.kind.peer)
            self._observed.forget(link.kind.peer)
            self.created.add(link.kind.peer)
        if isinstance(link.kind, Bridge):  # a bridge follows its ports' MTU until its own has been changed once
            resize = {rt.IFLA_IFNAME: attributes[rt.IFLA_IFNAME], rt.IFLA_MTU: u32(mtu)}
            self._kernel.change(rt.NEW_LINK, rt.link_body(0, resize))

    def settle(self, link: Link) -> None:
        """Correct everything about a link that exists. What it needs has been settled."""
        wanted_sysctls = self._layout.sysctls(link, ipv6=self._ipv6)
        if (live := self._place(link, wanted_sysctls)) is None:
            return
        up = self._layout.is_up(link) and link.name not in self._machine.held_down
        if up and not live.up and not self._corrections.auditing:
            self._place_vlans(link)
        self._set(link, live, {"state": up}, reread=False)
        self._fill(link, live)
        self._sysctls.release(link.name, wanted_sysctls)

    def _place_vlans(self, parent: Link) -> None:
        """Linux brings them up with their parent. Outside its bridge or VRF, a VLAN would lead into the underlay."""
        for link in self._layout.uppers(parent.name):
            if isinstance(link.kind, Vlan) and not self._layout.is_member(link, Bond):  # which needs its parent up
                self._place(link, self._layout.sysctls(link, ipv6=self._ipv6))
                self._place_vlans(link)

    def _place(self, link: Link, wanted_sysctls: Mapping[str, int]) -> rt.KernelLink | None:
        """Correct all that must be right before the link is up."""
        live = self._observed.link(link.name)
        if live is None or link.name in self._misfits:
            return None
        if live.ours:
            self._tune(link, live)
        if isinstance(link.kind, Bridge) and link.kind.vlan:
            self._entries.own_vlan(link, live, link.kind.vlan)
        live = self._set(link, live, self._settings(link, live))
        if self._sysctls.set(link.name, wanted_sysctls, link.origin) and link.name not in self.created:
            self._observed.forget(link.name)  # addresses may have come or gone
        live = self._join(link, live)
        if self._layout.is_member(link, Bond):  # a bond imposes its MTU on a new member
            live = self._set(link, live, {"MTU": self._layout.mtu(link.name)})
        self._flag(link, live)
        return live

    def release(self, name: str) -> None:
        """Put back a port that has left the plan."""
        live, link = self._observed.link(name), Link(name, Port())
        if live is None and not self._corrections.auditing:
            self._ledger.forget(name)
        if live is None or live.ours:
            return
        self._fill(link, live)
        live = self._join(link, live)
        self._set(link, live, {"description": None, "MTU": None, "MAC": None, "state": None})
        self._sysctls.release(name, {})

    def _shape(self, link: Link) -> Shape:
        return self._machine.kinds.shape(link.kind, self._observed.index)

    def _stable_mac(self, link: Link) -> str | None:
        return None if isinstance(link.kind, Port | Vlan) else stable_mac(self._machine.identity, link.name)

    def _tune(self, link: Link, live: rt.KernelLink) -> None:
        if link.name not in self.created and not (shape := self._shape(link)).is_tuned(live):
            self._change(link, f"has other {shape.kind} settings", live, rt.link_info(shape.kind, shape.tuning()))

    def _settings(self, link: Link, live: rt.KernelLink) -> dict[str, Any]:
        """Settings by name. None is the host's own value."""
        if self._layout.is_member(link, Bond):  # the bond dictates the rest
            return {"description": link.description or ("" if live.ours else None)}
        if not live.ours:
            return {"description": link.description, "MTU": link.mtu, "MAC": link.mac}
        parent = self._observed.link(link.kind.parent) if isinstance(link.kind, Vlan) else None
        mac = link.mac or (parent.mac if parent else self._stable_mac(link))
        return {"description": link.description or "", "MTU": self._layout.mtu(link.name), "MAC": mac}

    def _set(self, link: Link, live: rt.KernelLink, wanted: dict[str, Any], *, reread: bool = True) -> rt.KernelLink:
        originals = self._ledger.read(link.name, "setting")
        changed = False
        for setting, wish in wanted.items():
            value, found = originals.get(setting) if wish is None else wish, _setting(live, setting)
            if value is not None and value != found:
                detail = f"has {setting} {_shown(found)} instead of {_shown(value)}"
                if not self._corrections.correct(
                    f"link {link.name}", detail, link.origin, self._put, live, setting, value
                ):
                    continue
                changed = True
            if wish is None and not self._corrections.auditing:
                self._ledger.strike(link.name, "setting", setting)
        if not changed:
            return live
        self._forget(link)
        return (reread and self._observed.link(link.name)) or live

    def _put(self, live: rt.KernelLink, setting: str, value: Any) -> None:
        if not live.ours:
            self._ledger.note(live.name, "setting", setting, _setting(live, setting))
        if setting == "state":
            body = rt.link_body(live.index, {}, up=value)
        elif setting == "MTU":
            body = rt.link_body(live.index, {rt.IFLA_MTU: u32(value)})
        elif setting == "MAC":
            body = rt.link_body(live.index, {rt.IFLA_ADDRESS: netlink.mac(value)})
        else:
            body = rt.link_body(live.index, {rt.IFLA_IFALIAS: netlink.string(value)[:-1]})
        self._kernel.change(rt.NEW_LINK, body)

    def _join(self, link: Link, live: rt.KernelLink) -> rt.KernelLink:
        master = self._master(link)
        if live.master == master or not self._may_move(live) or (self._layout.master(link) and not master):
            return live
        if master and self._layout.is_member(link, Bond) and not self._corrections.auditing:
            for setting in () if live.ours else ("MTU", "MAC", "state"):
                self._ledger.note(link.name, "setting", setting, _setting(live, setting))
            self._set(link, live, {"state": False})  # a bond takes only links that are down
        detail = f"is not a member of {link.master}" if link.master else "is a member of another link"
        self._change(link, detail, live, {rt.IFLA_MASTER: u32(master)})
        return self._observed.link(link.name) or live

    def _flag(self, link: Link, live: rt.KernelLink) -> None:
        if self._layout.is_member(link, Bridge) and live.master and live.master == self._observed.index(link.master):
            wanted, found = port_flags(link.bridge_port), netlink.unpack(live.info.get(rt.INFO_SLAVE_DATA, b""))
            if not wanted.items() <= found.items():
                info = {rt.IFLA_LINKINFO | NESTED: pack({rt.INFO_SLAVE_DATA | NESTED: pack(wanted)})}
                self._change(link, "has other learning, flooding or suppression flags", live, info)

    def _fill(self, link: Link, live: rt.KernelLink) -> None:
        wanted = self._layout.addresses(link, live.mac, ipv6=self._ipv6)
        if wanted or self._ledger.read(link.name, "address") or (live.ours and link.name not in self.created):
            self._entries.addresses(link, live, wanted, self._observed.addresses(live))
        self._entries.fdb(link, live)
        self._entries.neighbours(link, live)

    def _change(self, link: Link, detail: str, live: rt.KernelLink, attributes: dict[int, bytes]) -> None:
        request = rt.NEW_LINK, rt.link_body(live.index, attributes)
        if self._corrections.correct(f"link {link.name}", detail, link.origin, self._kernel.change, *request):
            self._forget(link)

    def _forget(self, link: Link) -> None:
        """Read a changed link again, and those that the kernel makes follow its MTU, MAC and state."""
        self._observed.forget(link.name)
        members = self._layout.members(link.name) if isinstance(link.kind, Bond) else []
        for follower in self._layout.uppers(link.name) + members:
            self._forget(follower)


def _setting(live: rt.KernelLink, setting: str) -> Any:
    return getattr(live, {"state": "up", "MTU": "mtu", "MAC": "mac", "description": "alias"}[setting])


def _shown(value: object) -> str:
    return ("up" if value else "down") if isinstance(value, bool) else ascii(value)
