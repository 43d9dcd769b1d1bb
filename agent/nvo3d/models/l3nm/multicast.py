"""PIM, IGMP and MLD between the accesses of one node (RFC 9182, 7.7)."""

from __future__ import annotations

from collections.abc import Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import address, families
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry, first_given
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.service import Access
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from nvo3d.models.l3nm import rendezvous
from nvo3d.models.l3nm.core import unsupported
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.vrfs import FAMILIES, Vpn
from nvo3d.plan.routing import Family, IgmpLink, Item, MldLink, Pim, PimLink

MEMBERSHIP: dict[Family, str] = {"ipv4": "igmp", "ipv6": "mld"}


def _asks(access: Access) -> Entry:
    """The nearest multicast settings of an access, if any. Those of a profile hold for every access that has IPv4."""
    own, *inherited = access.multicast_levels
    return own or next((level for level in inherited if level and "ipv4" in access.addresses), own)


def multicast_families(access: Access) -> list[Family]:
    named = families(access.multicast_levels[0]["address-family"] or "ipv4")
    return [family for family in FAMILIES if family in named]


def items(vpn: Vpn) -> Iterator[Item]:
    asking = [site for site in vpn.enabled_sites if _asks(site.access)]
    msdp = [one for instance in vpn.instances if (one := instance.node.at("msdp")) and one.enabled]
    sites: rendezvous.Sites = {}
    for site in asking:
        for family in multicast_families(site.access):
            sites.setdefault(family, []).append(site)
    if msdp and vpn.enabled_sites and "ipv4" not in sites:
        raise YangError(msdp[0].fault("", "no access of this node has multicast for IPv4"))
    if not sites:
        return
    _check_node(vpn, _asks(asking[0].access))
    levels = [level.at("multicast") for level in vpn.instance.levels]
    discovery, points = rendezvous.discovery(levels, sites), rendezvous.points(levels, sites)
    source_specific = bool(levels) and first_given(levels, "tree-flavor") == "ssm-tree-type"
    own = {str(local.ip) for site in vpn.enabled_sites for local in site.access.addresses.values()}
    for family, members in sites.items():
        for site in members:
            yield from _link(vpn, site, family, bootstrap_border=discovery == "auto-rp")
        used = tuple(point for point in points if family_of(point[0]) == family)
        senders = [site for site in members if _has_sending_hosts(site.access)]
        registers = bool(senders) and (bool(discovery) or any(point not in own for point, _ in used))
        yield Pim(
            vpn.vrf,
            used,
            (rendezvous.ALL_GROUPS[family],) if source_specific and family == "ipv4" else (),
            tuple(map(_msdp_peer, msdp)) if family == "ipv4" else (),
            registers=registers,
            family=family,
            discovery=discovery,
            origin=_asks((senders if registers else members)[0].access).path,
        )


def _check_node(vpn: Vpn, settings: Entry) -> None:
    for other in vpn.service.instances:
        if other not in vpn.instances and any(access.enabled and _asks(access) for access in other.accesses):
            reason = (
                f"multicast does not leave its VRF, and another on {other.host} has it too; keep it on the accesses "
                "of one node and role"
            )
            raise unsupported(settings.path, reason)
    if not vpn.builder.host.vrf_multicast:
        reason = "this kernel cannot route multicast in a VRF; it needs CONFIG_IP_MROUTE_MULTIPLE_TABLES"
        raise unsupported(settings.path, reason)


def _has_sending_hosts(access: Access) -> bool:
    own = access.multicast_levels[0]
    has_hosts = access.attachment.kind != "loopback" and own["protocol-type"] != "router"
    return has_hosts and own["access-type"] != "receiver-only"


def _link(vpn: Vpn, site: Site, family: Family, *, bootstrap_border: bool) -> Iterator[Item]:
    access, own, origin = site.access, site.access.multicast_levels[0], _asks(site.access).path
    _check_access(access, family)
    # FRR forwards only on links that run PIM, even where all neighbours are hosts.
    if own.at("pim").enabled:
        hello, priority = access.multicast("pim/hello-interval"), access.multicast("pim/dr-priority")
        if not isinstance(hello, int):
            raise unsupported(origin.child("pim/hello-interval"), "FRR always sends hellos; give a number")
        yield PimLink(
            vpn.vrf, site.link, priority, hello, bootstrap_border=bootstrap_border, family=family, origin=origin
        )
    protocol = MEMBERSHIP[family]
    if own["protocol-type"] != "router" and own.at(protocol).enabled and access.attachment.kind != "loopback":
        version = int(access.multicast(f"{protocol}/version")[-1])
        listed = (one for level in access.multicast_levels[::-1] for one in level.each(f"{protocol}/static-group"))
        sources = {one["group-addr"]: one["source-addr"] for one in listed}
        joins = tuple((group, None if source == "*" else source) for group, source in sources.items())
        if family == "ipv4":
            yield IgmpLink(vpn.vrf, site.link, version, joins=joins, origin=origin)
        else:
            yield MldLink(vpn.vrf, site.link, version, joins, origin=origin)


def _check_access(access: Access, family: Family) -> None:
    own = access.multicast_levels[0]
    if family not in access.addresses:
        raise YangError(own.fault("", f"multicast needs an IPv{family[-1]} address on the access"))
    if own["protocol-type"] == "router" and own.given(protocol := MEMBERSHIP[family]):
        raise YangError(own.fault(protocol, f"protocol-type router has no {protocol.upper()}; use host or both"))
    for other, protocol in MEMBERSHIP.items():
        # A server may have filled in the default version.
        only_default = {"version": own.path.node.find(f"{protocol}/version").default}
        if other not in multicast_families(access) and own.given(protocol) not in (None, only_default):
            raise YangError(own.fault(protocol, f"needs address-family {other} or dual-stack"))


def _msdp_peer(msdp: Entry) -> tuple[str, str]:
    for leaf in ("peer", "local-address"):
        if msdp[leaf] is None:
            raise YangError(msdp.fault(leaf, "is missing"))
    return str(address(msdp["peer"])), str(address(msdp["local-address"]))
