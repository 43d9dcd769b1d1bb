---
.vni_id: The number that marks this segment's packets in the tunnel.
.vni_mode: Whether peers may know the segment by another number (local), or all use this one (global).
.source_nve: The NVE at which its tunnels start; see `nvo3_nve`.
.protocol_bgp: Learn remote VTEPs and MAC addresses by BGP EVPN, not from frames.
.static_ipv4_peers: The remote VTEPs that each get a copy of a flooded frame, over IPv4.
.static_ipv6_peers: The remote VTEPs that each get a copy of a flooded frame, over IPv6.
peer_ip: The remote VTEP's address.
out_vni_id: The VNI to send to this peer, if it knows the segment by another number than `vni_id`.
.flood_proxys: Replicators that get flooded frames in place of the peers, and pass them on.
flood_proxys.peer_ip: The replicator's address.
.mcast_groups: Underlay multicast groups that carry flooded frames, in place of a copy for each peer.
mcast_ip: The group's address.
statistic.enable: Count this VNI's traffic. `nvo3_info` reads the counters.
