"""PIM and IGMP between the accesses of one node (RFC 9182, 7.7)."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import IPv4Address, ip_network, summarize_address_range

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import address
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry, first_given
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.service import Access
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.models.l3nm.core import unsupported
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.vrfs import Vpn
from nvo3d.plan.routing import IgmpLink, Item, Pim, PimLink

_ALL_GROUPS = "224.0.0.0/4"


def _asks(access: Access) -> Entry | None:
    """The nearest multicast settings of an access. Those of a profile hold for every access that has IPv4."""
    own, *inherited = access.multicast_levels
    return own or next((level for level in inherited if level and "ipv4" in access.addresses), None)


def items(vpn: Vpn) -> Iterator[Item]:
    sites = [(site, settings) for site in vpn.enabled_sites if (settings := _asks(site.access))]
    msdp = [one for instance in vpn.instances if (one := instance.node.at("msdp")) and one.enabled]
    if not sites:
        if msdp and vpn.enabled_sites:
            raise YangError(msdp[0].fault("", "no access of this node has multicast"))
        return
    for other in vpn.service.instances:
        if other not in vpn.instances and any(access.enabled and _asks(access) for access in other.accesses):
            reason = (
                f"multicast does not leave its VRF, and another on {other.host} has it too; keep it on the accesses "
                "of one node and role"
            )
            raise unsupported(sites[0][1].path, reason)
    if not vpn.builder.host.vrf_multicast:
        reason = "this kernel cannot route multicast in a VRF; it needs CONFIG_IP_MROUTE_MULTIPLE_TABLES"
        raise unsupported(sites[0][1].path, reason)
    for site, settings in sites:
        yield from _link(vpn, site, settings)
    levels = [level.at("multicast") for level in vpn.instance.levels]
    mappings = {
        mapping["id"]: mapping
        for level in reversed(levels)
        for mapping in level.each("rp/rp-group-mappings/rp-group-mapping")
    }
    points = tuple(sorted({point for mapping in mappings.values() for point in _rendezvous_points(mapping)}))
    source_specific = bool(levels) and first_given(levels, "tree-flavor") == "ssm-tree-type"
    if source_specific and mappings:
        raise YangError(next(iter(mappings.values())).fault("", "source-specific trees have no rendezvous point"))
    ranges = (_ALL_GROUPS,) if source_specific else ()
    own = {str(local.ip) for site in vpn.enabled_sites for local in site.access.addresses.values()}
    senders = [settings for site, settings in sites if _has_sending_hosts(site.access)]
    registers = bool(senders) and any(address not in own for address, _ in points)
    origin = (senders[0] if registers else sites[0][1]).path
    yield Pim(vpn.vrf, points, ranges, tuple(map(_msdp_peer, msdp)), registers=registers, origin=origin)


def _has_sending_hosts(access: Access) -> bool:
    own = access.multicast_levels[0]
    has_hosts = access.attachment.kind != "loopback" and own["protocol-type"] != "router"
    return has_hosts and own["access-type"] != "receiver-only"


def _link(vpn: Vpn, site: Site, settings: Entry) -> Iterator[Item]:
    access, own = site.access, site.access.multicast_levels[0]
    if "ipv4" not in access.addresses:
        raise YangError(own.fault("", "multicast needs an IPv4 address on the access"))
    # FRR forwards only on links that run PIM, even where all neighbours are hosts.
    if own.at("pim").enabled:
        hello = access.multicast("pim/hello-interval")
        if not isinstance(hello, int):
            raise unsupported(settings.path.child("pim/hello-interval"), "FRR always sends hellos; give a number")
        yield PimLink(vpn.vrf, site.link, access.multicast("pim/dr-priority"), hello, origin=settings.path)
    if own["protocol-type"] == "router":
        if own.given("igmp"):
            raise YangError(own.fault("igmp", "protocol-type router has no IGMP; use host or both"))
    elif own.at("igmp").enabled and access.attachment.kind != "loopback":
        version = int(access.multicast("igmp/version")[-1])
        groups = {
            one["group-addr"]: one for level in access.multicast_levels[::-1] for one in level.each("igmp/static-group")
        }
        joins = tuple(
            (group, None if one["source-addr"] == "*" else one["source-addr"]) for group, one in groups.items()
        )
        yield IgmpLink(vpn.vrf, site.link, version, joins=joins, origin=settings.path)


def _ipv4(holder: Entry, leaf: str) -> IPv4Address:
    if holder[leaf] is None:
        raise YangError(holder.fault(leaf, "is missing"))
    found = address(holder[leaf].partition("/")[0])
    if not isinstance(found, IPv4Address):
        raise unsupported(holder.path.child(leaf), "multicast routing here is IPv4 only")
    return found


def _rendezvous_points(mapping: Entry) -> Iterator[tuple[str, str]]:
    point = str(_ipv4(mapping, "rp-address"))
    if not mapping.given("groups"):
        yield point, _ALL_GROUPS
    for group in mapping.each("groups/group"):
        if group["group-address"]:
            _ipv4(group, "group-address")
            prefixes = [ip_network(group["group-address"], strict=False)]
        else:
            first = _ipv4(group, "group-start")
            last = _ipv4(group, "group-end") if group["group-end"] else first
            prefixes = list(summarize_address_range(first, last)) if first <= last else []
        if not prefixes or not all(prefix.is_multicast for prefix in prefixes):
            raise YangError(group.fault("", f"is not a range of groups within {_ALL_GROUPS}"))
        yield from ((point, str(prefix)) for prefix in prefixes)


def _msdp_peer(msdp: Entry) -> tuple[str, str]:
    return str(_ipv4(msdp, "peer")), str(_ipv4(msdp, "local-address"))
