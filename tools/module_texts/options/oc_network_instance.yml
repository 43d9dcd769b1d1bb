---
.name: The name of the VRF or bridge domain.
.type: DEFAULT_INSTANCE is the main routing table, L3VRF a VRF, L2VSI a bridge domain, L2L3 both, and L2P2P a wire.
.router_id: Identifies this router to its neighbours. A loopback address is the usual choice.
global.router_id: Identifies this router in this protocol, in place of the instance's own `router_id`.
route_distinguisher: Keeps this node's EVPN routes for the instance apart from those of other nodes.
.fallback_network_instance: The instance whose table is tried when this one has no route.
.router_mac: The MAC address to which other VTEPs send routed traffic. Without it, one derived from the NVE's address.
.table_id: The VRF's Linux routing table. Without it, one derived from `name`.

# Bridging
.bridge: The name of the Linux bridge that guests plug into. Without it, br and the VNI.
.fdb: How the bridge domain learns and floods.
fdb.mac_learning: Learn MAC addresses from the frames of its ports.
fdb.mac_aging_time: Seconds after which a silent MAC address is forgotten.
fdb.maximum_entries: The most MAC addresses that it learns.
anycast_gateway_mac: The MAC address that the gateways of all VTEPs share, so that a host can move.
flood_unknown_unicast_supression: Drop frames for unknown MAC addresses, and do not flood them.
mac_table.entries: Fixed MAC addresses, which never move or age.
entries.mac_address: The host's address.
entries.vlan: The VLAN that it is in.
entries.interface: The port that it is behind.
mac_mobility_window: Seconds over which the moves of a MAC address are counted.
mac_mobility_threshold: So many moves within `mac_mobility_window` mark a MAC address as a duplicate.
ip_mobility_threshold: So many moves within `duplicate_ip_detection_interval` mark an IP address as a duplicate.
duplicate_ip_detection_interval: Seconds over which the moves of an IP address are counted.
arp_proxy.enable: Answer ARP requests for hosts that EVPN knows.
arp_suppression: Keep the ARP requests that this node can answer out of the tunnels.
nd_proxy.enable: Answer neighbour solicitations for hosts that EVPN knows.
nd_suppression: Keep the neighbour solicitations that this node can answer out of the tunnels.
.vlans: The VLANs of a bridge domain that has switch ports.
vlans.vlan_id: The VLAN's tag.
vlans.name: A name for people.
vlans.status: A suspended VLAN forwards nothing.

# EVPN
evpn_instances: Ties the instance to a VNI, which stretches it to other VTEPs.
evi: A name for the EVPN instance. In a bridge domain with several VLANs, the id of its VLAN.
multicast_group: The underlay group that carries flooded frames.
replication_mode: Whether flooded frames are copied to each VTEP, or sent to a multicast group.
export_route_target: The route targets that its routes are sent out with.
import_route_target: Routes with any of these targets are taken in.
vxlan.vni: The VNI. That of a VRF is its L3 VNI.
overlay_endpoint: The entry of `endpoints` that is the NVE, if the VNI is not one of `nvo3_vni_instance`.
overlay_endpoint_network_instance: The instance that has that endpoint.
host_reachability_bgp: Learn remote MAC addresses by BGP, not from frames.
anycast_source_interface: The interface whose address this VTEP shares with another as the tunnels' source.
anycast_source_interface.interface: Usually a loopback.
.type5: Which routes of the VRF go to other VTEPs as EVPN prefix routes.
type5.ipv4: Announce the IPv4 routes of its BGP table.
type5.ipv6: Announce the IPv6 routes of its BGP table.
type5.connected: Its subnets enter the BGP table.
type5.static: Its static routes enter the BGP table.
default_route_ipv4: Announce 0.0.0.0/0, whether or not the VRF has that route.
default_route_ipv6: Announce ::/0, whether or not the VRF has that route.

