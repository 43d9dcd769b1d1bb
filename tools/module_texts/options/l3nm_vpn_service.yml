---
.vpn_id: Identifies the service on all nodes. Its VRF's name and automatic numbers derive from it.
.vpn_name: A name for people.
.vpn_description: A note for people.
.customer_name: Whom the service is for.
.parent_service_id: The customer's order that this service fulfils.
.vpn_type: The kind of VPN. nvo3d builds l3vpn and vxlan-evpn alike.
.vpn_service_topology: Who may reach whom. With `role`, it gives the route targets where none are written.
admin_status.status: admin-down turns this part off, with all that is below it, and keeps its settings.
admin_status.last_change: When that was last set.

# Profiles
.vpn_instance_profiles: The settings of a VRF, which nodes share by naming them.
.vpn_instance_profiles.profile_id: The name by which nodes and accesses refer to it.
active_vpn_instance_profiles: The profiles that this node uses. A setting here overrides the profile's own.
active_vpn_instance_profiles.profile_id: An entry of `vpn_instance_profiles`.
role: Its part in `vpn_service_topology`. Spokes reach only hubs.
local_as: The AS that customers' routers see.
rd: The route distinguisher, written out.
rd_suffix: The second part of the RD. The first is the node's router id.
rd_auto: Have the whole RD chosen.
rd_auto_suffix: Have the second part of the RD chosen. The first is the node's router id.
rd_pool_name: Take it from this pool of `l3nm_vpn_profile`.
auto: Derive it from the service, with no pool.
no_rd: Use no RD, so that the VRF stays on its node, as for testing a customer's link.
vpn_instance_profiles.address_family: The families that the VPN carries, and the settings of each.
active_vpn_instance_profiles.address_family: The families that the VPN carries here, and the settings of each.
address_family: IPv4, IPv6 or both.
vpn_target: The route targets that decide which VRFs exchange routes. Give them in every profile or in none.
vpn_target.id: A number for the entry. A node's entry replaces the profile's of the same number.
vpn_policies.import_policy: The policy that routes from other nodes must pass; on nvo3d, one of `oc_routing_policy`.
vpn_policies.export_policy: The policy that routes to other nodes must pass; on nvo3d, one of `oc_routing_policy`.
address_family.maximum_routes: Bounds on the number of routes in the VRF.
maximum_routes.protocol: The protocol whose routes are counted.
maximum_routes.maximum_routes: The most that are installed.
tree_flavor: Whether receivers join a group from any sender (ASM), or from one that they name (SSM).
rp_group_mappings: Which rendezvous point serves which groups.
rp_group_mappings.id: A number for the entry.
rp_address: The rendezvous point's address.
rp_group_mappings.groups.id: A number for the entry.
group_address: One group.
group_start: The first group of a range.
group_end: The last group of a range.
static_group: Groups that are joined without a host asking.
group_addr: The group's address.
source_addr: Join only this sender's traffic.
igmp.version: Hosts can name a source only from version 3 on.
mld.version: Hosts can name a source only from version 2 on.
provider_managed.enabled: The node is the rendezvous point, at the address of its loopback access.
rp_discovery_type: How rendezvous points are learnt from the customer's routers.
service.multicast.address_family: The families whose multicast is routed. Without it, IPv4.
pim.hello_interval: Seconds between PIM hellos.
dr_priority: The router with the highest value serves the link's hosts.
.underlay_transport: What carries the VPN between nodes.
transport_instance_id: On nvo3d, a number here is the L3 VNI. Without one, the VNI derives from `vpn_id`.
underlay_transport.instance_type: What kind of thing `transport_instance_id` names.
underlay_transport.protocol: The tunnels that may be used, the best first. nvo3d needs vxlan-trans among them.

# Nodes and accesses
.vpn_nodes: The provider's routers on which the customer has a link.
vpn_node_id: A name for the node within this service.
ne_id: The device, by its inventory name. Without it, `vpn_node_id`.
router_id: Identifies the node to the customer's routers.
msdp.peer: The router with which active senders are exchanged.
msdp.local_address: Our end of that session.
group_id: A label for nodes that belong together.
vpn_network_accesses: The customer's links on this node.
vpn_network_accesses.id: A name for the link within the node.
vpn_network_accesses.interface_id: The port, such as eth5. Without it, `id`.
vpn_network_access_type: Whether it is a link to one router, a LAN, a gateway of a bridged network (irb), or a loopback.
vpn_network_accesses.vpn_instance_profile: Which of the node's profiles it belongs to, if there are several.
connection: Layer 2 of the link.
encapsulation.type: Whether its frames have no VLAN tag, one (dot1q) or two (qinq).
tag_type: Whether the tag is 802.1Q (c-vlan) or 802.1ad (s-vlan).
dot1q.cvlan_id: The tag.
qinq.svlan_id: The outer tag.
qinq.cvlan_id: The inner tag.
l2_tunnel_service: The customer is reached through a tunnel, not a port.
l2_tunnel_service.type: The kind of tunnel.
vxlan.vni_id: The tunnel's VNI.
peer_mode: Whether the far ends are listed in `peer_ip_address`, or learnt by BGP.
peer_ip_address: The VTEPs at the far end.
l2vpn_id: The bridged network that this access is the gateway of, as TENANT.NETWORK or by its VNI.
local_bridge_reference: The bridge on this node that the access is the gateway of.
bearer_reference: The provider's own reference for the cable or circuit.
lag_interface_id: The LAG, such as bond1.
member_link_list: The ports of the LAG.
member_link_list.name: The port.
ip_connection: The addresses of the link.
ipv4.local_address: The node's own address, which is the customer's gateway.
ipv6.local_address: The node's own address, which is the customer's gateway.
address_allocation_type: How the customer's equipment gets its address.
dhcp_service_type: Whether the node is the DHCP server, or relays to `server_ip_address`.
server_ip_address: The DHCP servers that requests are passed on to.
number_of_dynamic_address: How many addresses are handed out, where no `customer_addresses` are given.
customer_addresses: The ranges from which DHCP hands out addresses.
pool_id: A name for the range.
start_address: Its first address.
end_address: Its last address.
primary_address: The `address_id` of the customer's router, which BGP and BFD use where they name no peer.
address_id: A name for the address.
customer_address: A fixed address of the customer's equipment.

