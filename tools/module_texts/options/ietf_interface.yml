---
.name: The interface as the device names it, such as eth3.
.type: ethernetCsmacd for a port, softwareLoopback, ieee8023adLag for a LAG, l2vlan, or l3ipvlan for a gateway.
.enabled: False shuts it down.
.bind_ni_name: The bridge domain or VRF that it belongs to; see `nvo3_network_instance`.
bind_ni_name: The VRF that routes this family, where the interface itself is in a bridge domain.
ipv4.enabled: False turns IPv4 off on the interface.
ipv6.enabled: False turns IPv6 off on the interface.
forwarding: Route packets that arrive here. A port of a VRF needs it.
mtu: The largest IP packet, in bytes.
address: The interface's own addresses.
netmask: The subnet's mask, in place of `prefix_length`.
neighbor: Fixed entries of the ARP or neighbour table.
neighbor.ip: The neighbour's address.
create_global_addresses: Make addresses from the prefixes that routers advertise (SLAAC).