# Members
.interfaces: The ports, subinterfaces and IRBs that belong to the instance.
.interfaces.id: A name for the entry, by custom the interface's, such as eth3.10.
.interfaces.interface: The port, LAG or IRB; see `oc_interface`.
subinterface: The index of its subinterface.
mac_pinning: A MAC address that was seen here is refused on all other ports until it ages.
irb_anycast_gateway: Makes the IRB's addresses answer with `anycast_gateway_mac`, and says which VTEPs route.
.connection_points: The ends of a wire, or an NVE that is described without NVO3.
connection_point_id: A name for this end.
endpoints: Where this end is.
endpoint_id: A name for the endpoint.
endpoints.precedence: Of several endpoints, the one with the lowest value is used.
endpoints.type: Whether it is a port of this node, or a tunnel to another.
local.interface: The port.
remote_system: The address of the VTEP at the far end.
virtual_circuit_identifier: The wire's number, the same at both ends. It is the tunnel's VNI.
endpoints.vxlan.enabled: False takes its tunnels down.
source_interface: The interface whose address is the tunnels' source.

# Policies and leaking
.inter_instance_policies: Which routes the instance exchanges with others, on this node and by EVPN.
import_policy: The policies of `oc_routing_policy` that incoming routes pass, in this order.
export_policy: The policies of `oc_routing_policy` that outgoing routes pass, in this order.
default_import_policy: What happens to an incoming route that no policy has accepted or rejected.
default_export_policy: What happens to an outgoing route that no policy has accepted or rejected.
import_instance: Instances on this node whose routes are copied into this one.
import_instance.name: The instance to copy from.
import_instance.prefix: Copy only the routes within these prefixes.
local_only: Keep the copies out of EVPN, for nodes that all leak alike.
.table_connections: Redistribution of one protocol's routes into another.
src_protocol: The protocol whose routes are taken.
dst_protocol: The protocol that announces them.
table_connections.address_family: The family of those routes.
disable_metric_propagation: Do not carry the route's metric over.
.tables: The routing tables of each protocol, which `table_connections` refers to.
.route_limits: Bounds on the number of routes in the VRF.
route_limits.afi: The family that is counted.
route_limits.maximum: The most routes that are installed.
route_limits.warning_only: Only warn when there are more.
alarm_threshold: Warn from this number of routes on.

# Policy forwarding
policies.policy_id: The name by which an interface refers to the policy.
ipv4.source_address: The packet comes from this prefix.
ipv6.source_address: The packet comes from this prefix.
ipv4.destination_address: The packet goes to this prefix.
ipv6.destination_address: The packet goes to this prefix.
ipv4.protocol: The packet has this protocol, such as 6 for TCP.
ipv6.protocol: The packet has this protocol, such as 6 for TCP.
ipv4.dscp: The packet has this DSCP.
ipv6.dscp: The packet has this DSCP.
dscp_set: The packet has one of these DSCPs.
transport.source_port: The packet comes from this port, or range of ports.
transport.destination_port: The packet goes to this port, or range of ports.
apply_vrf_selection_policy: The policy that picks the VRF for packets that arrive here.

# All protocols
.protocols: The routing protocols that run in the instance, static routes included.
protocols.identifier: The protocol. Its settings go under the option of that name, such as `bgp` or `static_routes`.
protocols.name: A name for this process of the protocol.
protocols.enabled: False stops the protocol, and keeps its settings.
enable_bfd.enabled: Watch the other end with BFD, which notices a failure within a second.
static_routes.prefix: The destination.
set_tag: A tag that policies can match.
static_routes.next_hops: Where packets go. Next hops of equal `preference` share the load.
next_hops.index: A name for the next hop.
next_hops.next_hop: The next router's address, or DROP.
next_hops.preference: The administrative distance. Of two routes to one prefix, that with the lower value is used.
local_aggregates.preference: The administrative distance of the summary.
local_aggregates: Summary routes, for `table_connections` to announce.
local_aggregates.prefix: The summary.
local_aggregates.discard: Drop packets that match no longer route in silence, without an ICMP error.

