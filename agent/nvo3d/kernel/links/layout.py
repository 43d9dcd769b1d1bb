"""How a plan's links depend on each other, and the settings that follow from that. Pure."""

from __future__ import annotations

import ipaddress
from collections.abc import Callable, Collection, Iterable, Mapping

from nvo3d.plan.host import HostFacts
from nvo3d.plan.links import Address, Bond, Bridge, Link, Macvlan, Port, Vlan, Vrf, Vxlan

_ETHERNET_MTU = 1500
_VRF_MTU = 65575
_EUI64, _NO_LINK_LOCAL, _RANDOM = 0, 1, 3


class Layout:
    """The links of one plan on one host.

    Its indexes start from those of an earlier layout, so their cost follows the size of the change.
    """

    def __init__(self, links: Mapping[str, Link], host: HostFacts, earlier: Layout | None = None) -> None:
        self.links = links
        self.host = host
        self._before = earlier.links if earlier else {}
        self._changed = _differing(self._before, links)
        self._dependents: dict[str, dict[str, Link]] = dict(earlier._dependents) if earlier else {}
        self._selections: dict[Callable[[Link], object], dict[str, Link]] = {}
        self._index_dependents()
        for test, chosen in earlier._selections.items() if earlier else ():
            selection = self._selections[test] = dict(chosen)
            for name in self._changed:
                if name in links and test(links[name]):
                    selection[name] = links[name]
                else:
                    selection.pop(name, None)

    def _index_dependents(self) -> None:
        copied = set()
        for name in self._changed:
            for link, stays in ((self._before.get(name), False), (self.links.get(name), True)):
                for base in filter(None, (link.master, link.lower)) if link else ():
                    if base not in copied:
                        copied.add(base)
                        self._dependents[base] = dict(self._dependents.get(base, {}))
                    if link and stays:
                        self._dependents[base][name] = link
                    else:
                        self._dependents[base].pop(name, None)
        for base in copied:
            if not self._dependents[base]:
                del self._dependents[base]

    def where(self, test: Callable[[Link], object]) -> Collection[Link]:
        """The links that pass `test`, which must be a module-level function of the link alone."""
        if test not in self._selections:
            self._selections[test] = {name: link for name, link in self.links.items() if test(link)}
        return self._selections[test].values()

    def members(self, name: str) -> list[Link]:
        return [link for link in self._dependents.get(name, {}).values() if link.master == name]

    def uppers(self, name: str) -> list[Link]:
        return [link for link in self._dependents.get(name, {}).values() if link.lower == name]

    def is_member(self, link: Link, of: type[Bridge | Bond | Vrf]) -> bool:
        master = self.links.get(link.master or "")
        return master is not None and isinstance(master.kind, of)

    def affected_since(self, before: Mapping[str, Link]) -> set[str]:
        """The links that differ from `before`, and those that a change to them can disturb."""
        links = self.links
        pending = self._changed if before is self._before else _differing(before, links)
        pending = [name for name in pending if before.get(name) != links.get(name)]
        affected: set[str] = set()
        while pending:
            name = pending.pop()
            if name not in affected:
                affected.add(name)
                pending += self._dependents.get(name, ())
                for link in (links.get(name), before.get(name)):
                    if link and link.master and not self.is_member(link, Vrf):  # its MTU may follow its members'
                        pending.append(link.master)
        return affected

    def in_order(self, names: Iterable[str]) -> list[Link]:
        """The named links and all that they need, each after what it needs, and VRFs first."""
        ordered: dict[str, Link] = {}
        visited = set()

        def visit(name: str | None) -> None:
            if name and name not in visited and (link := self.links.get(name)):
                visited.add(name)
                visit(link.lower)
                visit(link.master)
                for member in self.members(name) if isinstance(link.kind, Bond) else ():
                    visit(member.lower)  # a bond passes its MTU to its members, which must have room
                if isinstance(link.kind, Vrf):
                    visit(link.kind.fallback)
                ordered[name] = link

        for name in sorted(names):
            visit(name)
        return sorted(ordered.values(), key=lambda link: not isinstance(link.kind, Vrf))

    def is_up(self, link: Link) -> bool:
        """Linux keeps a VLAN link down while its parent is."""
        parent = self.links.get(link.kind.parent) if isinstance(link.kind, Vlan) else None
        return link.up and (parent is None or self.is_up(parent))

    def master(self, link: Link) -> str | None:
        """A bond brings its members up, so a VLAN link that Linux keeps down cannot be one."""
        parent = self.links.get(link.kind.parent) if isinstance(link.kind, Vlan) else None
        return None if parent and self.is_member(link, Bond) and not self.is_up(parent) else link.master

    def mtu(self, name: str) -> int:
        """The MTU that a link ends up with, whatever it was before."""
        link = self.links.get(name)
        if link and link.mtu:
            return link.mtu
        if link and link.master and self.is_member(link, Bond):
            return self.mtu(link.master)
        match link.kind if link else Port():
            case Port():
                return self.host.ports[name].mtu if name in self.host.ports else _ETHERNET_MTU
            case Vlan(parent=parent) | Macvlan(parent=parent):
                return self.mtu(parent)
            case Bridge():  # a VLAN or macvlan on this very bridge would make the question circular
                ports = [port for port in self.members(name) if port.lower != name]
                return min((self.mtu(port.name) for port in ports), default=_ETHERNET_MTU)
            case Bond():
                return min((member.mtu for member in self.members(name) if member.mtu), default=_ETHERNET_MTU)
            case Vxlan(device=str(device), local=local):
                return min(_ETHERNET_MTU, self.mtu(device) - vxlan_overhead(local))
            case Vrf():
                return _VRF_MTU
        return _ETHERNET_MTU

    def _only_switches(self, link: Link) -> bool:
        """Whether the host itself has no business with the frames on a link that the agent made."""
        if link.addresses:
            return False
        return not self.is_member(link, Vrf) if link.master else not link.link_local

    def _routes(self, link: Link) -> bool:
        closed = link.name == "lo" or ("ipv4/conf/forwarding", 0) in link.sysctls
        return not closed and not self._only_switches(link)

    def _faces_a_bridge(self, link: Link) -> bool:
        """Whether the link is the host's own side of a bridge."""
        parent = self.links.get(link.kind.parent) if isinstance(link.kind, Vlan) else None
        return isinstance(link.kind, Bridge) or bool(parent and isinstance(parent.kind, Bridge) and parent.kind.vlan)

    def _has_ipv6(self, link: Link) -> bool:
        disabled = ("ipv6/conf/disable_ipv6", 1) in link.sysctls
        return not disabled and not self._only_switches(link) and self.mtu(link.name) >= 1280

    def sysctls(self, link: Link, *, ipv6: bool) -> dict[str, int]:
        """The link's own sysctls, over those that make its other settings work."""
        implied: dict[str, int] = {}
        if any(":" not in address.prefix for address in link.addresses):
            implied["ipv4/conf/promote_secondaries"] = 1  # or removing one address takes its subnet's others along
        if self._routes(link):
            # Debian 13's default drops leaked traffic, and everything on a link with no address, such as an L3 VNI.
            implied["ipv4/conf/rp_filter"] = 0
        elif self._faces_a_bridge(link) and self._only_switches(link):
            implied["ipv4/conf/rp_filter"] = 1  # tenants must not reach the underlay through the bridge's own MAC
        if ipv6 and self.mtu(link.name) >= 1280:
            implied |= self._ipv6_sysctls(link)
        return implied | dict(link.sysctls)

    def _ipv6_sysctls(self, link: Link) -> dict[str, int]:
        if isinstance(link.kind, Port):
            implied = {"ipv6/conf/disable_ipv6": 0} if any(":" in one.prefix for one in link.addresses) else {}
            if link.name != "lo":  # joining a VRF takes a port down, which would cost the host its own addresses
                implied["ipv6/conf/keep_addr_on_down"] = 1
            return implied
        if self._only_switches(link):
            return {"ipv6/conf/disable_ipv6": 1}
        if isinstance(link.kind, Vrf):
            return {}
        mode = _RANDOM if link.random_link_local else _EUI64 if link.link_local else _NO_LINK_LOCAL
        # Anycast gateways share a MAC, so they would find each other's link-local address a duplicate.
        return {"ipv6/conf/addr_gen_mode": mode, "ipv6/conf/accept_dad": 0, "ipv6/conf/disable_ipv6": 0}

    def addresses(self, link: Link, mac: str | None, *, ipv6: bool) -> tuple[Address, ...]:
        """The link's addresses, with the link-local one: the kernel would not renew it when the MAC changes."""
        automatic = link.link_local and not link.random_link_local and not isinstance(link.kind, Port | Vrf)
        if ipv6 and mac and automatic and self.is_up(link) and self._has_ipv6(link):
            return (*link.addresses, Address(_link_local(mac)))
        return link.addresses


def _differing(before: Mapping[str, Link], after: Mapping[str, Link]) -> list[str]:
    """The names whose link is another object. Translators keep the objects that did not change."""
    if before is after:
        return []
    return [name for name, link in after.items() if before.get(name) is not link] + list(before.keys() - after.keys())


def vxlan_overhead(local: str) -> int:
    return 70 if ":" in local else 50


def _link_local(mac: str) -> str:
    octets = bytes.fromhex(mac.replace(":", ""))
    identifier = bytes([octets[0] ^ 2]) + octets[1:3] + b"\xff\xfe" + octets[3:]
    return f"{ipaddress.IPv6Address(0xFE80 << 112 | int.from_bytes(identifier))}/64"
