"""Support for OpenConfig interfaces, network instances and Ethernet segments. Routing has its own rows."""

from __future__ import annotations

from nvo3d.models.support.rows import descriptive, effective, impossible, not_built

_IF = "/openconfig-interfaces:interfaces/interface"
_SUB = f"{_IF}/subinterfaces/subinterface"
_HOLDER = f"{_IF}/{{subinterfaces/subinterface,routed-vlan}}"
_IP = f"{_HOLDER}/{{ipv4,ipv6}}"
_VRRP = f"{_IP}/addresses/address/vrrp/vrrp-group"
_RA = f"{_HOLDER}/ipv6/router-advertisement"
_NI = "/openconfig-network-instance:network-instances/network-instance"
_EVI = f"{_NI}/evpn/evpn-instances/evpn-instance"
_POINT = f"{_NI}/connection-points/connection-point"
_END = f"{_POINT}/endpoints/endpoint"
_ES = "/openconfig-ethernet-segments:ethernet-segments/ethernet-segment"

_NO_MPLS = "Linux and FRR have MPLS, but the agent does not forward MPLS: it carries tenants in VXLAN"

_INTERFACES = (
    effective(f"{_IF}/config/{{name,description,enabled,evpn-uplink}}"),
    effective(f"{_IF}/config/mtu", "The Linux MTU, without the Ethernet header"),
    effective(
        f"{_IF}/config/type",
        "Linux builds no other kind from this model",
        only=("ethernetCsmacd", "ieee8023adLag", "softwareLoopback", "l3ipvlan"),
    ),
    effective(f"{_IF}/config/tpid", "Linux knows 802.1Q and 802.1ad tags", only=("TPID_0X8100", "TPID_0X88A8")),
    descriptive(f"{_IF}/config/owner"),
    not_built(f"{_IF}/config/loopback-mode", "the agent does not set ethtool's loopback feature", unless=("NONE",)),
    impossible(f"{_IF}/{{hold-time,penalty-based-aied}}", "Linux does not damp link flaps", unless_default=True),
    effective(f"{_IF}/ethernet/config/{{mac-address,aggregate-id}}"),
    effective(
        f"{_IF}/ethernet/config/{{auto-negotiate,duplex-mode,port-speed,enable-flow-control}}",
        "Where the port's driver has it. The defaults alone leave the port as the host set it up",
    ),
    effective(f"{_IF}/ethernet/config/fec-mode", "Linux has one Reed-Solomon mode, whose code follows from the speed"),
    impossible(
        f"{_IF}/ethernet/config/standalone-link-training",
        "Linux has no switch for link training apart from autonegotiation",
        unless_default=True,
    ),
    effective(f"{_IF}/aggregation/config/{{lag-type,lacp-interval,lacp-fallback}}"),
    effective(f"{_IF}/aggregation/config/min-links", "With LACP"),
    effective(
        f"{_IF}/{{ethernet,aggregation}}/switched-vlan/config/{{interface-mode,native-vlan,access-vlan,trunk-vlans}}"
    ),
    effective(f"{_IF}/routed-vlan/config/vlan"),
    effective(f"{_SUB}/config/{{index,enabled}}"),
    effective(f"{_SUB}/config/description", "Only stored for the untagged subinterface"),
    effective(f"{_SUB}/vlan/{{config/vlan-id,match/single-tagged/config/vlan-id}}"),
    effective(f"{_SUB}/vlan/match/double-tagged/config/{{inner,outer}}-vlan-id"),
    impossible(f"{_SUB}/vlan/match", "a Linux subinterface matches one tag, or one pair of tags; add one for each"),
    not_built(
        f"{_SUB}/vlan/ingress-mapping",
        "a subinterface pops the tags that it matched, and the agent does not rewrite tags with tc",
        unless=("POP",),
    ),
    not_built(
        f"{_SUB}/vlan/egress-mapping",
        "a subinterface pushes the tags that it matches, and the agent does not rewrite tags with tc",
        unless=("PUSH",),
    ),
    effective(f"{_IP}/config/{{enabled,mtu}}"),
    not_built(f"{_IP}/config/dhcp-client", "the agent runs no DHCP client", unless_default=True),
    effective(
        f"{_HOLDER}/ipv6/config/dup-addr-detect-transmits", "For automatic addresses; configured ones skip detection"
    ),
    effective(f"{_IP}/addresses/address/config/{{ip,prefix-length}}"),
    effective(
        f"{_HOLDER}/ipv4/addresses/address/config/type", "A primary address is the one lent and used as a source"
    ),
    descriptive(f"{_HOLDER}/ipv6/addresses/address/config/type", "Checked against the address"),
    effective(
        f"{_IF}/routed-vlan/{{ipv4,ipv6}}/{{addresses/address/config/anycast,config/{{dhcp-relay,dhcp-relay-source}}}}"
    ),
    effective(f"{_IP}/neighbors/neighbor/config/{{ip,link-layer-address}}"),
    effective(f"{_HOLDER}/ipv4/proxy-arp/config/mode"),
    effective(f"{_SUB}/{{ipv4,ipv6}}/unnumbered/{{config/enabled,interface-ref/config/{{interface,subinterface}}}}"),
    not_built(
        f"{_IF}/routed-vlan/{{ipv4,ipv6}}/unnumbered",
        "the agent lends addresses to subinterfaces only; give an IRB its own",
        unless_default=True,
    ),
    effective(
        f"{_VRRP}/config/{{virtual-router-id,virtual-address,priority,preempt,advertisement-interval}}", "VRRPv3"
    ),
    effective(f"{_VRRP}/config/accept-mode", "Decides whether the virtual address answers ping"),
    effective(f"{_HOLDER}/ipv6/addresses/address/vrrp/vrrp-group/config/virtual-link-local"),
    impossible(
        f"{_VRRP}/{{config/preempt-delay,interface-tracking}}",
        "FRR's VRRP preempts at once, and tracks no other interface",
        unless_default=True,
    ),
    effective(
        f"{_RA}/config/{{enable,suppress,interval,lifetime,managed,other-config}}",
        "Advertisements start once one of these is set; give the interval",
    ),
    impossible(f"{_RA}/config/mode", "FRR cannot answer solicitations alone", unless_default=True),
    effective(
        f"{_RA}/prefixes/prefix/config/{{prefix,valid-lifetime,preferred-lifetime,disable-autoconfiguration,"
        "enable-onlink}"
    ),
    impossible(
        f"{_RA}/prefixes/prefix/config/disable-advertisement",
        "FRR advertises every prefix of the link",
        unless=(False,),
    ),
)

