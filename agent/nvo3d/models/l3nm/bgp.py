"""BGP towards the customer (RFC 9182, 7.6.3.2)."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import peering
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import Address, as_address
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from nvo3d.models.l3nm.core import unsupported
from nvo3d.models.l3nm.protection import bfd_of, key_of
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.vrfs import FAMILIES, Vpn, frr_form
from nvo3d.plan.policy import Changes, Policy, Term, in_turn
from nvo3d.plan.routing import BgpNeighbour, Family, PeerFamily, PrefixLimit

LocalAsMode = Literal["no-prepend", "no-prepend replace-as"]


def neighbours(vpn: Vpn, site: Site) -> Iterator[BgpNeighbour]:
    for protocol in site.access.protocols("bgp-routing"):
        bgp = protocol.at("bgp")
        if bgp["peer-as"] is None:
            raise YangError(bgp.fault("peer-as", "is missing"))
        own_as = vpn.instance.local_as or vpn.core.asn
        local_as = None if bgp["local-as"] == own_as else bgp["local-as"]
        hiding: LocalAsMode = "no-prepend" if bgp["prepend-global-as"] else "no-prepend replace-as"
        key = key_of(vpn, bgp, {"md5": "md5"}, "Linux signs BGP sessions with md5 only")
        for peer, families in peering.bgp_neighbours(site.access, bgp).items():
            _check_reach(site, bgp, peer, families, internal=bgp["peer-as"] == own_as)
            vpn.builder.demand(f"BGP neighbour {peer} in {vpn.vrf}", bgp.path, "one session can carry both families")
            yield BgpNeighbour(
                vpn.vrf,
                str(peer),
                bgp["peer-as"],
                tuple(_family(vpn, protocol, family) for family in FAMILIES if family in families),
                description=bgp["description"],
                shutdown=not bgp.enabled,
                password=key.secret if key else None,
                local_as=local_as,
                local_as_mode=hiding if local_as else "",
                source=_source(vpn, bgp, peer),
                multihop=bgp["multihop"] if (bgp["multihop"] or 0) > 1 else None,
                timers=(bgp["bgp-timers/keepalive"], bgp["bgp-timers/hold-time"]),
                extended_next_hop=peer.version == 6 and "ipv4" in families,
                bfd=bfd_of(vpn, site),
                origin=bgp.path,
            )


def _check_reach(site: Site, bgp: Entry, peer: Address, families: tuple[str, ...], *, internal: bool) -> None:
    local = site.access.addresses.get(family_of(peer))
    if peer.version == 6 and peer.is_link_local:
        raise unsupported(bgp.path.child("neighbor"), f"{peer} is link-local; give the customer's global address")
    if local is None or ("ipv6" in families and "ipv6" not in site.access.addresses):
        raise YangError(
            bgp.fault("", f"the access has no {'ipv6' if local else family_of(peer)} address for this session")
        )
    if peer == local.ip:
        raise YangError(bgp.fault("neighbor", f"{peer} is the provider's own local-address"))
    if peer not in local.network and not internal and (bgp["multihop"] or 0) < 2:
        raise YangError(bgp.fault("neighbor", f"{peer} is outside {local.network}; correct it, or set multihop"))


def _source(vpn: Vpn, bgp: Entry, peer: Address) -> str | None:
    given = bgp["local-address"]
    if given is None:
        return None
    wanted = as_address(given)
    for site in vpn.sites:
        if wanted is None and given in (site.access.entry["interface-id"], site.link):
            return site.link
        if wanted in [local.ip for local in site.access.addresses.values()]:
            # With a neighbour in each family, the address can be meant for only one of them.
            return str(wanted) if wanted and wanted.version == peer.version else None
    raise YangError(bgp.fault("local-address", f"no access of the service on this node has {given}"))


def _family(vpn: Vpn, protocol: Entry, family: Family) -> PeerFamily:
    bgp, origin = protocol.at("bgp"), protocol.at("bgp")["site-of-origin"]
    imports, exports = (
        vpn.policy(
            [one["id"] for one in peering.routing_profiles(protocol, way)], protocol.path.child("routing-profiles")
        )
        for way in ("import", "export")
    )
    site = frr_form(origin, bgp.path.child("site-of-origin")) if origin else None
    # A route target that a customer sent would carry its route into other VPNs (RFC 4364, 4.3.1).
    terms = [Term("next", changes=Changes(without=("extended",)))]
    terms.append(Term("accept", changes=Changes(sites_of_origin=(site,) if site else ())))
    return PeerFamily(
        family,
        in_turn(Policy("from-customer", tuple(terms)), imports),
        exports,
        next_hop_self=True,
        allow_own_as=bgp["allow-own-as"],
        as_override=bgp["as-override"],
        default_originate=bgp["send-default-route"],
        site_of_origin=site,
        limit=_limit(bgp.at("bgp-max-prefix")),
        # Route targets and router MACs are the provider's business.
        communities=("standard", "large"),
    )


def _limit(limit: Entry) -> PrefixLimit:
    action, seconds = limit["violate-action"], limit["restart-timer"]
    if (action == "restart") != (seconds is not None):
        raise YangError(limit.fault("restart-timer", "restart-timer and violate-action restart go together"))
    restart = None if seconds is None else max(1, -(-seconds // 60))  # FRR counts whole minutes
    threshold = max(1, round(Decimal(limit["warning-threshold"])))
    return PrefixLimit(limit["max-prefix"], threshold, warning_only=action == "warning", restart=restart)
