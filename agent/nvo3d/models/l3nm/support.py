"""What a Linux VTEP does with each setting of ietf-l3vpn-ntw and ietf-key-chain."""

from __future__ import annotations

from nvo3d.models.support.rows import Row, descriptive, effective, impossible, not_built

_DEFINITIONS = "/ietf-l3vpn-ntw:l3vpn-ntw/vpn-profiles/valid-provider-identifiers"
_SERVICE = "/ietf-l3vpn-ntw:l3vpn-ntw/vpn-services/vpn-service"
_NODE = f"{_SERVICE}/vpn-nodes/vpn-node"
_ACTIVE = f"{_NODE}/active-vpn-instance-profiles/vpn-instance-profile"
_PROFILE = f"{_SERVICE}/{{vpn-instance-profiles,vpn-nodes/vpn-node/active-vpn-instance-profiles}}/vpn-instance-profile"
_ACCESS = f"{_NODE}/vpn-network-accesses/vpn-network-access"
_PROTOCOL = f"{_ACCESS}/routing-protocols/routing-protocol"
_LANS = f"{_PROTOCOL}/static/cascaded-lan-prefixes/{{ipv4,ipv6}}-lan-prefixes"
_RULE = f"{_ACCESS}/service/qos/qos-classification-policy/rule"
_PROVIDER_RP = f"{_PROFILE}/multicast/rp/rp-group-mappings/rp-group-mapping/provider-managed"
_CHAIN = "/ietf-key-chain:key-chains/key-chain"
_LIFETIME = "key/lifetime/{send-accept,send,accept}-lifetime"

_POOL = "customer-addresses/address-pool/{start-address,end-address}"
_DHCP = f"{{server-ip-address,number-of-dynamic-address,{_POOL}}}"
_ROUTING_TYPES = tuple(f"{name}-routing" for name in ("direct", "static", "bgp", "ospf", "isis", "rip", "vrrp"))
_NO_PSEUDOWIRES = "Linux has no MPLS pseudowires; use vxlan"
_NO_IPSEC = "Linux has IPsec, but the agent sets up none"


def _status(*places: str) -> list[Row]:
    return [
        row
        for place in places
        for row in (
            effective(f"{place}/status/admin-status/status", "admin-testing is up, and admin-pre-deployment is down"),
            descriptive(f"{place}/status/admin-status/last-change"),
        )
    ]


def _membership(place: str) -> list[Row]:
    return [
        effective(f"{place}/igmp/static-group/{{group-addr,source-addr}}"),
        effective(f"{place}/igmp/version", "FRR has IGMP versions 2 and 3", only=("igmpv2", "igmpv3")),
        impossible(f"{place}/{{igmp,mld}}/{{max-groups,max-entries}}", "FRR 8.4 and 10.3 cannot limit groups"),
        effective(
            f"{place}/mld/{{version,static-group/{{group-addr,source-addr}}}}", "on an access with IPv6 multicast"
        ),
        effective(f"{place}/pim/{{hello-interval,dr-priority}}", "between the accesses of one node"),
    ]


_SERVICES = [
    descriptive(
        f"{_DEFINITIONS}/{{external-connectivity,encryption-profile,qos-profile,forwarding-profile}}-identifier"
    ),
    effective(f"{_DEFINITIONS}/routing-profile-identifier/id", "stands for the OpenConfig policy of that name"),
    effective(
        f"{_DEFINITIONS}/bfd-profile-identifier/{{id,desired-min-tx-interval,required-min-rx-interval,local-multiplier}}"
    ),
    effective(f"{_DEFINITIONS}/rd-pool/{{name,administrator,first,last}}"),
    effective(f"{_DEFINITIONS}/network-element/{{ne-id,host,interface-alias/{{interface-id,name}}}}"),
    effective(f"{_SERVICE}/{{vpn-id,vpn-service-topology}}"),
    effective(f"{{{_SERVICE}/vpn-name,{_ACCESS}/description}}", "the alias of the Linux link"),
    descriptive(f"{_SERVICE}/{{vpn-description,customer-name,parent-service-id,owner}}"),
    descriptive(f"{_SERVICE}/vpn-type", "a service here is a layer-3 VPN over EVPN", only=("l3vpn", "vxlan-evpn")),
    effective(f"{_SERVICE}/underlay-transport/transport-instance-id", "a number is the L3 VNI; other text is a label"),
    descriptive(f"{_SERVICE}/underlay-transport/instance-type"),
    descriptive(f"{_SERVICE}/underlay-transport/protocol", "must include vxlan-trans"),
    not_built(f"{_SERVICE}/external-connectivity", "the agent sets up no NAT; attach a gateway as an access"),
    effective(f"{_NODE}/{{vpn-node-id,ne-id,local-as,router-id,msdp/{{peer,local-address}}}}"),
    descriptive(f"{_NODE}/{{description,groups}}"),
    *_status(_SERVICE, _NODE, f"{_NODE}/msdp"),
]