_INSTANCES = (
    effective(f"{_NI}/config/{{name,type,table-id}}"),
    effective(f"{_NI}/config/bridge", "For an L2VSI without VLANs"),
    effective(f"{_NI}/config/{{route-distinguisher,router-mac}}", "Used by the instance's VNI"),
    effective(f"{_NI}/config/fallback-network-instance", "One step: the fallback has none of its own"),
    descriptive(f"{_NI}/config/{{description,owner}}"),
    effective(f"{_NI}/interfaces/interface/config/{{interface,subinterface,mac-pinning,irb-anycast-gateway}}"),
    descriptive(f"{_NI}/interfaces/interface/config/id", "Names the interface where `interface` is left out"),
    impossible(
        f"{_NI}/interfaces/interface/config/associated-address-families", "Linux puts a whole link in one instance"
    ),
    effective(f"{_NI}/vlans/vlan/config/{{vlan-id,status,name}}"),
    effective(
        f"{_NI}/fdb/config/{{mac-learning,mac-aging-time,maximum-entries,flood-unknown-unicast-supression}}",
        "For each of the instance's bridge domains",
    ),
    effective(f"{_NI}/fdb/config/anycast-gateway-mac", "That of the default instance serves all others"),
    effective(
        f"{_NI}/fdb/mac-table/entries/entry/{{config/{{mac-address,vlan}},interface/interface-ref/config/{{interface,subinterface}}}}"
    ),
    effective(
        f"{_NI}/fdb/{{arp-proxy/config/{{enable,arp-suppression}},nd-proxy/config/{{enable,nd-suppression}}}}",
        "Linux has one switch, so any of the four turns on all; needs BGP",
    ),
    impossible(
        f"{_NI}/fdb/mac-mobility/config/mac-mobility", "EVPN always lets a MAC move; see mac-pinning", unless=(True,)
    ),
    effective(
        f"{_NI}/fdb/{{mac-mobility/config/mac-mobility-{{window,threshold}},"
        "{mac-mobility,arp-proxy,nd-proxy}/config/{ip-mobility-threshold,duplicate-ip-detection-interval}}",
        "FRR has one threshold and one window for the whole node",
    ),
    not_built(f"{_NI}/encapsulation", _NO_MPLS, unless=("VXLAN", False)),
    effective(f"{_EVI}/config/{{route-distinguisher,multicast-group}}"),
    descriptive(f"{_EVI}/config/replication-mode", "Checked against the multicast group and the VNI"),
    effective(f"{_EVI}/config/evi", "In an instance with several VLANs, the VLAN's id"),
    impossible(
        f"{_EVI}/config/{{encapsulation-type,control-word-enabled}}",
        "FRR's EVPN has VXLAN only, and so no control word",
        unless=("VXLAN", False),
    ),
    impossible(f"{_EVI}/config/service-type", "FRR has the VLAN-based service only", unless=("VLAN_BASED",)),
    not_built(
        f"{_EVI}/{{config,vxlan/config}}/multicast-mask",
        "the agent picks no group from a range; give the VNI's group as multicast-group",
    ),
    effective(f"{_EVI}/import-export-policy/config/{{import,export}}-route-target", "`AUTO` is FRR's AS:VNI"),
    effective(
        f"{_EVI}/vxlan/config/{{vni,overlay-endpoint,overlay-endpoint-network-instance,host-reachability-bgp,multicast-group}}"
    ),
    effective(f"{_EVI}/vxlan/anycast-source-interface/config/{{interface,subinterface}}", "With an overlay-endpoint"),
    impossible(f"{_EVI}/pbb", "Linux has no provider backbone bridging"),
    descriptive(f"{_POINT}/config/connection-point-id"),
    descriptive(f"{_END}/{{config/endpoint-id,vxlan/config/description}}"),
    descriptive(f"{_END}/config/precedence", "A connection point has one local or remote endpoint"),
    effective(
        f"{_END}/{{config/type,local/config/{{interface,subinterface}},vxlan/config/{{enabled,source-interface}}}}"
    ),
    effective(
        f"{_END}/remote/config/{{remote-system,virtual-circuit-identifier}}",
        "A VXLAN tunnel; the identifier is its VNI",
    ),
    impossible(
        f"{_END}/{{local/config/site-{{id,label-block-offset,label-block-size}},remote/config/site-id}}",
        "this is for VPLS signalling, and FRR signals EVPN",
    ),
)

_SEGMENTS = (
    descriptive(f"{_ES}/config/{{name,owner}}"),
    effective(f"{_ES}/config/{{interface,system-mac}}", "On a LAG"),
    effective(f"{_ES}/config/esi", "Not `AUTO`"),
    impossible(f"{_ES}/config/subinterface", "FRR puts an Ethernet segment on a whole aggregate"),
    descriptive(
        f"{_ES}/config/esi-type", "FRR has no other types", only=("TYPE_0_OPERATOR_CONFIGURED", "TYPE_3_MAC_BASED")
    ),
    impossible(f"{_ES}/config/redundancy-mode", "FRR's segments are all-active", unless=("ALL_ACTIVE",)),
    impossible(f"{_ES}/df-election/config/df-election-method", "FRR elects by preference", unless=("PREFERENCE",)),
    effective(f"{_ES}/df-election/config/preference"),
    impossible(
        f"{_ES}/df-election/config/{{revertive,election-wait-time}}", "FRR's election is fixed", unless_default=True
    ),
)

ROWS = (*_INTERFACES, *_INSTANCES, *_SEGMENTS)
