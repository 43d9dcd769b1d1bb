"""What a Linux VTEP does with each routing setting of OpenConfig."""

from __future__ import annotations

from nvo3d.models.openconfig.routing import bgp_support, igp_support
from nvo3d.models.openconfig.routing.packet_match import ETHERTYPES
from nvo3d.models.openconfig.routing.support_paths import BFD, CHAINS, INSTANCE, NO_MPLS, PROTOCOL, REFERENCE, UNASKED
from nvo3d.models.support.rows import Row, Support, descriptive, effective, impossible, not_built

_SETS = "/openconfig-routing-policy:routing-policy/defined-sets"
_DEFINITION = "/openconfig-routing-policy:routing-policy/policy-definitions/policy-definition"
_STATEMENT = f"{_DEFINITION}/statements/statement"
_BFD_LINK = "/openconfig-bfd:bfd/interfaces/interface"
_KEYCHAIN = "/openconfig-keychain:keychains/keychain"
_PACKET_SETS = "/openconfig-defined-sets:defined-sets"
_FORWARDING = f"{INSTANCE}/policy-forwarding"
_RULE = f"{_FORWARDING}/policies/policy/rules/rule"


_INSTANCES = (
    effective(f"{INSTANCE}/config/router-id"),
    not_built(f"{INSTANCE}/{{mpls,segment-routing}}", NO_MPLS, unless_default=True),
    impossible(f"{INSTANCE}/mpls/signaling-protocols/rsvp-te", "FRR has no RSVP-TE.", unless_default=True),
    descriptive(f"{INSTANCE}/tables", "They exist so that table connections can refer to them."),
    effective(
        f"{INSTANCE}/table-connections/table-connection/config/"
        "{src-protocol,dst-protocol,address-family,import-policy,default-import-policy,disable-metric-propagation}",
        f"Into BGP, OSPF and IS-IS. {UNASKED}",
    ),
    effective(f"{INSTANCE}/inter-instance-policies/{CHAINS}", "For leaked routes and for EVPN prefix routes."),
    effective(
        f"{INSTANCE}/inter-instance-policies/import-export-policy/config/{{import,export}}-route-target",
        "For EVPN, and for leaking between the instances of one node.",
    ),
    effective(f"{INSTANCE}/inter-instance-policies/import-instance/{{name,prefix,local-only}}"),
    effective(f"{INSTANCE}/type5/{{ipv4,ipv6,connected,static,default-route-ipv4,default-route-ipv6}}"),
    effective(f"{INSTANCE}/route-limits/route-limit/config/afi", "Routes are IPv4 or IPv6.", only=("IPV4", "IPV6")),
    effective(
        f"{INSTANCE}/route-limits/route-limit/config/{{maximum,warning-only,alarm-threshold}}",
        "For the whole table. The agent counts every few seconds, and takes out the newest routes over the limit.",
    ),
    effective(
        f"{PROTOCOL}/config/identifier",
        "The model has no settings for the other protocols, or the agent does not run them.",
        only=("DIRECTLY_CONNECTED", "LOCAL", "STATIC", "LOCAL_AGGREGATE", "BGP", "OSPF", "ISIS", "PIM", "IGMP"),
        others=Support.NOT_BUILT,
    ),
    descriptive(f"{PROTOCOL}/config/name"),
    effective(f"{PROTOCOL}/config/enabled"),
    effective(
        f"{PROTOCOL}/config/default-metric", "For the routes that BGP, OSPF or IS-IS takes from another protocol."
    ),
    not_built(f"{PROTOCOL}/pcep", NO_MPLS),
)