_PROFILES = [
    effective(
        f"{_SERVICE}/vpn-instance-profiles/vpn-instance-profile/role",
        "of two roles on one node, only one can exchange routes with other nodes",
    ),
    effective(f"{_ACTIVE}/router-id/{{address-family,router-id}}", "an IPv4 address, for both families"),
    effective(
        f"{_PROFILE}/{{profile-id,local-as,rd,rd-suffix,no-rd,rd-auto/rd-pool-name,rd-auto-suffix/{{rd-pool-name,auto}}}}"
    ),
    effective(f"{_ACTIVE}/rd-auto/auto"),
    descriptive(f"{_SERVICE}/vpn-instance-profiles/vpn-instance-profile/rd-auto/auto", "holds anyway without an RD"),
    effective(f"{_PROFILE}/address-family/address-family"),
    effective(f"{_PROFILE}/address-family/vpn-targets/vpn-target/{{id,route-target-type,route-targets/route-target}}"),
    effective(f"{_PROFILE}/address-family/vpn-targets/vpn-policies/{{import,export}}-policy", "an OpenConfig policy"),
    effective(
        f"{_PROFILE}/address-family/maximum-routes/protocol",
        "the other protocols bring no unicast routes",
        only=tuple(f"{name}-routing" for name in ("any", "bgp", "direct", "static", "ospf", "isis", "rip")),
    ),
    effective(
        f"{_PROFILE}/address-family/maximum-routes/maximum-routes",
        "for the VRF; BGP's include those of other nodes. The newest over the limit go within seconds",
    ),
    effective(
        f"{_PROFILE}/multicast/tree-flavor", "FRR has no bidirectional PIM", only=("asm-tree-type", "ssm-tree-type")
    ),
    effective(
        f"{_PROFILE}/multicast/rp/rp-group-mappings/rp-group-mapping/"
        "{id,rp-address,groups/group/{group-address,group-start,group-end}}"
    ),
    descriptive(f"{_PROFILE}/multicast/rp/rp-group-mappings/rp-group-mapping/groups/group/id"),
    effective(f"{_PROVIDER_RP}/enabled", "the node is the rendezvous point, at its loopback access"),
    descriptive(f"{_PROVIDER_RP}/optimal-traffic-delivery", "FRR always switches to the shortest path"),
    impossible(
        f"{_PROVIDER_RP}/{{rp-redundancy,anycast}}",
        "a second rendezvous point needs a second node, and FRR's EVPN carries no routed multicast",
        unless_default=True,
    ),
    effective(f"{_PROFILE}/multicast/rp/rp-discovery/rp-discovery-type", "from the customer's routers"),
    descriptive(
        f"{_PROFILE}/multicast/rp/rp-discovery/bsr-candidates",
        "checked to be the customer's; the elected one is followed",
    ),
    *_membership(f"{_PROFILE}/multicast"),
]

_CONNECTIONS = [
    effective(f"{_ACCESS}/{{id,interface-id,vpn-network-access-type,vpn-instance-profile}}"),
    descriptive(f"{_ACCESS}/connection/bearer-reference"),
    *_status(_ACCESS),
    effective(
        f"{_ACCESS}/connection/encapsulation/type",
        "a Linux link takes untagged frames, one tag, or one pair of tags",
        only=("priority-tagged", "untagged-int", "ethernet-type", "lag-int", "vxlan", "dot1q", "qinq"),
    ),
    effective(f"{_ACCESS}/connection/encapsulation/dot1q/tag-type", "dot1q has one tag", only=("c-vlan", "s-vlan")),
    effective(f"{_ACCESS}/connection/encapsulation/{{dot1q/cvlan-id,qinq/{{tag-type,svlan-id,cvlan-id}}}}"),
    descriptive(f"{_ACCESS}/connection/encapsulation/priority-tagged/tag-type", "Linux strips VLAN 0 of either type"),
    effective(f"{_ACCESS}/connection/l2-tunnel-service/type", _NO_PSEUDOWIRES, only=("vxlan",)),
    impossible(f"{_ACCESS}/connection/l2-tunnel-service/{{pseudowire,vpls}}", _NO_PSEUDOWIRES),
    effective(f"{_ACCESS}/connection/l2-tunnel-service/vxlan/{{vni-id,peer-ip-address}}"),
    not_built(
        f"{_ACCESS}/connection/l2-tunnel-service/vxlan/peer-mode",
        "for peers learnt by BGP, use an irb access onto an EVPN network",
        unless=("static-mode",),
    ),
    effective(f"{_ACCESS}/connection/{{l2vpn-id,local-bridge-reference}}", "the name or VNI of a bridged network"),
    effective(f"{_ACCESS}/connection/lag-interface/{{lag-interface-id,member-link-list/member-link/name}}", "LACP"),
    not_built(
        f"{_ACCESS}/{{connection/l2-termination-point,ip-connection/l3-termination-point}}",
        "the agent names the links of an access itself, and reports the name as state",
    ),
    effective(
        f"{_ACCESS}/ip-connection/{{ipv4,ipv6}}/"
        "{local-address,prefix-length,address-allocation-type,customer-dhcp-servers/server-ip-address}"
    ),
    effective(
        f"{_ACCESS}/ip-connection/{{ipv4,ipv6}}/{{primary-address,address/{{address-id,customer-address}}}}",
        "the peer of BGP and BFD, where they name none",
    ),
    effective(f"{_ACCESS}/ip-connection/{{ipv4,ipv6/provider-dhcp}}/{_DHCP}", "a relay reaches its servers in the VPN"),
    effective(f"{_ACCESS}/ip-connection/ipv4/dhcp-service-type"),
    descriptive(
        f"{_ACCESS}/ip-connection/ipv6/provider-dhcp/dhcp-service-type", "checked against the leaves beside it"
    ),
    descriptive(f"{_ACCESS}/ip-connection/{{ipv4,ipv6/provider-dhcp}}/customer-addresses/address-pool/pool-id"),
]

