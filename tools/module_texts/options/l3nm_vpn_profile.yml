---
.valid_provider_identifiers: Names that services may refer to, and what they stand for.
id: The name by which a service refers to it.
bfd_profile_identifier: Sets of BFD timers for accesses.
routing_profile_identifier: On nvo3d, each stands for the policy of that name in `oc_routing_policy`.
rd_pool: Ranges from which route distinguishers are taken.
rd_pool.name: The name by which a service asks for the pool.
administrator: The first part of its RDs. Without it, the node's router id.
first: The lowest number of the range.
last: The highest number of the range.
network_element: Maps the names that a controller uses to those of the inventory and the devices.
ne_id: The node as services name it.
host: The node as the inventory and the agent name it.
interface_alias: Maps the node's ports.
interface_id: The port as services name it, such as 1/1/1.
interface_alias.name: The port as the device names it, such as eth5.
