---
.name: The name by which a VNI's source refers to this NVE.
.enabled: False takes all of its tunnels down.
.nve_ip: The source address of its IPv4 tunnels, by which other VTEPs know it.
.nve_ipv6: The source address of its IPv6 tunnels.
.bypass_nve_ip: In an anycast pair that shares `nve_ip`, the address that only this member has.
.bypass_nve_ipv6: In an anycast pair that shares `nve_ipv6`, the address that only this member has.
.bypass_peer_ip: The other member's bypass address, through which hosts that are attached to it alone are reached.
.statistics: The pairs of a VNI and a remote VTEP whose traffic is counted. `nvo3_info` reads the counters.
statistics.vni_id: The VNI to count.
statistics.peer_ip: The remote VTEP.
statistics.direction: Which way to count, as seen from this VTEP.
.encapsulation: The tunnel header. EVPN needs vxlan.
.udp_port: The tunnels' destination port. Without it, 4789 for VXLAN and 6081 for Geneve.
.ttl: How many hops a tunnel packet may cross in the underlay.
.mtu: The largest tenant packet that a tunnel carries. Without it, the largest MTU among a VNI's interfaces.
.multicast_interface: The underlay link on which flood groups are joined and sent. With lo, PIM routes them.
