"""Support for ietf-nvo3-base, ietf-vxlan, and the IETF interfaces and network instances that they build on."""

from __future__ import annotations

from nvo3d.models.support.rows import descriptive, effective, impossible, not_built

_IF = "/ietf-interfaces:interfaces/interface"
_NVE = f"{_IF}/nvo3-nve"
_VNI = "/ietf-nvo3-base:nvo3/vni-instances/vni-instance"
_NI = "/ietf-network-instance:network-instances/network-instance"
_L3 = f"{_NI}/l3vpn/{{ipv4,ipv6}}/unicast"
_VXLAN = "/ietf-vxlan:vxlan/vxlan-instance"
_VTEP = "/ietf-vxlan:vxlan/interfaces/interface"

_NO_MPLS = "Linux and FRR have MPLS, but the agent does not forward MPLS: it carries tenants in VXLAN"
_NO_LDP = "FRR's ldpd signals pseudowires, which Linux cannot forward"
_NO_PSEUDOWIRES = "Linux has no MPLS pseudowires; bind a VNI with a static peer instead"
_BGP_ONLY = "FRR leaks from BGP alone; put other routes into it with a table connection"

ROWS = (
    effective(f"{_IF}/{{name,enabled,description}}", "An NVE's description is only stored"),
    effective(
        f"{_IF}/type",
        "this model cannot say how to build other kinds of interface",
        only=("Nve", "ethernetCsmacd", "softwareLoopback", "l3ipvlan", "ieee8023adLag", "l2vlan"),
    ),
    descriptive(f"{_IF}/owner"),
    not_built(f"{_IF}/link-up-down-trap-enable", "the agent sets up no SNMP daemon", unless=("disabled",)),
    effective(f"{_IF}/{{bind-ni-name,ipv4/bind-ni-name,ipv6/bind-ni-name}}", "Both families share one VRF"),
    effective(f"{_IF}/{{ipv4,ipv6}}/{{enabled,mtu,address/{{ip,prefix-length}},neighbor/{{ip,link-layer-address}}}}"),
    effective(f"{_IF}/ipv4/{{forwarding,address/netmask}}"),
    effective(f"{_IF}/ipv6/forwarding", "Sets host or router behaviour; Linux forwards IPv6 on all links or none"),
    effective(f"{_IF}/ipv6/dup-addr-detect-transmits", "For automatic addresses; configured ones skip detection"),
    effective(f"{_IF}/ipv6/autoconf/create-global-addresses"),
    not_built(
        f"{_IF}/ipv6/autoconf/{{create-temporary-addresses,temporary-valid-lifetime,temporary-preferred-lifetime}}",
        "the agent does not set Linux's use_tempaddr, which is meant for hosts",
        unless_default=True,
    ),
    not_built(f"{_IF}/{{forwarding-mode,mpls-label-security}}", _NO_MPLS),
    effective(f"{_NVE}/{{nve-ip,nve-ipv6}}", "Put on lo if no interface has it"),
    effective(f"{_NVE}/{{bypass-nve-ip,bypass-nve-ipv6,bypass-peer-ip}}", "For an anycast pair"),
    effective(f"{_NVE}/{{udp-port,ttl,mtu,multicast-interface}}"),
    effective(
        f"{_NVE}/encapsulation",
        "Linux has VXLAN-GPE only as a layer-3 link in collect-metadata mode, which cannot join a bridge; "
        'otherwise it answers "VXLAN GPE does not support this combination of attributes"',
        only=("vxlan", "geneve", "nvgre"),
    ),
    effective(f"{_NVE}/statistics/statistic/{{vni-id,peer-ip,direction}}", "Counts once the VNI exists"),
    effective(f"{_VNI}/{{vni-id,source-nve,statistic/enable}}"),
    descriptive(f"{_VNI}/vni-mode", "`global` refuses a different out-vni-id"),
    effective(f"{_VNI}/protocol-bgp", "Needs VXLAN and an IPv4 source; waits until BGP is configured"),
    effective(f"{_VNI}/{{static-ipv4-peers/static-peer,static-ipv6-peers/static-ipv6-peer}}/peer-ip"),
    effective(
        f"{_VNI}/{{static-ipv4-peers/static-peer,static-ipv6-peers/static-ipv6-peer}}/out-vni-id",
        "VXLAN with ingress replication; known unicast is then replicated too",
    ),
    effective(f"{_VNI}/flood-proxys/flood-proxy/peer-ip", "Not with BGP or a multicast group"),
    effective(f"{_VNI}/mcast-groups/mcast-group/mcast-ip", "One for each address family"),
    descriptive(f"{_VNI}/{{owner,description}}"),
    effective(f"{_NI}/{{name,enabled,mtu,mac-aging-timer}}"),
    descriptive(f"{_NI}/{{owner,description}}"),
    effective(f"{_NI}/type", "A VPWS has two ends and learns no MACs"),
    impossible(f"{_NI}/service-type", "a VNI carries Ethernet", unless_default=True),
    impossible(f"{_NI}/discovery-type", _NO_LDP, unless=("manual-discovery", "bgp-auto-discovery")),
    impossible(f"{_NI}/signaling-type", _NO_LDP, unless=("static-configuration", "bgp-signaling")),
    effective(f"{_NI}/bgp-parameters/rd-rt/{{route-distinguisher,vpn-target/{{route-target,route-target-type}}}}"),
    impossible(f"{_NI}/{{bgp-parameters/vpn-id,bgp-signaling}}", "this is for VPLS signalling, and FRR signals EVPN"),
    descriptive(f"{_NI}/endpoint/name"),
    effective(
        f"{_NI}/endpoint/{{ac/name,split-horizon-group}}", "A group is shared with VNIs in the split-group of that name"
    ),
    impossible(f"{_NI}/endpoint/{{pw,primary-pw,backup-pw}}", _NO_PSEUDOWIRES),
    impossible(
        f"{_NI}/endpoint/{{primary-ac,backup-ac,template,protection-mode,reroute-mode,dual-receive,revert,"
        "reroute-delay,revert-delay}",
        "Linux has no redundancy groups; use a LAG",
    ),
    impossible(f"{_NI}/pbb-parameters", "Linux has no provider backbone bridging"),
    effective(
        f"{_NI}/vnis/vni/{{vni-id,split-horizon/{{split-horizon-mode,split-group}}}}", "One VNI at most may use BGP"
    ),
    effective(f"{_NI}/l3vpn/{{rd,vnis/vni/vni-id}}", "One VNI, which must use BGP"),
    effective(f"{_L3}/vpn-targets/vpn-target/{{route-target,route-target-type}}", "One set serves both families"),
    effective(
        f"{_L3}/routing-table-limit/{{routing-table-limit-number,alert-percent-value,simple-alert}}",
        "As OpenConfig's route limits",
    ),
    effective(
        f"{_L3}/{{vpn-targets,import-from-global}}/route-policy",
        "By a declared deviation, it names an OpenConfig policy, not one of ietf-routing-policy",
    ),
    effective(f"{_L3}/{{import-from-global,export-to-global}}/enable", "With the default instance's BGP table"),
    effective(f"{_L3}/import-from-global/advertise-as-vpn"),
    impossible(f"{_L3}/import-from-global/protocol", _BGP_ONLY, unless=("BGP",)),
    impossible(f"{_L3}/import-from-global/instance", _BGP_ONLY),
    impossible(
        f"{_L3}/import-from-global/bgp-valid-route", "FRR has no switch for the paths that leak", unless=(False,)
    ),
    impossible(f"{_L3}/tunnel-params", "the tunnel is always the VNI's"),
    impossible("/{ietf-l2vpn:l2vpn,ietf-pseudowires:pseudowires}", _NO_PSEUDOWIRES),
    effective(f"{_VXLAN}/{{vxlan-id,multicast-ip}}", "Carries traffic once a VTEP binds it"),
    effective(f"{_VXLAN}/map-vlan/vlan-id", "Several VLANs need no-discard-inner-vlan"),
    descriptive(f"{_VXLAN}/map-type-vlan", "Checked against the number of VLANs"),
    effective(f"{_VXLAN}/{{mac,vlan-id,interface-name,map-l3interface/interface-name}}"),
    descriptive(f"{_VXLAN}/map-type-{{mac,l2interface,l3interface}}", "The leaves beside it choose the mapping"),
    effective(f"{_VTEP}/name", "The port that VLAN and MAC mappings apply to"),
    effective(f"{_VTEP}/vtep-instances/{{source-interface,vtep-mode,bind-vxlan-id/vxlan-id}}"),
    descriptive(f"{_VTEP}/vtep-instances/{{vtep-id,vtep-name}}"),
)