# BGP
global.as: This router's AS number.
graceful_shutdown: Drain the node. Sessions stay open, and peers prefer any other path.
external_route_distance: The administrative distance of routes from eBGP.
internal_route_distance: The administrative distance of routes from iBGP.
confederation.identifier: The AS that routers outside the confederation see.
member_as: The other ASes of the confederation.
bgp.global.graceful_restart.enabled: Peers keep this router's routes while its BGP restarts, and it keeps theirs.
neighbors.graceful_restart.enabled: Each end keeps the other's routes while that one's BGP restarts.
peer_groups.graceful_restart.enabled: Each end keeps the other's routes while that one's BGP restarts.
afi_safis.graceful_restart.enabled: Graceful restart covers this family.
graceful_restart.restart_time: Seconds for which peers should wait for this router to return.
stale_routes_time: Seconds for which the routes of a restarting peer are kept.
graceful_restart.helper_only: Only support the restart of others.
use_multiple_paths.enabled: Share the load over equally good paths (ECMP).
allow_multiple_as: Paths through different neighbouring ASes count as equal. A fabric with an AS for each node needs it.
maximum_paths: The most paths that share the load.
always_compare_med: Compare the MED also of routes from different ASes.
ignore_as_path_length: A shorter AS path is no advantage.
external_compare_router_id: Break a tie between eBGP paths by router id, not by age.
afi_safis: The address families, and the settings that differ between them.
afi_safi_name: The family, such as IPV4_UNICAST for the underlay or L2VPN_EVPN for the overlay.
afi_safis.enabled: Exchange routes of this family.
afi_safis.aggregate: Summaries to announce while BGP has a longer route inside them.
afi_safis.network: Prefixes to announce while the instance has a route to exactly them.
send_community_type: The kinds of community that are sent. EVPN needs EXTENDED.
send_community: The older form of `send_community_type`.
add_paths.receive: Accept several paths to one prefix.
add_paths.send: Send several paths to one prefix, not just the best.
prefix_limit: A bound on the prefixes that are left after the import policy.
prefix_limit_received: A bound on the prefixes that arrive, before any policy.
max_prefixes: More than this many close the session.
prevent_teardown: Only warn, and keep the session.
warning_threshold_pct: Warn at this percentage of `max_prefixes`.
send_default_route: Announce a default route, whether or not there is one.
extended_next_hop_encoding: IPv4 routes may have an IPv6 next hop, as on unnumbered links.
dynamic_neighbor_prefixes: Ranges from which anyone may open a session.
dynamic_neighbor_prefixes.prefix: The range.
peer_group: The entry of `peer_groups` whose settings the session inherits.
bgp.neighbors: The sessions with peers that have an address.
neighbor_address: The peer's address.
neighbor_port: The peer's TCP port.
bgp.neighbors.enabled: False closes the session, and keeps its settings.
peer_as: The AS that the peer must have.
local_as: The AS that this peer sees in place of ours.
replace_local_as: Leave our real AS out of the paths that this peer gets, so that it sees only `local_as`.
peer_type: Whether the peer is in our AS or in any other, where `peer_as` is not given.
bgp.neighbors.auth_password: The TCP MD5 password, the same at both ends.
peer_groups.auth_password: The TCP MD5 password, the same at both ends.
remove_private_as: Take private AS numbers out of the paths that are sent, or replace them with ours.
next_hop_self: Send routes with our own address as their next hop.
connect_retry: Seconds between attempts to open the session.
timers.hold_time: Seconds of silence after which the session closes. The lower value of the two ends counts.
timers.keepalive_interval: Seconds between keepalives; usually a third of `hold_time`.
minimum_advertisement_interval: The fewest seconds between two updates of one prefix.
timers.restart_time: Seconds until a session that a prefix limit closed is opened again.
tcp_mss: The largest TCP segment of the session.
passive_mode: Wait for the peer to open the session.
transport.local_address: The address, or the interface, from which the session is opened.
ebgp_multihop.enabled: The eBGP peer need not be on a direct link, as with sessions between loopbacks.
multihop_ttl: How many hops away it may be.
route_reflector_cluster_id: Reflectors that serve the same clients share this id.
route_reflector_client: Pass the routes of other iBGP peers on to this one.
allow_own_as: How many times our AS may be in a path that is accepted.
replace_peer_as: Put our AS in place of the peer's own in the paths that it gets.
peer_groups: Settings that several sessions share.
peer_group_name: The name by which `peer_group` refers to it.
interface_neighbor: Unnumbered sessions, with whoever is at the other end of a link.
interface_neighbor.interface: The link, such as eth1, or eth1.20 for a subinterface.
interface_neighbor.enabled: False closes the session, and keeps its settings.

