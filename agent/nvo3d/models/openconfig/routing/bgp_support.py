"""What a Linux VTEP does with each setting of BGP."""

from __future__ import annotations

from nvo3d.models.openconfig.routing.support_paths import BFD, CHAINS, NO_MPLS, PROTOCOL, UNASKED
from nvo3d.models.support.rows import Support, effective, impossible, not_built

_BGP = f"{PROTOCOL}/bgp"
_PEER = f"{_BGP}/{{neighbors/neighbor,peer-groups/peer-group}}"
_FAMILY = f"{_BGP}/{{global,neighbors/neighbor,peer-groups/peer-group}}/afi-safis/afi-safi"
_SELECTION = f"{_BGP}/global{{,/afi-safis/afi-safi}}/route-selection-options/config"
_LIMITS = "prefix-limit{,-received}/config/{max-prefixes,prevent-teardown,warning-threshold-pct}"

ROWS = (
    effective(
        f"{_BGP}/global{{,/afi-safis/afi-safi}}/use-multiple-paths/{{ebgp,ibgp}}/link-bandwidth-ext-community/config/enabled",
        "One switch for the instance. Without it, paths are weighed if all of them have a link bandwidth.",
    ),
    effective(
        f"{_PEER}/config/route-flap-damping",
        "External unicast routes. Before FRR 10.1, for all such neighbours of the default instance or none.",
    ),
    effective(f"{_SELECTION}/advertise-inactive-routes", "Unless false is written, a route is announced at once."),
    effective(
        f"{_SELECTION}/enable-aigp",
        "Paths are compared by it. Internal sessions always carry it, and external ones never. Needs FRR 8.5 or later.",
    ),
    impossible(f"{_SELECTION}/ignore-next-hop-igp-metric", "FRR always compares the IGP's cost.", unless_default=True),
    effective(f"{_FAMILY}/add-paths/config/send-max", "Up to 7. Needs FRR 9.1 or later."),
    impossible(
        f"{_FAMILY}/add-paths/config/eligible-prefix-policy", "FRR sends further paths for all prefixes or none."
    ),
    effective(f"{_FAMILY}/l2vpn-evpn/{_LIMITS}", "Needs FRR 10.1 or later."),
    not_built(f"{_FAMILY}/{{{{ipv4,ipv6}}-labeled-unicast,l3vpn-{{ipv4,ipv6}}-unicast}}", NO_MPLS, unless_default=True),
    impossible(
        f"{_FAMILY}/{{l3vpn-{{ipv4,ipv6}}-multicast,l2vpn-vpls,srte-policy-{{ipv4,ipv6}}}}",
        "FRR's BGP lacks this address family.",
        unless_default=True,
    ),
    effective(f"{_BGP}/global/config/{{as,router-id,graceful-shutdown}}"),
    effective(f"{_BGP}/global/default-route-distance/config/{{external,internal}}-route-distance"),
    effective(f"{_BGP}/global/confederation/config/{{identifier,member-as}}"),
    effective(
        f"{{{_BGP}/global,{_PEER}}}/graceful-restart/config/{{enabled,helper-only,restart-time,stale-routes-time}}",
        "The two times hold for the whole instance.",
    ),
    effective(
        f"{_BGP}/global{{,/afi-safis/afi-safi}}/use-multiple-paths/"
        "{config/enabled,ebgp/config/{allow-multiple-as,maximum-paths},ibgp/config/maximum-paths}"
    ),
    impossible(
        f"{_PEER}{{,/afi-safis/afi-safi}}/use-multiple-paths",
        "FRR sets multipath for the whole instance; use the global settings.",
        unless_default=True,
    ),
    effective(f"{_SELECTION}/{{always-compare-med,ignore-as-path-length,external-compare-router-id}}"),
    effective(f"{_BGP}/global/dynamic-neighbor-prefixes/dynamic-neighbor-prefix/config/{{prefix,peer-group}}"),
    effective(f"{_BGP}/global{{,/afi-safis/afi-safi}}/apply-policy/config/default-{{import,export}}-policy", UNASKED),
    effective(f"{_BGP}/global/afi-safis/afi-safi/config/{{network,aggregate}}"),
    effective(f"{_BGP}/interface-neighbor/{{interface,peer-group,peer-as,enabled}}"),
    effective(f"{{{_BGP}/interface-neighbor,{_PEER}/config}}/description", "FRR shows it."),
    effective(f"{_BGP}/neighbors/neighbor/config/{{neighbor-address,neighbor-port,peer-group,enabled}}"),
    effective(f"{_BGP}/peer-groups/peer-group/config/peer-group-name"),
    effective(
        f"{_PEER}/config/{{peer-as,local-as,replace-local-as,next-hop-self,peer-type,auth-password,remove-private-as}}"
    ),
    effective(f"{_PEER}/config/send-community", "Its default, NONE, means all, and is warned of."),
    effective(f"{{{_PEER},{_FAMILY}}}/config/send-community-type", "Without it, all kinds are sent."),
    effective(f"{_PEER}/timers/config/{{connect-retry,hold-time,keepalive-interval}}"),
    effective(f"{_PEER}/timers/config/minimum-advertisement-interval", "Without it, updates are sent at once."),
    effective(f"{_PEER}/timers/config/restart-time", "Rounded up to minutes."),
    effective(f"{_PEER}/transport/config/{{tcp-mss,passive-mode,local-address}}"),
    impossible(
        f"{_PEER}/{{transport/config/mtu-discovery,error-handling/config/treat-as-withdraw}}",
        "FRR on Linux always does this. A written false is warned of.",
        unless=(True,),
        unless_default=True,
    ),
    effective(
        f"{_PEER}/as-path-options/config/disable-peer-as-filter",
        "Routes with the peer's AS are sent unless false is written, and always with replace-peer-as.",
    ),
    effective(f"{_PEER}/logging-options/config/log-neighbor-state-changes", "For all of an instance's or none."),
    effective(f"{_PEER}/ebgp-multihop/config/{{enabled,multihop-ttl}}"),
    effective(f"{_PEER}/route-reflector/config/route-reflector-{{client,cluster-id}}", "An instance has one cluster."),
    effective(f"{_PEER}/as-path-options/config/{{allow-own-as,replace-peer-as}}"),
    effective(f"{_PEER}{{,/afi-safis/afi-safi}}/{CHAINS}", UNASKED),
    effective(f"{_PEER}/enable-bfd/{BFD}"),
    effective(
        f"{_FAMILY}/config/afi-safi-name",
        "The agent runs IPv4 and IPv6 unicast, and EVPN.",
        only=("IPV4_UNICAST", "IPV6_UNICAST", "L2VPN_EVPN"),
        others=Support.NOT_BUILT,
    ),
    effective(f"{_FAMILY}/config/enabled"),
    effective(f"{_FAMILY}/graceful-restart/config/enabled", "The families of a session must agree."),
    effective(f"{_FAMILY}/add-paths/config/{{send,receive}}", "Unicast only."),
    effective(f"{_FAMILY}/{{ipv4,ipv6}}-unicast/config/send-default-route"),
    effective(f"{_FAMILY}/ipv4-unicast/config/extended-next-hop-encoding"),
    effective(f"{_FAMILY}/{{ipv4,ipv6}}-unicast/{_LIMITS}", "One of the two limits for each family."),
)
