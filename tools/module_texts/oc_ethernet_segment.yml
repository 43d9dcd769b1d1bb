---
short: Manage OpenConfig Ethernet segments for EVPN multihoming
description:
  - An Ethernet segment names the LAG by which several leaves reach one server.
examples: |
  - name: Make the LAG
    nvo3.fabric.oc_interface:
      config:
        - {name: bond1, type: ieee8023adLag, aggregation: {lag_type: LACP}}
        - {name: eth3, type: ethernetCsmacd, ethernet: {aggregate_id: bond1}}

  - name: Share it with the other leaf
    nvo3.fabric.oc_ethernet_segment:
      config:
        - name: server1
          esi: "00112233445566778899"
          redundancy_mode: ALL_ACTIVE
          interface: bond1
