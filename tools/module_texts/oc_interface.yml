---
short: Manage OpenConfig interfaces
description:
  - Covers ports, loopbacks, subinterfaces, LAGs and routed VLANs, with their addresses.
examples: |
  - name: Add a loopback address and a tagged subinterface
    nvo3.fabric.oc_interface:
      config:
        - name: lo
          type: softwareLoopback
          subinterfaces:
            - index: 0
              ipv4:
                addresses:
                  - {ip: 192.0.2.1, prefix_length: 32}
        - name: eth3
          type: ethernetCsmacd
          mtu: 9000
          subinterfaces:
            - index: 20
              vlan: {match: {single_tagged: {vlan_id: 20}}}

  - name: Read all interfaces
    nvo3.fabric.oc_interface:
      state: gathered
    register: interfaces