# OSPF
summary_route_cost_mode: Whether a summary has the cost of its cheapest part (RFC 1583) or of its dearest (RFC 2328).
hide_transit_only_networks: Do not announce the subnets of links that have only routers on them.
lsa_generation.maximum_delay: The most milliseconds between two versions of an LSA.
src_area: The area whose routes are filtered.
dst_area: The area that they would enter.
log_adjacency_changes: Log each neighbour that comes or goes.
spf.initial_delay: Milliseconds from a change to the first computation of routes.
spf.maximum_delay: The most milliseconds between computations while changes keep coming.
max_metric.set: Drain the node, by announcing its links with the highest cost.
areas.identifier: The area, as a number or in the form of an address. 0 is the backbone.
areas.interfaces: The links that run OSPF in this area.
areas.interfaces.id: The interface, such as eth1, unless `interface_ref` names it.
areas.interfaces.network_type: A point-to-point link elects no designated router, and comes up sooner.
areas.interfaces.priority: The router with the highest value becomes the link's designated router. 0 never does.
areas.interfaces.authentication_type: MD5, SIMPLE or NONE.
areas.interfaces.metric: The link's cost.
interfaces.passive: Announce the link's subnet, but look for no neighbours on it.
interfaces.authentication_key: The key, the same on all routers of the link.
authentication_keychain: A chain of `oc_keychain`, whose keys can follow each other in time.
authentication_key_id: The number of an MD5 key.
timers.dead_interval: Seconds of silence after which a neighbour is down. All routers of the link need the same.
timers.hello_interval: Seconds between hellos.
retransmission_interval: Seconds after which an unacknowledged LSA is sent again.
virtual_links: Join the backbone through this area.
remote_router_id: The area border router at the other end.

# IS-IS
isis.global.instance: A name for the process.
global.net: The area and system id of this router, such as 49.0001.1921.6800.1001.00.
level_capability: The levels that this router takes part in.
hello_padding: Whether hellos are filled up to the MTU, so that a link with too small a one stays down.
overload_bit.set_bit: Drain the node, by telling others not to route through it.
attached_bit.ignore_bit: Make no default route towards routers that reach other areas.
attached_bit.suppress_bit: Do not offer this router as the way to other areas.
lsp_lifetime_interval: Seconds for which this router's LSPs are valid.
lsp_refresh_interval: Seconds after which they are sent anew; less than `lsp_lifetime_interval`.
lsp_max_wait_interval: The most milliseconds between two versions of an LSP.
poi_tlv: When this router purges an LSP, it says that it was the one.
reset_triggers.delay: Seconds after that event for which others still avoid this router.
disable_csnp: Neither sign nor check the packets that list all LSPs.
disable_psnp: Neither sign nor check the packets that ask for LSPs or acknowledge them.
lsp_mtu_size: The largest LSP, in bytes.
afi_safi.afi_name: IPv4 or IPv6.
afi_safi.safi_name: Unicast or multicast.
afi_safi.metric: The cost of a link.
afi_safi.enabled: Route this family.
level_number: 1 within an area, 2 between areas.
levels.enabled: Take part in this level.
metric_style: Narrow metrics end at 63. All routers of the level should use the same style.
levels.authentication: Signs the level's LSPs.
hello_authentication: Signs the hellos on this link.
authentication.enabled: Send and demand signatures.
hello_authentication.enabled: Send and demand signatures.
keychain: The chain of `oc_keychain` that has the key.
auth_type: Whether the key is in `auth_password` or in `keychain`.
auth_mode: Whether the key signs packets (MD5), or is sent as it is.
auth_password: The key, the same on all routers that must hear each other.
isis.interfaces: The links that run IS-IS.
interfaces.interface_id: The interface, such as eth1, unless `interface_ref` names it.
isis.interfaces.enabled: Run IS-IS on the link.
circuit_type: A point-to-point link elects no designated router, and comes up sooner.
levels.passive: Announce the link's subnet at this level, but look for no neighbours on it.
levels.priority: The router with the highest value becomes the link's designated router.
hello_multiplier: How many hellos may be missed before the neighbour is down.

