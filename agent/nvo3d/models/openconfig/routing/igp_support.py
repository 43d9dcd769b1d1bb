"""What a Linux VTEP does with each setting of OSPF and IS-IS."""

from __future__ import annotations

from nvo3d.models.openconfig.routing.support_paths import BFD, NO_MPLS, PROTOCOL, REFERENCE
from nvo3d.models.support.rows import descriptive, effective, impossible, not_built

_OSPF, _ISIS = f"{PROTOCOL}/ospfv2", f"{PROTOCOL}/isis"
_OSPF_LINK = f"{_OSPF}/areas/area/interfaces/interface"
_ISIS_LINK = f"{_ISIS}/interfaces/interface"
_AUTHENTICATION = "config/{enabled,keychain,auth-mode,auth-password}"

ROWS = (
    not_built(
        f"{{{_OSPF}/{{global,areas/area,areas/area/interfaces/interface}}/mpls,"
        f"{_ISIS}/{{global/{{mpls,segment-routing}},levels/level/traffic-engineering}},"
        f"{_ISIS_LINK}/{{mpls,levels/level/afi-safi/af/segment-routing}}}}",
        NO_MPLS,
        unless_default=True,
    ),
    impossible(
        f"{{{_OSPF}/global/config/igp-shortcuts,{_ISIS}/global/igp-shortcuts}}", "FRR has no RSVP-TE tunnels to use."
    ),
    effective(
        f"{{{_OSPF}/global/config/hide-transit-only-networks,{_OSPF_LINK}/config/hide-network}}",
        "Needs FRR 9.1 or later.",
    ),
    effective(f"{_OSPF}/global/graceful-restart/config/{{enabled,helper-only}}"),
    effective(f"{_OSPF}/global/timers/max-metric/config/{{timeout,trigger}}", "Without a timeout, 300 s."),
    effective(
        f"{_OSPF}/global/timers/lsa-generation/config/{{initial,maximum}}-delay",
        "Only for opaque LSAs, and external ones after a policy changes: FRR sends the others at once.",
    ),
    effective(
        f"{_OSPF}/global/inter-area-propagation-policies/inter-area-propagation-policy/config/"
        "{src-area,dst-area,import-policy,default-import-policy}",
        "By prefix, for all that enters or all that leaves an area.",
    ),
    effective(f"{_ISIS}/global/{{config/poi-tlv,timers/spf/config/spf-{{first,second,hold}}-interval}}"),
    effective(
        f"{_ISIS}/global/lsp-bit/overload-bit/config/advertise-high-metric", "On the links that are not passive."
    ),
    effective(
        f"{_ISIS}/global/lsp-bit/overload-bit/{{config/set-bit-on-boot,reset-triggers/reset-trigger/config/delay}}",
        "Without a delay, 300 s. Needs FRR 8.5 or later.",
    ),
    impossible(
        f"{_ISIS}/global/lsp-bit/overload-bit/reset-triggers/reset-trigger/config/reset-trigger",
        "FRR's IS-IS waits for a time, never for BGP.",
        unless=("WAIT_FOR_SYSTEM",),
    ),
    effective(f"{_ISIS}/global/afi-safi/af/multi-topology/config/afi-name", "IPv6 can have a topology of its own."),
    effective(
        f"{_ISIS}/levels/level/authentication/config/disable-{{csnp,psnp}}",
        "FRR has one switch, so either disables both.",
    ),
    effective(f"{_ISIS_LINK}/timers/config/csnp-interval"),
    impossible(
        f"{_OSPF}/global/timers/max-metric/config/include", "FRR raises the metric of transit links, and of no others."
    ),
    impossible(
        f"{_OSPF_LINK}/config/multi-area-adjacency-primary", "FRR puts a link in one area.", unless_default=True
    ),
    impossible(f"{_OSPF_LINK}/lsa-filter", "FRR floods LSAs on every link that has a neighbour."),
    impossible(f"{_OSPF_LINK}/neighbors", "FRR has one cost for a link, and none for a neighbour."),
    impossible(
        f"{_ISIS}/{{{{global,levels/level}}/config/authentication-check,levels/level/authentication/config/disable-lsp}}",
        "With a key, FRR always signs and checks LSPs.",
        unless_default=True,
    ),
    impossible(
        f"{_ISIS}/global/config/{{instance-id,iid-tlv}}", "FRR has no multi-instance IS-IS.", unless_default=True
    ),
    impossible(f"{_ISIS}/global/config/maximum-area-addresses", "FRR's number is always 3.", unless_default=True),
    impossible(
        f"{{{_ISIS}/global/{{config/{{max-ecmp-paths,weighted-ecmp}},afi-safi/af/config/max-ecmp-paths}},"
        f"{_ISIS_LINK}/weighted-ecmp}}",
        "FRR's IS-IS uses all equal paths, and weighs them alike.",
        unless_default=True,
    ),
    impossible(
        f"{{{_ISIS}/global/config/fast-flooding,{_ISIS_LINK}/timers/config/lsp-pacing-interval}}",
        "FRR floods each LSP at once.",
        unless_default=True,
    ),
    impossible(
        f"{_ISIS}/global/config/csnp-enable-on-p2p-links",
        "FRR has no switch for CSNPs on point-to-point links.",
        unless_default=True,
    ),
    impossible(
        f"{_ISIS}/global/timers/lsp-generation/config/lsp-{{first,second}}-wait-interval",
        "FRR has one wait between LSPs; give lsp-max-wait-interval.",
    ),
    impossible(f"{_ISIS}/global/reference-bandwidth", "FRR's IS-IS derives no metric from a link's speed."),
    impossible(
        f"{{{_ISIS}/{{global/{{nsr,graceful-restart}},levels/level/graceful-restart}},{_ISIS_LINK}/graceful-restart}}",
        "FRR's IS-IS has neither graceful restart nor a standby process.",
        unless_default=True,
    ),
    impossible(
        f"{_ISIS}/global/inter-level-propagation-policies",
        "FRR's IS-IS has no policy between its levels.",
        unless_default=True,
    ),
    impossible(f"{_ISIS}/levels/level/route-preference", "FRR's IS-IS routes always have the distance 115."),
    impossible(f"{_ISIS_LINK}/bfd", "FRR does not send the BFD TLV; use enable-bfd."),
    effective(f"{_OSPF}/global/config/{{router-id,summary-route-cost-mode,log-adjacency-changes}}"),
    effective(f"{_OSPF}/global/timers/{{spf/config/{{initial,maximum}}-delay,max-metric/config/set}}"),
    effective(f"{_OSPF}/areas/area/{{config/identifier,virtual-links/virtual-link/config/remote-router-id}}"),
    effective(f"{_OSPF_LINK}/config/{{id,priority,metric,passive,authentication-key,authentication-key-id}}"),
    effective(f"{_OSPF_LINK}/config/authentication-keychain", "Needs FRR 10.1 or later."),
    effective(f"{_OSPF_LINK}/config/authentication-type", "MD5, SIMPLE or NONE."),
    effective(
        f"{_OSPF_LINK}/config/network-type",
        "A non-broadcast network needs the addresses of its neighbours, which the model lacks.",
        only=("POINT_TO_POINT_NETWORK", "BROADCAST_NETWORK"),
    ),
    effective(f"{_OSPF_LINK}/timers/config/{{dead,hello,retransmission}}-interval"),
    effective(f"{{{_OSPF_LINK},{_ISIS_LINK},{PROTOCOL}/pim/interfaces/interface}}/{{{REFERENCE},enable-bfd/{BFD}}}"),
    effective(f"{_ISIS}/global/config/{{net,level-capability}}"),
    descriptive(f"{_ISIS}/global/config/instance"),
    effective(
        f"{{{_ISIS}/global,{_ISIS_LINK}}}/config/hello-padding",
        "LOOSE and ADAPTIVE both pad until the link has an adjacency, and need FRR 9.0 or later.",
    ),
    effective(f"{_ISIS}/global/lsp-bit/{{overload-bit/config/set-bit,attached-bit/config/{{ignore,suppress}}-bit}}"),
    effective(f"{_ISIS}/global/timers/config/lsp-{{lifetime,refresh}}-interval"),
    effective(f"{_ISIS}/global/timers/lsp-generation/config/lsp-max-wait-interval", "In whole seconds."),
    effective(f"{_ISIS}/global/transport/config/lsp-mtu-size"),
    effective(f"{{{_ISIS}/global,{_ISIS_LINK}{{,/levels/level}}}}/afi-safi/af/config/{{afi-name,enabled}}"),
    not_built(
        f"{{{{{_ISIS}/global,{_ISIS_LINK}{{,/levels/level}}}}/afi-safi/af,{_ISIS}/global/afi-safi/af/multi-topology}}"
        "/config/safi-name",
        "FRR can announce a multicast topology, but computes no routes for it; the agent sets up none.",
        unless=("UNICAST",),
    ),
    effective(f"{{{_ISIS}/global,{_ISIS_LINK}/levels/level}}/afi-safi/af/config/metric", "A link has one metric."),
    effective(
        f"{_ISIS}/levels/level/{{config/{{enabled,level-number,metric-style}},authentication/{_AUTHENTICATION}}}"
    ),
    effective(
        f"{_ISIS_LINK}/{{config/{{enabled,interface-id,passive,circuit-type}},authentication/{_AUTHENTICATION}}}"
    ),
    effective(
        f"{_ISIS_LINK}/levels/level/{{config/{{level-number,enabled,passive,priority}},"
        f"timers/config/hello-{{interval,multiplier}},hello-authentication/{_AUTHENTICATION}}}",
        "The two levels of a link must agree.",
    ),
    effective(
        f"{{{{{_ISIS}/levels/level,{_ISIS_LINK}}}/authentication,{_ISIS_LINK}/levels/level/hello-authentication}}"
        "/config/auth-type",
        "Chooses between auth-password and keychain where both are given; without it, the keychain wins.",
    ),
)