_ROUTING = [
    descriptive(f"{_PROTOCOL}/id"),
    effective(f"{_PROTOCOL}/routing-profiles/{{id,type}}"),
    effective(f"{_PROTOCOL}/type", "name one protocol; PIM goes under service/multicast", only=_ROUTING_TYPES),
    effective(f"{_LANS}/{{lan,next-hop,metric,preference}}"),
    effective(f"{_LANS}/lan-tag", "a number"),
    effective(f"{_LANS}/bfd-enable", "needs FRR 8.5"),
    *_status(_LANS, f"{_PROTOCOL}/{{bgp,ospf,isis,rip,vrrp}}", f"{_ACCESS}/oam/bfd"),
    effective(f"{_PROTOCOL}/bgp/description", "FRR shows it"),
    descriptive(f"{_PROTOCOL}/vrrp/backup-peer"),
    effective(
        f"{_PROTOCOL}/bgp/{{local-as,peer-as,address-family,local-address,neighbor,multihop,as-override,allow-own-as,"
        "prepend-global-as,send-default-route,site-of-origin,redistribute-connected/{address-family,enable},"
        "bgp-timers/{keepalive,hold-time},bgp-max-prefix/{max-prefix,warning-threshold}}"
    ),
    effective(f"{_PROTOCOL}/bgp/bgp-max-prefix/restart-timer", "rounded up to whole minutes"),
    effective(
        f"{_PROTOCOL}/bgp/bgp-max-prefix/violate-action",
        "FRR either warns or closes the session",
        only=("warning", "restart"),
    ),
    impossible(f"{_PROTOCOL}/bgp/ipv6-site-of-origin", "FRR cannot set it; site-of-origin marks both families"),
    effective(f"{_PROTOCOL}/{{bgp,ospf,isis,rip}}/authentication/{{enable,keying-material/key}}"),
    effective(f"{_PROTOCOL}/{{ospf,isis,rip}}/authentication/keying-material/crypto-algorithm"),
    descriptive(f"{_PROTOCOL}/bgp/authentication/keying-material/crypto-algorithm", "checked to be md5"),
    effective(
        f"{_PROTOCOL}/{{bgp/authentication/keying-material/md5-keychain,{{ospf,isis,rip}}/authentication/keying-material/key-chain}}",
        "for BGP and IS-IS, a chain of one key with no lifetime",
    ),
    effective(f"{_PROTOCOL}/ospf/authentication/keying-material/key-id"),
    descriptive(f"{_PROTOCOL}/{{bgp,isis}}/authentication/keying-material/key-id", "MD5 sends no key id here"),
    impossible(
        f"{_PROTOCOL}/bgp/authentication/keying-material/{{enable-ao,ao-keychain}}",
        "FRR has no TCP-AO; use MD5",
    ),
    not_built(f"{_PROTOCOL}/{{bgp,ospf}}/authentication/keying-material/sa", _NO_IPSEC),
    effective(f"{_PROTOCOL}/ospf/{{address-family,area-id,metric}}", "OSPFv2 for IPv4, and OSPFv3 for IPv6"),
    impossible(f"{_PROTOCOL}/ospf/sham-links", "FRR has no sham links"),
    impossible(f"{_PROTOCOL}/ospf/max-lsa", "FRR cannot limit LSAs"),
    effective(f"{_PROTOCOL}/isis/{{address-family,area-address,level,metric,mode}}"),
    effective(f"{_PROTOCOL}/rip/{{address-family,default-metric,timers/{{update,invalid,flush}}-interval}}"),
    impossible(f"{_PROTOCOL}/rip/timers/holddown-interval", "FRR's RIP has no hold-down timer", unless_default=True),
    effective(f"{_PROTOCOL}/vrrp/{{vrrp-group,virtual-ip-address,priority,ping-reply}}"),
    descriptive(f"{_PROTOCOL}/vrrp/address-family", "checked against the virtual addresses"),
    effective(f"{_ACCESS}/oam/bfd/{{desired-min-tx-interval,required-min-rx-interval,local-multiplier,profile}}"),
    effective(f"{_ACCESS}/oam/bfd/session-type", "FRR has no seamless BFD", only=("classic-bfd",)),
    impossible(
        f"{_ACCESS}/oam/bfd/holdtime", "the time to detect a failure follows from the intervals and the multiplier"
    ),
    impossible(f"{_ACCESS}/oam/bfd/authentication", "the BFD of FRR 8.4 and 10.3 has no authentication"),
]

