---
.name: The interface as the device names it, such as eth3 or bond1.
.type: ethernetCsmacd for a port, ieee8023adLag for a LAG, softwareLoopback, or l3ipvlan for an IRB.
.mtu: The largest frame. On nvo3d it does not count the Ethernet header.
.enabled: False shuts it down.
.tpid: The EtherType of the outer VLAN tag, 802.1Q or 802.1ad.
.evpn_uplink: While all such interfaces are down, this node's Ethernet segments are held down, so servers use another leaf.
.subinterfaces: The untagged part of the interface and its VLANs, each with its own addresses.
subinterfaces.index: The subinterface's number. By custom, 0 is the untagged one and others have their VLAN's.
subinterfaces.enabled: False shuts the subinterface down.
subinterfaces.vlan: The tagged frames that belong to the subinterface.
vlan.vlan_id: The older way to write one tag; prefer `match`.
single_tagged.vlan_id: The tag.
double_tagged.inner_vlan_id: The customer's tag of a QinQ frame.
double_tagged.outer_vlan_id: The provider's tag of a QinQ frame.
addresses: The interface's own addresses.
addresses.type: The primary address is the one that is used as a source, and lent to unnumbered interfaces.
anycast: Other VTEPs have this address too, and it answers with the anycast gateway's MAC.
vrrp: Groups of routers that share a gateway address, of which one at a time answers.
virtual_router_id: The group's number, the same on all of its routers.
virtual_address: The addresses that they share.
vrrp.priority: The router with the highest value answers.
preempt: Take over from a router with a lower `priority` at once.
accept_mode: Whether the shared address answers ping.
advertisement_interval: Hundredths of a second between VRRP advertisements.
virtual_link_local: The link-local address that they share.
proxy_arp.mode: For which addresses of others the interface answers ARP.
neighbors: Fixed entries of the ARP or neighbour table.
neighbors.ip: The neighbour's address.
unnumbered.enabled: Borrow the address of the interface in `interface_ref`.
unnumbered.interface_ref: The interface that lends its address.
ipv4.enabled: False turns IPv4 off here.
ipv6.enabled: False turns IPv6 off here.
ipv4.mtu: The largest IPv4 packet, in bytes.
ipv6.mtu: The largest IPv6 packet, in bytes.
router_advertisement: Tells hosts of this router and its prefixes. On nvo3d they are off until one setting is given.
router_advertisement.enable: False stops all advertisements.
router_advertisement.interval: Seconds between advertisements.
router_advertisement.lifetime: Seconds for which hosts may use this router as their default. 0 means not at all.
router_advertisement.suppress: The older way to stop advertisements.
managed: Tell hosts to get their addresses by DHCPv6.
other_config: Tell hosts to get other settings, such as DNS, by DHCPv6.
router_advertisement.prefixes: The prefixes that are advertised.
prefixes.prefix: The prefix. SLAAC needs a /64.
prefixes.valid_lifetime: Seconds for which an address in it may be used.
prefixes.preferred_lifetime: Seconds for which hosts open new connections from it.
disable_autoconfiguration: Hosts must not make themselves an address in it.
enable_onlink: Hosts reach its addresses directly, not through the router.
ethernet.mac_address: Replaces the port's own MAC address.
aggregate_id: The LAG that this port is a member of.
switched_vlan: Makes it a switch port.
interface_mode: An access port has one untagged VLAN, and a trunk several tagged ones.
native_vlan: The VLAN of a trunk's untagged frames.
access_vlan: The VLAN of an access port.
trunk_vlans: The VLANs of a trunk, as ids or as ranges such as 10..20.
.aggregation: The settings of a LAG. Its members name it in `aggregate_id`.
lag_type: Whether members are negotiated by LACP, or always in use.
min_links: The LAG is down while fewer members than this are up.
lacp_interval: Whether the other end is asked for an LACP packet every second, or every 30.
.routed_vlan: The addresses of an IRB, the gateway of a bridge domain.
routed_vlan.vlan: The VLAN that it is the gateway of.
dhcp_relay: The DHCP servers to which hosts' requests are passed on.
dhcp_relay_source: The address that the servers answer to. Behind an anycast gateway, give one that only this node has.

# A port's hardware
auto_negotiate: Agree on the speed with the other end. If false, `port_speed` is forced.
port_speed: The speed to force, or the only one to offer.
duplex_mode: The duplex to force, or the only one to offer.
fec_mode: The forward error correction, which both ends must have alike.
enable_flow_control: Send and heed pause frames.
lacp_fallback: One member forwards while the server speaks no LACP, as in a network boot.
