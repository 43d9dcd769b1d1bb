"""What a Linux VTEP does with each routing setting of OpenConfig."""

from __future__ import annotations

from nvo3d.models.support.rows import Row, Support, descriptive, effective, impossible, not_built

_INSTANCE = "/openconfig-network-instance:network-instances/network-instance"
_PROTOCOL = f"{_INSTANCE}/protocols/protocol"
_BGP, _OSPF, _ISIS = f"{_PROTOCOL}/bgp", f"{_PROTOCOL}/ospfv2", f"{_PROTOCOL}/isis"
_PEER = f"{_BGP}/{{neighbors/neighbor,peer-groups/peer-group}}"
_FAMILY = f"{_BGP}/{{global,neighbors/neighbor,peer-groups/peer-group}}/afi-safis/afi-safi"
_SELECTION = f"{_BGP}/global{{,/afi-safis/afi-safi}}/route-selection-options/config"
_SETS = "/openconfig-routing-policy:routing-policy/defined-sets"
_DEFINITION = "/openconfig-routing-policy:routing-policy/policy-definitions/policy-definition"
_STATEMENT = f"{_DEFINITION}/statements/statement"
_OSPF_LINK = f"{_OSPF}/areas/area/interfaces/interface"
_ISIS_LINK = f"{_ISIS}/interfaces/interface"
_BFD_LINK = "/openconfig-bfd:bfd/interfaces/interface"
_KEYCHAIN = "/openconfig-keychain:keychains/keychain"
_FORWARDING = f"{_INSTANCE}/policy-forwarding"
_RULE = f"{_FORWARDING}/policies/policy/rules/rule"

_BFD = "config/{enabled,desired-minimum-tx-interval,required-minimum-receive,detection-multiplier}"
_REFERENCE = "interface-ref/config/{interface,subinterface}"
_CHAINS = "apply-policy/config/{import-policy,export-policy,default-import-policy,default-export-policy}"
_AUTHENTICATION = "config/{enabled,keychain,auth-mode,auth-password}"
_NO_MPLS = "Linux and FRR have MPLS and segment routing, but the agent carries tenants in VXLAN and sets up neither."
_LIMITS = "prefix-limit{,-received}/config/{max-prefixes,prevent-teardown,warning-threshold-pct}"
_UNASKED = "With no policy and no default written, every route passes."

_INSTANCES = (
    effective(f"{_INSTANCE}/config/router-id"),
    not_built(f"{_INSTANCE}/{{mpls,segment-routing}}", _NO_MPLS, unless_default=True),
    descriptive(f"{_INSTANCE}/tables", "They exist so that table connections can refer to them."),
    effective(
        f"{_INSTANCE}/table-connections/table-connection/config/"
        "{src-protocol,dst-protocol,address-family,import-policy,default-import-policy,disable-metric-propagation}",
        f"Into BGP, OSPF and IS-IS. {_UNASKED}",
    ),
    effective(f"{_INSTANCE}/inter-instance-policies/{_CHAINS}", "For leaked routes and for EVPN prefix routes."),
    effective(
        f"{_INSTANCE}/inter-instance-policies/import-export-policy/config/{{import,export}}-route-target",
        "For EVPN, and for leaking between the instances of one node.",
    ),
    effective(f"{_INSTANCE}/inter-instance-policies/import-instance/{{name,prefix,local-only}}"),
    effective(f"{_INSTANCE}/type5/{{ipv4,ipv6,connected,static,default-route-ipv4,default-route-ipv6}}"),
    effective(f"{_INSTANCE}/route-limits/route-limit/config/afi", "Routes are IPv4 or IPv6.", only=("IPV4", "IPV6")),
    effective(
        f"{_INSTANCE}/route-limits/route-limit/config/{{maximum,warning-only,alarm-threshold}}",
        "For the whole table. The agent counts every few seconds, and takes out the newest routes over the limit.",
    ),
    effective(
        f"{_PROTOCOL}/config/identifier",
        "The model has no settings for the other protocols, or the agent does not run them.",
        only=("DIRECTLY_CONNECTED", "LOCAL", "STATIC", "LOCAL_AGGREGATE", "BGP", "OSPF", "ISIS", "PIM", "IGMP"),
        others=Support.NOT_BUILT,
    ),
    descriptive(f"{_PROTOCOL}/config/name"),
    effective(f"{_PROTOCOL}/config/enabled"),
    effective(
        f"{_PROTOCOL}/config/default-metric", "For the routes that BGP, OSPF or IS-IS takes from another protocol."
    ),
    not_built(f"{_PROTOCOL}/pcep", _NO_MPLS),
)

