---
short: Read OpenConfig state, such as neighbours, MAC tables and routes
description:
  - Reads live state. Each row that belongs to a network instance names it in C(network_instance).
  - The leaves of a C(state) container stand directly in the row, as those of C(config) do in the resource modules.
selector: Report only what belongs to these network instances. It does not narrow RV(interfaces).
returns:
  interfaces: The interfaces, with their status and counters.
  bgp_neighbors: The BGP neighbours. An unnumbered one has C(interface) in place of C(neighbor_address).
  mac_table: >-
    The MAC addresses of each bridge domain. On nvo3d each has its known IP C(addresses), and one that is behind a
    single other VTEP has that as C(remote_vtep).
  routes: The installed IPv4 and IPv6 routes.
  next_hop_groups: The groups that routes refer to by C(next_hop_group).
  next_hops: The next hops that groups refer to by C(index).
  remote_vteps: The remote VTEPs of each VXLAN endpoint.
  network_instances: Whole network instances, with all their configuration and state. This can be large.
examples: |
  - name: Read the BGP neighbours
    nvo3.fabric.oc_info:
      gather: [bgp_neighbors]
    register: bgp

  - name: Read a tenant's routes
    nvo3.fabric.oc_info:
      gather: [routes]
      network_instances: [red]
    register: red
