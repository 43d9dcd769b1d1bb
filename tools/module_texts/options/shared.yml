---
# What options mean, in our own words. A key is the end of an option's dotted path, and one that starts with a dot is
# the whole path. The longest key wins, and a module's own file wins over this one. Backticks name an option or a module.
description: A note for people.
owner: Who manages this entry. A fabric writes fabric:NAME here, and removes only what it owns.
interface_ref: The interface that this applies to.
interface_ref.interface: The port, LAG or IRB.
interface_ref.subinterface: The index of its subinterface.
link_layer_address: The neighbour's MAC address.
addresses.ip: The address, without its prefix length.
address.ip: The address, without its prefix length.
prefix_length: The length of the subnet's prefix.
dup_addr_detect_transmits: How many probes look for a duplicate before an address is used. 0 skips the test.
desired_minimum_tx_interval: Microseconds between the BFD packets that this end would like to send.
required_minimum_receive: The fewest microseconds between BFD packets that this end can take.
detection_multiplier: How many BFD packets may be lost in a row before the session is down.
desired_min_tx_interval: Microseconds between the BFD packets that the node would like to send.
required_min_rx_interval: The fewest microseconds between BFD packets that the node can take.
local_multiplier: How many BFD packets may be lost in a row before the session is down.
route_target: The route target itself.
route_target_type: Whether routes with this target are taken in, sent out with it, or both.
crypto_algorithm: How the key signs packets.