_POLICY_FORWARDING = (
    effective(f"{_FORWARDING}/policies/policy/config/policy-id"),
    descriptive(f"{_FORWARDING}/policies/policy/config/type", "Checked against the policy's use and its actions."),
    effective(
        f"{_FORWARDING}/interfaces/interface/"
        f"{{config/{{interface-id,apply-{{forwarding,vrf-selection}}-policy}},{_REFERENCE}}}",
        "In a VRF, for IPv4 only.",
    ),
    effective(f"{_RULE}/{{config/sequence-id,transport/config/{{source,destination}}-port}}"),
    effective(f"{_RULE}/{{ipv4,ipv6}}/config/{{protocol,{{source,destination}}-address}}"),
    effective(f"{_RULE}/{{ipv4,ipv6}}/config/dscp{{,-set}}", "Needs Linux 6.12 or later."),
    not_built(
        f"{_RULE}/{{l2,ipv4,ipv6,transport}}",
        "Linux's routing rules match addresses, DSCP, protocol and ports; the agent does not mark packets for more.",
    ),
    not_built(
        f"{_RULE}/{{{{ipv4,ipv6}}/config/{{source,destination}}-address-prefix-set,"
        "transport/config/{source,destination}-port-set}",
        "The agent does not implement openconfig-defined-sets; write a rule for each member.",
    ),
    effective(f"{_RULE}/action/config/{{discard,network-instance}}"),
    effective(f"{_RULE}/action/config/next-hop", "A neighbour on a subnet of the instance."),
    not_built(f"{_RULE}/action", "The agent makes no GRE, GUE or MPLS tunnels for a rule.", unless_default=True),
    impossible(
        f"{{{_RULE}/action/config/path-selection-group,{_FORWARDING}/path-selection-groups}}",
        "FRR has no RSVP-TE tunnels to choose from.",
    ),
)

_STATIC = (
    effective(f"{_PROTOCOL}/static-routes/static/config/{{prefix,set-tag}}"),
    descriptive(f"{_PROTOCOL}/{{static-routes/static,local-aggregates/aggregate}}/config/description"),
    descriptive(f"{_PROTOCOL}/static-routes/static/next-hops/next-hop/config/index"),
    effective(f"{_PROTOCOL}/static-routes/static/next-hops/next-hop/{{config/{{next-hop,preference}},{_REFERENCE}}}"),
    effective(f"{_PROTOCOL}/static-routes/static/next-hops/next-hop/enable-bfd/{_BFD}", "Needs FRR 8.5 or later."),
    impossible(
        f"{_PROTOCOL}/static-routes/static/next-hops/next-hop/config/recurse",
        "FRR always resolves a next hop that has no interface through other routes.",
        unless=(True,),
        unless_default=True,
    ),
    impossible(
        f"{_PROTOCOL}/{{static-routes/static/next-hops/next-hop,local-aggregates/aggregate}}/config/metric",
        "FRR's static routes have no metric; use preference.",
        unless=(0,),
    ),
    effective(
        f"{_PROTOCOL}/local-aggregates/aggregate/config/{{prefix,discard,set-tag,preference}}",
        "As in the model, the route does not wait for a longer one.",
    ),
)