_POLICY_FORWARDING = (
    effective(f"{_FORWARDING}/policies/policy/config/policy-id"),
    descriptive(f"{_FORWARDING}/policies/policy/config/type", "Checked against the policy's use and its actions."),
    effective(
        f"{_FORWARDING}/interfaces/interface/"
        f"{{config/{{interface-id,apply-{{forwarding,vrf-selection}}-policy}},{REFERENCE}}}",
        "In a VRF, for IPv4 only.",
    ),
    effective(f"{_RULE}/{{config/sequence-id,transport/config/{{source,destination}}-port}}"),
    effective(f"{_RULE}/{{ipv4,ipv6}}/config/{{protocol,{{source,destination}}-address}}"),
    effective(f"{_RULE}/{{ipv4,ipv6}}/config/dscp{{,-set}}", "Needs Linux 6.12 or later."),
    effective(
        f"{_RULE}/{{{{ipv4,ipv6}}/config/{{source,destination}}-address-prefix-set,"
        "transport/config/{source,destination}-port-set}",
        "A routing rule for each combination of members, up to 1000.",
    ),
    effective(
        f"{_RULE}/{{l2/config/{{source,destination}}-mac{{,-mask}},{{ipv4,ipv6}}/config/{{length,hop-limit}},"
        "{ipv4/icmpv4,ipv6/icmpv6}/config/{type,code},ipv6/config/{source,destination}-flow-label,"
        "transport/config/{detail-mode,explicit-detail-match-mode,explicit-tcp-flags,builtin-detail}}",
        "By a packet mark: up to 15 different matches on an interface.",
    ),
    effective(f"{_RULE}/l2/config/ethertype", "Only IP packets are routed.", only=tuple(ETHERTYPES)),
    effective(f"{_PACKET_SETS}/{{ipv4-prefix-sets/ipv4,ipv6-prefix-sets/ipv6}}-prefix-set/config/{{name,prefix}}"),
    effective(f"{_PACKET_SETS}/port-sets/port-set/config/{{name,port}}"),
    descriptive(
        f"{_PACKET_SETS}/{{ipv4-prefix-sets/ipv4-prefix,ipv6-prefix-sets/ipv6-prefix,port-sets/port}}-set"
        "/config/description"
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
    effective(f"{PROTOCOL}/static-routes/static/config/{{prefix,set-tag}}"),
    descriptive(f"{PROTOCOL}/{{static-routes/static,local-aggregates/aggregate}}/config/description"),
    descriptive(f"{PROTOCOL}/static-routes/static/next-hops/next-hop/config/index"),
    effective(f"{PROTOCOL}/static-routes/static/next-hops/next-hop/{{config/{{next-hop,preference}},{REFERENCE}}}"),
    effective(f"{PROTOCOL}/static-routes/static/next-hops/next-hop/enable-bfd/{BFD}", "Needs FRR 8.5 or later."),
    impossible(
        f"{PROTOCOL}/static-routes/static/next-hops/next-hop/config/recurse",
        "FRR always resolves a next hop that has no interface through other routes.",
        unless=(True,),
        unless_default=True,
    ),
    impossible(
        f"{PROTOCOL}/{{static-routes/static/next-hops/next-hop,local-aggregates/aggregate}}/config/metric",
        "FRR's static routes have no metric; use preference.",
        unless=(0,),
    ),
    effective(
        f"{PROTOCOL}/local-aggregates/aggregate/config/{{prefix,discard,set-tag,preference}}",
        "As in the model, the route does not wait for a longer one.",
    ),
)

_MULTICAST = (
    effective(f"{PROTOCOL}/pim/interfaces/interface/config/bsr-border"),
    effective(
        f"{PROTOCOL}/igmp/interfaces/interface/config/filter-prefixes",
        "The groups that may be joined, by PIM too: prefixes, with spaces or commas between them.",
    ),
    impossible(
        f"{PROTOCOL}/pim/{{global,interfaces/interface}}/config/maximum-groups",
        "FRR 8.4 and 10.3 cannot limit PIM's groups.",
    ),
    impossible(
        f"{PROTOCOL}/pim/interfaces/interface/config/border-router",
        "FRR registers only sources on the link's own subnet.",
        unless_default=True,
    ),
    impossible(f"{PROTOCOL}/igmp/global/ssm", "FRR cannot map a join without a source to a source."),
    effective(f"{PROTOCOL}/pim/global/rendezvous-points/rendezvous-point/config/address"),
    effective(
        f"{PROTOCOL}/pim/global/rendezvous-points/rendezvous-point/config/multicast-groups",
        "Prefixes, with spaces or commas between them.",
    ),
    effective(f"{PROTOCOL}/pim/global/ssm/config/prefix"),
    effective(
        f"{PROTOCOL}/pim/global/ssm/config/ssm-ranges",
        "By a declared deviation, it names an IPv4 prefix set of openconfig-defined-sets, not an access list.",
    ),
    effective(f"{PROTOCOL}/pim/global/msdp-peer/{{address,local-address}}"),
    effective(
        f"{PROTOCOL}/pim/interfaces/interface/config/"
        "{enabled,interface-id,dr-priority,join-prune-interval,hello-interval,dead-timer}"
    ),
    impossible(
        f"{PROTOCOL}/pim/interfaces/interface/config/mode",
        "FRR 8.4 and 10.3 have sparse mode only.",
        unless=("PIM_MODE_SPARSE",),
    ),
    effective(f"{PROTOCOL}/igmp/interfaces/interface/{{config/{{interface-id,enabled,query-interval}},{REFERENCE}}}"),
    effective(f"{PROTOCOL}/igmp/interfaces/interface/config/version", "FRR has versions 2 and 3.", only=(2, 3)),
    effective(
        f"{PROTOCOL}/igmp/interfaces/interface/static-membership-groups/static-groups/config/"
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
    effective(
        f"{_STATEMENT}/conditions/bgp-conditions/community-count/config/{{operator,value}}", "Needs FRR 10.3 or later."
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
    effective(f"{_BFD_LINK}/{{config/id,{BFD},{REFERENCE}}}", "For the sessions that protocols ask for on the link."),
    effective(
        f"{_BFD_LINK}/config/local-address",
        "BGP with BFD then speaks from it. With other protocols it must be the link's only address of its family.",
    ),
    impossible(
        f"{_BFD_LINK}/{{config/enable-per-member-link,micro-bfd-sessions}}",
        "FRR has no micro-BFD.",
        unless_default=True,
    ),
    effective(f"{_KEYCHAIN}/{{config/name,keys/key/config/secret-key}}", "For OSPF, and with one key for IS-IS."),
    effective(f"{_KEYCHAIN}/keys/key/config/key-id", "OSPF sends it, and IS-IS does not."),
    effective(
        f"{_KEYCHAIN}/keys/key/config/crypto-algorithm",
        "FRR's IS-IS has HMAC-MD5 and clear text, and its OSPF has MD5 and whole HMAC-SHA digests.",
        only=("HMAC_MD5", "MD5", "CRYPTO_NONE", "HMAC_SHA_1", "HMAC_SHA_1_20", "HMAC_SHA_256"),
    ),
    effective(
        f"{_KEYCHAIN}/{{config/tolerance,keys/key/"
        "{{send,receive}-lifetime/config/{start,end}-time,send-lifetime/config/send-and-receive}}",
        "For OSPF; FRR's IS-IS cannot roll keys over. Needs FRR 10.1 or later.",
    ),
)

ROWS: tuple[Row, ...] = (
    *_INSTANCES,
    *_POLICY_FORWARDING,
    *_STATIC,
    *bgp_support.ROWS,
    *igp_support.ROWS,
    *_MULTICAST,
    *_POLICY,
    *_BFD_AND_KEYS,
)
