---
.ipv4_prefix_sets: Sets of IPv4 addresses.
.ipv6_prefix_sets: Sets of IPv6 addresses.
.port_sets: Sets of TCP, UDP and SCTP ports.
name: The name by which a rule refers to the set.
prefix: An address is in the set if it is inside one of these.
port: Ports, and ranges such as 8000..8099.
