---
short: Manage OpenConfig network instances
description:
  - Covers the whole configuration tree of openconfig-network-instance 4.4.1, with VRFs, bridge domains, EVPN and
    the routing protocols.
examples: |
  - name: Run BGP with one neighbour, and add a VRF
    nvo3.fabric.oc_network_instance:
      config:
        - name: default
          type: DEFAULT_INSTANCE
          protocols:
            - identifier: BGP
              name: BGP
              bgp:
                global: {as: 65001, router_id: 192.0.2.1}
                neighbors:
                  - {neighbor_address: 198.51.100.0, peer_as: 65000}
        - name: red
          type: L3VRF

  - name: Remove the VRF
    nvo3.fabric.oc_network_instance:
      state: deleted
      config:
        - name: red