# Routing towards the customer
routing_protocols: How the node learns the networks behind the customer's router, and tells it of the others.
routing_protocols.id: A name for the entry.
routing_protocols.type: The protocol. Its settings go under the option of that name, such as `bgp` or `static`.
routing_profiles: Filters on the routes of this protocol.
routing_profiles.id: A routing profile of `l3nm_vpn_profile`.
routing_profiles.type: Whether it filters routes from the customer, to the customer, or both.
lan: A network behind the customer's router.
next_hop: That router's address, or discard.
lan_tag: A tag that policies can match. nvo3d takes only a number.
bfd_enable: Withdraw the route when BFD loses the next hop.
metric: The cost that the protocol gives this link or route.
preference: The administrative distance. Of two routes to one prefix, that with the lower value is used.
bgp.local_as: The AS that this customer sees in place of the node's.
peer_as: The customer's AS.
bgp.local_address: The address, or the interface, from which the session is opened.
bgp.neighbor: The customer's routers. Without it, the primary `customer_address`.
multihop: How many hops away they may be.
as_override: Put our AS in place of the customer's own in the paths that it gets, for sites that share an AS.
allow_own_as: How many times our AS may be in a path that is accepted.
prepend_global_as: With `local_as`, keep the node's real AS in the paths too.
send_default_route: Announce a default route to the customer.
site_of_origin: Marks the site's routes, so that they are not sent back to it over another link.
redistribute_connected.enable: Announce the link's own subnet.
max_prefix: The most prefixes that the customer may announce.
warning_threshold: Warn at this percentage of `max_prefix`.
violate_action: What happens when there are more.
restart_timer: Seconds until a session that was closed for that is opened again.
bgp_timers.keepalive: Seconds between keepalives; usually a third of `hold_time`.
bgp_timers.hold_time: Seconds of silence after which the session closes.
authentication.enable: Send and demand signatures.
md5_keychain: The chain of `ietf_key_chain` that has the TCP MD5 password.
keying_material.key_chain: The chain of `ietf_key_chain` that has the key.
keying_material.key_id: The key's number, the same at both ends.
keying_material.key: The key itself, in place of a chain.
area_id: The OSPF area of the link. 0.0.0.0 is the backbone.
area_address: The IS-IS area, such as 49.0001.
isis.level: 1 within an area, 2 between areas, or both.
isis.mode: A passive link is announced, but looks for no neighbours.
update_interval: Seconds between RIP updates.
invalid_interval: Seconds without an update after which a route is no longer used.
flush_interval: Seconds after which such a route is forgotten.
default_metric: The hop count of the routes that are announced to the customer.
vrrp_group: The group's number, the same on all nodes that share the gateway.
backup_peer: The address of the other node in the group.
virtual_ip_address: The gateway addresses that they share.
vrrp.priority: The node with the highest value answers.
ping_reply: Whether the shared address answers ping.
oam.bfd: Watches the customer's router, so that routing reacts within a second. Any setting in it turns it on.
session_type: The kind of BFD. Give classic-bfd to turn it on with the usual timers.
bfd.profile: A set of timers of `l3nm_vpn_profile`.

# What the customer gets
pe_to_ce_bandwidth: The most bits a second towards the customer.
ce_to_pe_bandwidth: The most bits a second from the customer.
service.mtu: The largest IP packet, in bytes.
qos_classification_policy: Rules that sort packets into classes. The first that matches counts.
qos_classification_policy.id: A name for the rule.
dscp: The packet has this DSCP.
ipv4.protocol: The packet has this protocol number, such as 6 for TCP.
ipv6.protocol: The packet has this protocol number, such as 6 for TCP.
destination_ipv4_network: The packet goes to this prefix.
source_ipv4_network: The packet comes from this prefix.
destination_ipv6_network: The packet goes to this prefix.
source_ipv6_network: The packet comes from this prefix.
lower_port: The first port of a range.
upper_port: The last port of a range.
operator: How the packet's port is compared with `port`.
port: The port to compare with.
qos_classification_policy.target_class_id: The class that a matching packet is put in.
qos_action: The limits of each class.
qos_action.id: A name for the entry.
qos_action.target_class_id: The class that is limited.
inbound_rate_limit: Its share of `pe_to_ce_bandwidth`, in percent.
outbound_rate_limit: Its share of `ce_to_pe_bandwidth`, in percent.
service.multicast: Routes multicast on this link. Any setting in it turns it on.
access_type: Whether the site sends, receives or both.
protocol_type: Whether hosts, a router or both are on the link, which decides between IGMP and PIM.