_BGP_ROWS = (
    effective(
        f"{_BGP}/global{{,/afi-safis/afi-safi}}/use-multiple-paths/{{ebgp,ibgp}}/link-bandwidth-ext-community/config/enabled",
        "One switch for the instance. Without it, paths are weighed if all of them have a link bandwidth.",
    ),
    effective(
        f"{_PEER}/config/route-flap-damping",
        "External unicast routes. Before FRR 10.1, for all such neighbours of the default instance or none.",
    ),
    effective(f"{_SELECTION}/advertise-inactive-routes", "Unless false is written, a route is announced at once."),
    not_built(f"{_SELECTION}/enable-aigp", "The agent does not set the AIGP of FRR 10.", unless_default=True),
    impossible(f"{_SELECTION}/ignore-next-hop-igp-metric", "FRR always compares the IGP's cost.", unless_default=True),
    effective(f"{_FAMILY}/add-paths/config/send-max", "Up to 6. Needs FRR 9.1 or later."),
    impossible(
        f"{_FAMILY}/add-paths/config/eligible-prefix-policy", "FRR sends further paths for all prefixes or none."
    ),
    effective(f"{_FAMILY}/l2vpn-evpn/{_LIMITS}", "Needs FRR 10.1 or later."),
    not_built(
        f"{_FAMILY}/{{{{ipv4,ipv6}}-labeled-unicast,l3vpn-{{ipv4,ipv6}}-unicast}}", _NO_MPLS, unless_default=True
    ),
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
    effective(f"{_BGP}/global{{,/afi-safis/afi-safi}}/apply-policy/config/default-{{import,export}}-policy", _UNASKED),
    effective(f"{_BGP}/global/afi-safis/afi-safi/config/{{network,aggregate}}"),
    effective(f"{_BGP}/interface-neighbor/{{interface,peer-group,peer-as,enabled}}"),
    effective(f"{{{_BGP}/interface-neighbor,{_PEER}/config}}/description", "FRR shows it."),
    effective(f"{_BGP}/neighbors/neighbor/config/{{neighbor-address,neighbor-port,peer-group,enabled}}"),
    effective(f"{_BGP}/peer-groups/peer-group/config/peer-group-name"),
    effective(
        f"{_PEER}/config/{{peer-as,local-as,replace-local-as,next-hop-self,peer-type,auth-password,remove-private-as}}"
    ),
    effective(f"{_PEER}/config/send-community", "Its default, NONE, means all; send-community-type can say NONE."),
    effective(f"{{{_PEER},{_FAMILY}}}/config/send-community-type", "Without it, all kinds are sent."),
    effective(f"{_PEER}/timers/config/{{connect-retry,hold-time,keepalive-interval}}"),
    effective(f"{_PEER}/timers/config/minimum-advertisement-interval", "Without it, updates are sent at once."),
    effective(f"{_PEER}/timers/config/restart-time", "Rounded up to minutes."),
    effective(f"{_PEER}/transport/config/{{tcp-mss,passive-mode,local-address}}"),
    impossible(
        f"{_PEER}/{{transport/config/mtu-discovery,error-handling/config/treat-as-withdraw}}",
        "FRR on Linux always does this, also where the model's default is written.",
        unless=(True,),
        unless_default=True,
    ),
    effective(
        f"{_PEER}/as-path-options/config/disable-peer-as-filter",
        "Routes with the peer's AS are sent unless false is written, and always with replace-peer-as.",
    ),
    not_built(
        f"{_PEER}/logging-options/config/log-neighbor-state-changes",
        "FRR logs for all neighbours or none, and the agent always has it log.",
        unless=(True,),
    ),
    effective(f"{_PEER}/ebgp-multihop/config/{{enabled,multihop-ttl}}"),
    effective(f"{_PEER}/route-reflector/config/route-reflector-{{client,cluster-id}}", "An instance has one cluster."),
    effective(f"{_PEER}/as-path-options/config/{{allow-own-as,replace-peer-as}}"),
    effective(f"{_PEER}{{,/afi-safis/afi-safi}}/{_CHAINS}", _UNASKED),
    effective(f"{_PEER}/enable-bfd/{_BFD}"),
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

_IGP_ROWS = (
    not_built(
        f"{{{_OSPF}/{{global,areas/area,areas/area/interfaces/interface}}/mpls,"
        f"{_ISIS}/{{global/{{mpls,segment-routing}},levels/level/traffic-engineering}},"
        f"{_ISIS_LINK}/{{mpls,levels/level/afi-safi/af/segment-routing}}}}",
        _NO_MPLS,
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
    effective(f"{_OSPF}/global/timers/lsa-generation/config/{{initial,maximum}}-delay", "FRR's delay does not grow."),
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
    effective(f"{_OSPF_LINK}/config/authentication-type", "MD5, SIMPLE or NONE."),
    effective(
        f"{_OSPF_LINK}/config/network-type",
        "A non-broadcast network needs the addresses of its neighbours, which the model lacks.",
        only=("POINT_TO_POINT_NETWORK", "BROADCAST_NETWORK"),
    ),
    effective(f"{_OSPF_LINK}/timers/config/{{dead,hello,retransmission}}-interval"),
    effective(f"{{{_OSPF_LINK},{_ISIS_LINK},{_PROTOCOL}/pim/interfaces/interface}}/{{{_REFERENCE},enable-bfd/{_BFD}}}"),
    effective(f"{_ISIS}/global/config/{{net,level-capability}}"),
    descriptive(f"{_ISIS}/global/config/instance"),
    effective(
        f"{{{_ISIS}/global,{_ISIS_LINK}}}/config/hello-padding",
        "FRR pads all hellos or none.",
        only=("STRICT", "DISABLE"),
    ),
    effective(f"{_ISIS}/global/lsp-bit/{{overload-bit/config/set-bit,attached-bit/config/{{ignore,suppress}}-bit}}"),
    effective(f"{_ISIS}/global/timers/config/lsp-{{lifetime,refresh}}-interval"),
    effective(f"{_ISIS}/global/timers/lsp-generation/config/lsp-max-wait-interval", "In whole seconds."),
    effective(f"{_ISIS}/global/transport/config/lsp-mtu-size"),
    effective(f"{{{_ISIS}/global,{_ISIS_LINK}{{,/levels/level}}}}/afi-safi/af/config/{{afi-name,enabled}}"),
    not_built(
        f"{{{{{_ISIS}/global,{_ISIS_LINK}{{,/levels/level}}}}/afi-safi/af,{_ISIS}/global/afi-safi/af/multi-topology}}"
        "/config/safi-name",
        "The agent does not set up FRR's multicast topologies.",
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

_MULTICAST = (
    effective(f"{_PROTOCOL}/pim/interfaces/interface/config/bsr-border"),
    not_built(
        f"{_PROTOCOL}/igmp/interfaces/interface/config/filter-prefixes",
        "The model does not say what this text means, and the agent does not set FRR's multicast boundary.",
    ),
    impossible(
        f"{_PROTOCOL}/pim/{{global,interfaces/interface}}/config/maximum-groups",
        "FRR 8.4 and 10.3 cannot limit PIM's groups.",
    ),
    impossible(
        f"{_PROTOCOL}/pim/interfaces/interface/config/border-router",
        "FRR registers only sources on the link's own subnet.",
        unless_default=True,
    ),
    impossible(f"{_PROTOCOL}/igmp/global/ssm", "FRR cannot map a join without a source to a source."),
    effective(f"{_PROTOCOL}/pim/global/rendezvous-points/rendezvous-point/config/address"),
    effective(
        f"{_PROTOCOL}/pim/global/rendezvous-points/rendezvous-point/config/multicast-groups",
        "Prefixes, with spaces or commas between them.",
    ),
    effective(f"{_PROTOCOL}/pim/global/ssm/config/prefix"),
    not_built(
        f"{_PROTOCOL}/pim/global/ssm/config/ssm-ranges",
        "It names an access list, and the agent does not implement openconfig-acl; give the ranges as prefix.",
    ),
    effective(f"{_PROTOCOL}/pim/global/msdp-peer/{{address,local-address}}"),
    effective(
        f"{_PROTOCOL}/pim/interfaces/interface/config/"
        "{enabled,interface-id,dr-priority,join-prune-interval,hello-interval,dead-timer}"
    ),
    impossible(
        f"{_PROTOCOL}/pim/interfaces/interface/config/mode",
        "FRR 8.4 and 10.3 have sparse mode only.",
        unless=("PIM_MODE_SPARSE",),
    ),
    effective(f"{_PROTOCOL}/igmp/interfaces/interface/{{config/{{interface-id,enabled,query-interval}},{_REFERENCE}}}"),
    effective(f"{_PROTOCOL}/igmp/interfaces/interface/config/version", "FRR has versions 2 and 3.", only=(2, 3)),
    effective(
        f"{_PROTOCOL}/igmp/interfaces/interface/static-membership-groups/static-groups/config/"
        "{static-group,source,sources}"
    ),
)

_POLICY = (
    effective(f"{_SETS}/prefix-sets/prefix-set/{{config/name,prefixes/prefix/config/{{ip-prefix,masklength-range}}}}"),
    descriptive(f"{_SETS}/prefix-sets/prefix-set/config/mode", "Checked against the prefixes."),
    effective(f"{_SETS}/neighbor-sets/neighbor-set/config/{{name,address}}"),
    descriptive(
        f"{{{_DEFINITION},{_SETS}/{{prefix-sets/prefix,neighbor-sets/neighbor,tag-sets/tag}}-set}}/config/owner"
    ),
    *(
        descriptive(f"{_SETS}/bgp-defined-sets/{kind}-sets/{kind}-set/config/owner")
        for kind in ("community", "ext-community", "as-path")
    ),
    effective(f"{_SETS}/tag-sets/tag-set/config/{{name,tag-value}}"),
    *(
        effective(
            f"{_SETS}/bgp-defined-sets/{kind}-sets/{kind}-set/config/{{{kind}-{{set-name,member}},match-set-options}}"
        )
        for kind in ("community", "ext-community")
    ),
    effective(f"{_SETS}/bgp-defined-sets/as-path-sets/as-path-set/config/as-path-set-{{name,member}}"),
    effective(f"{_DEFINITION}/config/name"),
    descriptive(f"{_STATEMENT}/config/name", "Statements apply in their order, whatever their names."),
    effective(f"{_STATEMENT}/conditions/config/call-policy", "Tried last, and its changes stay."),
    effective(
        f"{_STATEMENT}/conditions/config/install-protocol-eq",
        "FRR has routes from these sources only. In a BGP export policy this needs FRR 10.",
        only=("DIRECTLY_CONNECTED", "STATIC", "LOCAL_AGGREGATE", "BGP", "OSPF", "ISIS"),
    ),
    effective(f"{_STATEMENT}/conditions/match-interface/config/{{interface,subinterface}}"),
    *(
        effective(f"{_STATEMENT}/conditions/{parent}match-{kind}-set/config/{{{kind}-set,match-set-options}}")
        for parent, kinds in (("", "prefix neighbor tag"), ("bgp-conditions/", "community ext-community as-path"))
        for kind in kinds.split()
    ),
    effective(
        f"{_STATEMENT}/conditions/bgp-conditions/config/"
        "{med-eq,origin-eq,next-hop-in,afi-safi-in,local-pref-eq,community-set,ext-community-set}"
    ),
    impossible(
        f"{_STATEMENT}/conditions/bgp-conditions/config/route-type",
        "FRR's route maps cannot tell internal routes from external ones; match a neighbor-set.",
    ),
    effective(
        f"{_STATEMENT}/conditions/bgp-conditions/as-path-length/config/{{operator,value}}", "Every AS number counts."
    ),
    not_built(
        f"{_STATEMENT}/conditions/bgp-conditions/community-count",
        "The agent does not use the community-limit of FRR 10.3.",
    ),
    effective(f"{_STATEMENT}/actions/config/policy-result"),
    effective(f"{_STATEMENT}/actions/set-tag/{{config/mode,inline/config/tag,reference/config/tag-set}}", "One tag."),
    effective(f"{_STATEMENT}/actions/bgp-actions/config/set-{{route-origin,local-pref}}"),
    effective(f"{_STATEMENT}/actions/bgp-actions/config/set-next-hop", "Except SELF."),
    effective(f"{_STATEMENT}/actions/bgp-actions/config/set-med", "IGP needs FRR 10.3 or later."),
    effective(f"{_STATEMENT}/actions/bgp-actions/config/set-link-bandwidth"),
    effective(f"{_STATEMENT}/actions/bgp-actions/set-as-path-prepend/config/{{repeat-n,asn}}"),
    *(
        effective(
            f"{_STATEMENT}/actions/bgp-actions/set-{kind}/"
            f"{{config/method,inline/config/communities,reference/config/{kind}-set-ref{{,s}}}}"
        )
        for kind in ("community", "ext-community")
    ),
    effective(f"{_STATEMENT}/actions/bgp-actions/set-community/config/options"),
    effective(f"{_STATEMENT}/actions/bgp-actions/set-ext-community/config/options", "REMOVE needs FRR 9.1 or later."),
)

_BFD_AND_KEYS = (
    effective(f"{_BFD_LINK}/{{config/id,{_BFD},{_REFERENCE}}}", "For the sessions that protocols ask for on the link."),
    not_built(
        f"{_BFD_LINK}/config/local-address",
        "The agent sets up no session of its own here; each uses the address of the protocol that asked for it.",
    ),
    impossible(
        f"{_BFD_LINK}/{{config/enable-per-member-link,micro-bfd-sessions}}",
        "FRR has no micro-BFD.",
        unless_default=True,
    ),
    effective(f"{_KEYCHAIN}/{{config/name,keys/key/config/secret-key}}", "For IS-IS, which takes a chain of one key."),
    descriptive(f"{_KEYCHAIN}/keys/key/config/key-id", "IS-IS's HMAC-MD5 sends no key id."),
    effective(
        f"{_KEYCHAIN}/keys/key/config/crypto-algorithm",
        "FRR's IS-IS has HMAC-MD5 and clear text.",
        only=("HMAC_MD5", "MD5", "CRYPTO_NONE"),
    ),
    impossible(
        f"{_KEYCHAIN}/{{config/tolerance,keys/key/{{send,receive}}-lifetime}}",
        "FRR's IS-IS cannot roll keys over.",
        unless_default=True,
    ),
)

ROWS: tuple[Row, ...] = (
    *_INSTANCES,
    *_POLICY_FORWARDING,
    *_STATIC,
    *_BGP_ROWS,
    *_IGP_ROWS,
    *_MULTICAST,
    *_POLICY,
    *_BFD_AND_KEYS,
)
