"""The links that accesses end on. Running hosts depend on these names: never change them."""

from __future__ import annotations

from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.service import Access, Instance, Service
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.models.l3nm.grouping import vrf_name
from nvo3d.models.layout import Layout
from nvo3d.plan.host import HostFacts
from nvo3d.plan.links import Vlan
from nvo3d.plan.names import link_name


@dataclass(frozen=True)
class Site:
    """An access on this node."""

    service: Service
    instance: Instance
    access: Access
    vrf: str
    base: str  # the port, bond, bridge, tunnel or loopback
    vlans: tuple[tuple[str, Vlan], ...]  # the links on top of it, outer tag first

    @property
    def link(self) -> str:
        """The link that holds its addresses."""
        if self.is_cabled:
            return link_name(self.base, prefix="ri-")
        return self.vlans[-1][0] if self.vlans else self.base

    @property
    def is_cabled(self) -> bool:
        """Whether it joins its bridge like a host does, by a port.

        A bridge keeps ARP and frames for its own addresses to itself, so a VRRP backup would hide the master.
        """
        return self.access.attachment.kind == "irb" and bool(self.access.protocols("vrrp-routing"))

    @property
    def isolation(self) -> tuple[str, ...]:
        """It is kept from sites of its role where the topology says so, and from the fabric if its VRF has no VNI."""
        first, role = vrf_name(self.service), self.instance.role
        apart = (f"{first} {role}",) if self.service.keeps_apart(role) else ()
        return apart if self.vrf == first else (*apart, core_group(self.vrf))


def core_group(vrf: str) -> str:
    """The isolation group that a link shares with the service's L3 VNI."""
    return f"{vrf} core"


def sites_of(service: Service, vrf: str, instances: list[Instance], host: HostFacts, layout: Layout) -> list[Site]:
    sites = []
    for instance in instances:
        for access in instance.accesses:
            base = _base(service, access, host, layout)
            sites.append(Site(service, instance, access, vrf, base, _vlans(access, base)))
    return sites


def _base(service: Service, access: Access, host: HostFacts, layout: Layout) -> str:
    kind, name = access.attachment.kind, access.attachment.name
    if kind == "irb":
        return _bridge(access, layout)
    if kind == "vxlan":
        return f"vx{name}"
    if kind == "loopback":
        # The host's own lo cannot join a VRF.
        return link_name(service.id, prefix="lo-") if name == "lo" else link_name(name)
    return layout.link(name) or (name if name in host.ports else link_name(name))


def _bridge(access: Access, layout: Layout) -> str:
    name = access.attachment.name
    bridge = layout.bridges.get(name) or {str(vni): one for vni, one in layout.vni_bridges.items()}.get(name)
    if bridge is None:
        known = ", ".join(sorted(layout.bridges)[:10]) or "none"
        message = (
            f"this node has no bridged network {name!r}; give the name or the VNI of one as l2vpn-id (it has: {known})"
        )
        raise YangError(access.entry.fault("connection/l2vpn-id", message))
    return bridge


def _vlans(access: Access, base: str) -> tuple[tuple[str, Vlan], ...]:
    tags = access.attachment.tags
    tag_type = access.entry[f"connection/encapsulation/{'qinq' if len(tags) == 2 else 'dot1q'}/tag-type"]
    links: list[tuple[str, Vlan]] = []
    for tag in tags:
        parent = links[-1][0] if links else base
        if tag_type == "s-vlan" or (tag_type == "s-c-vlan" and not links):
            links.append((link_name(f"{parent}.s{tag}"), Vlan(parent, tag, "802.1ad")))
        else:
            links.append((link_name(f"{parent}.{tag}"), Vlan(parent, tag)))
    return tuple(links)