_TRAFFIC = [
    not_built(f"{_ACCESS}/security", "Linux has MACsec and IPsec, but the agent sets up neither", unless_default=True),
    effective(f"{_ACCESS}/service/{{pe-to-ce-bandwidth,ce-to-pe-bandwidth}}", "what exceeds it is dropped"),
    effective(f"{_ACCESS}/service/mtu", "the largest IP packet"),
    not_built(
        f"{_RULE}/{{ipv4,ipv6,tcp,udp}}", "the agent uses tc's flower, which lacks most of these fields, and not u32"
    ),
    impossible(f"{_RULE}/match-application", "Linux does not recognise applications; match their ports"),
    descriptive(f"{{{_RULE},{_ACCESS}/service/qos/qos-action/rule}}/id"),
    effective(f"{_RULE}/{{target-class-id,{{ipv4,ipv6}}/{{dscp,ecn,ttl,protocol}}}}"),
    effective(f"{_RULE}/tcp/flags", "all of them are set, whatever the others are"),
    effective(f"{_RULE}/{{ipv4/{{source,destination}}-ipv4-network,ipv6/{{source,destination}}-ipv6-network}}"),
    effective(
        f"{_RULE}/{{tcp,udp}}/{{source,destination}}-port-range-or-operator/{{lower-port,upper-port,operator,port}}"
    ),
    effective(f"{_ACCESS}/service/qos/qos-action/rule/{{target-class-id,{{inbound,outbound}}-rate-limit}}"),
    not_built(
        f"{_ACCESS}/service/qos/qos-profile", "the agent has no named QoS profiles; write the classes and actions"
    ),
    not_built(
        f"{_ACCESS}/service/carriers-carrier", "the agent sets up neither LDP nor labelled BGP towards a customer"
    ),
    not_built(f"{_ACCESS}/service/ntp", "the agent runs no NTP in a VPN"),
    effective(f"{_ACCESS}/service/multicast/{{access-type,protocol-type}}", "between the accesses of one node"),
    effective(f"{_ACCESS}/service/multicast/address-family", "without it, IPv4. IPv6 needs FRR 10.3 and its pim6d"),
    impossible(
        f"{_ACCESS}/service/multicast/remote-source",
        "FRR registers only sources on the link's own subnet; others need a PIM router",
        unless_default=True,
    ),
    impossible(f"{_ACCESS}/service/multicast/{{igmp,mld}}/max-group-sources", "FRR 8.4 and 10.3 cannot limit sources"),
    *_membership(f"{_ACCESS}/service/multicast"),
    *_status(f"{_ACCESS}/service/multicast/{{igmp,mld,pim}}"),
]

_KEY_CHAINS = [
    effective(f"{_CHAIN}/{{name,key/{{key-id,crypto-algorithm,key-string/keystring}}}}", "once an access refers to it"),
    descriptive(f"{_CHAIN}/{{description,owner}}"),
    effective(
        f"{_CHAIN}/{{accept-tolerance/duration,{_LIFETIME}/{{start-date-time,duration,end-date-time}}}}",
        "for OSPF and RIP; needs FRR 10.1",
    ),
    descriptive(f"{_CHAIN}/{_LIFETIME}/{{always,no-end-time}}", "holds anyway where no time is given"),
    impossible(f"{_CHAIN}/key/key-string/hexadecimal-string", "FRR takes keys as text; use keystring"),
    not_built("/ietf-key-chain:key-chains/aes-key-wrap", "the agent has no key to unwrap with", unless_default=True),
]

ROWS: tuple[Row, ...] = (*_SERVICES, *_PROFILES, *_CONNECTIONS, *_ROUTING, *_TRAFFIC, *_KEY_CHAINS)