# Multicast
rendezvous_points: The routers at which senders and receivers of a group meet.
rendezvous_points.address: That router's address.
rendezvous_points.multicast_groups: The prefixes of the groups that it serves.
msdp_peer: The other routers of an anycast rendezvous point.
msdp_peer.address: An address that only that router has.
msdp_peer.local_address: An address that only this router has.
pim.interfaces: The links that route multicast.
pim.interfaces.enabled: Run PIM on the link.
pim.interfaces.mode: In sparse mode, traffic goes only where it was asked for.
dr_priority: The router with the highest value serves the link's hosts.
join_prune_interval: Seconds between the joins that keep a tree alive.
pim.interfaces.hello_interval: Seconds between hellos.
pim.interfaces.dead_timer: How many hellos may be missed before the neighbour is down.
igmp.interfaces: The links on which hosts join groups.
igmp.interfaces.enabled: Run IGMP on the link.
igmp.interfaces.version: Hosts can name a source only from version 3 on.
filter_prefixes: The groups that hosts may join.
query_interval: Seconds between the questions to hosts about their groups.
static_membership_groups: Groups that are joined without a host asking.
static_group: The group's address.
static_membership_groups.source: Join only this sender's traffic.
static_membership_groups.sources: Further senders, beside `source`.

# Choosing between paths
protocols.default_metric: The metric that BGP, OSPF or IS-IS gives to the routes that it takes from other protocols.
link_bandwidth_ext_community.enabled: Share traffic between equal paths by their link bandwidths.
route_flap_damping: Suppress this neighbour's routes that keep coming and going.
advertise_inactive_routes: Announce a route without waiting until it is installed.
disable_peer_as_filter: Send routes to this neighbour even if its AS is in their path.
send_max: The most paths that are sent for one prefix.
ospfv2.global.graceful_restart.enabled: Neighbours keep this router's routes while its OSPF restarts, and it keeps theirs.
max_metric.trigger: Announce the highest cost after each start, so that no traffic comes before the routes do.
max_metric.timeout: Seconds for which that lasts.
lsa_generation.initial_delay: Milliseconds between two versions of an LSA. FRR applies it only to opaque and external ones.
inter_area_propagation_policies: Filters for the routes that go from one area to another.
hide_network: Do not announce the link's own subnet.
advertise_high_metric: Drain the node, by announcing its links with the highest metric.
set_bit_on_boot: Set the overload bit after each start, so that no traffic comes before the routes do.
spf_first_interval: Milliseconds from a change to the first computation of routes.
spf_second_interval: Milliseconds until the next computation.
spf_hold_interval: Milliseconds between computations while changes keep coming.
multi_topology.afi_name: The topology that this family uses. IPV6 gives IPv6 one of its own.
csnp_interval: Seconds between two summaries of the database.
ssm.prefix: The groups that are source-specific, in place of 232.0.0.0/8.
bsr_border: Neither send nor accept bootstrap messages on this link.

# Policy forwarding
.policy_forwarding: Routes the packets that arrive on an interface by more than their destination.
rules.sequence_id: Rules are tried in rising order, and the first that matches decides.
action.discard: Drop the packet.
action.next_hop: Send the packet to this neighbour.
action.network_instance: Route the packet by this instance's table.
apply_forwarding_policy: The policy for the packets that arrive on this interface.
source_address_prefix_set: A set of `oc_defined_sets` that the packet's source must be in.
destination_address_prefix_set: A set of `oc_defined_sets` that the packet's destination must be in.
source_port_set: A set of `oc_defined_sets` that the packet's source port must be in.
destination_port_set: A set of `oc_defined_sets` that the packet's destination port must be in.
detail_mode: Whether `explicit_tcp_flags` or `builtin_detail` is matched.
explicit_detail_match_mode: Whether any of `explicit_tcp_flags` must be set, or all.
builtin_detail: The first packet of a TCP connection, the later ones, or the fragments after a packet's first.
ssm_ranges: The source-specific groups. On nvo3d, an IPv4 prefix set of `oc_defined_sets`.
