"""The rendezvous points of a VRF: the customer's, this node's, and those that it learns (RFC 9182, 7.7)."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import ip_network, summarize_address_range
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import Address, address
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry, first_given
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from nvo3d.models.l3nm.core import unsupported
from nvo3d.models.l3nm.sites import Site
from nvo3d.plan.routing import Family

ALL_GROUPS = {"ipv4": "224.0.0.0/4", "ipv6": "ff00::/8"}
_DISCOVERIES: dict[str, Literal["bootstrap", "auto-rp"]] = {"bsr-rp": "bootstrap", "auto-rp": "auto-rp"}

Sites = dict[Family, list[Site]]
"""The sites that route multicast, for each family that any does."""


def discovery(levels: list[Entry], sites: Sites) -> Literal["bootstrap", "auto-rp"] | None:
    """`levels` are the multicast settings of the node's profile, and then of the service's."""
    if not levels or (kind := _DISCOVERIES.get(first_given(levels, "rp/rp-discovery/rp-discovery-type"))) is None:
        return None
    settings = next(level.at("rp/rp-discovery") for level in levels if level.given("rp/rp-discovery"))
    if first_given(levels, "tree-flavor") == "ssm-tree-type":
        raise YangError(settings.fault("", "source-specific trees have no rendezvous point"))
    if kind == "auto-rp" and "ipv6" in sites:
        raise YangError(settings.fault("", "Auto-RP is for IPv4 only, and an access has IPv6 multicast"))
    own = {local.ip for each in sites.values() for site in each for local in site.access.addresses.values()}
    if not own.isdisjoint(map(address, settings["bsr-candidates/bsr-candidate-address"] or ())):
        reason = "the candidates must be the customer's: FRR 10.3 sends a candidate's messages outside the VRF"
        raise unsupported(settings.path.child("bsr-candidates"), reason)
    return kind


def points(levels: list[Entry], sites: Sites) -> list[tuple[str, str]]:
    """Addresses, each with a prefix of its groups."""
    listed = (mapping for level in reversed(levels) for mapping in level.each("rp/rp-group-mappings/rp-group-mapping"))
    mappings = list({mapping["id"]: mapping for mapping in listed}.values())
    if mappings and first_given(levels, "tree-flavor") == "ssm-tree-type":
        raise YangError(mappings[0].fault("", "source-specific trees have no rendezvous point"))
    for mapping in mappings:
        if mapping["provider-managed/enabled"] and discovery(levels, sites):
            reason = "FRR 10.3 cannot announce itself in a VRF; use static-rp, and give the customer its address"
            raise unsupported(mapping.path.child("provider-managed"), reason)
    return sorted({point for mapping in mappings for point in _points(mapping, sites)})


def _points(mapping: Entry, sites: Sites) -> Iterator[tuple[str, str]]:
    given = None if mapping["provider-managed/enabled"] else _address(mapping, "rp-address")
    prefixes = [prefix for group in mapping.each("groups/group") for prefix in _prefixes(group)]
    for prefix in prefixes or [ALL_GROUPS[one] for one in ([family_of(given)] if given else sites)]:
        family = family_of(prefix)
        if given and family_of(given) != family:
            raise YangError(mapping.fault("rp-address", f"is not an {family} address, as the groups {prefix} are"))
        if family not in sites:
            raise YangError(mapping.fault("", f"no access has {family} in the address-family of its multicast"))
        yield str(given or _own_point(mapping, sites[family], family)), prefix


def _own_point(mapping: Entry, sites: list[Site], family: Family) -> Address:
    loopbacks = [site.access.addresses[family].ip for site in sites if site.access.attachment.kind == "loopback"]
    if len(loopbacks) != 1:
        message = (
            f"needs one loopback access with {family} multicast for its address, and the node has {len(loopbacks)}"
        )
        raise YangError(mapping.fault("provider-managed", message))
    return loopbacks[0]


def _address(holder: Entry, leaf: str) -> Address:
    if holder[leaf] is None:
        raise YangError(holder.fault(leaf, "is missing"))
    return address(holder[leaf])


def _prefixes(group: Entry) -> list[str]:
    if group["group-address"]:
        prefixes = [ip_network(group["group-address"], strict=False)]
    else:
        first = _address(group, "group-start")
        last = _address(group, "group-end") if group["group-end"] else first
        rising = first.version == last.version and int(first) <= int(last)
        prefixes = list(summarize_address_range(first, last)) if rising else []
    if not prefixes or not all(prefix.is_multicast for prefix in prefixes):
        raise YangError(group.fault("", f"is not a range of groups within {' or '.join(ALL_GROUPS.values())}"))
    return [str(prefix) for prefix in prefixes]
