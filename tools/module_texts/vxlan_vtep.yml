---
short: Manage the VTEPs of ietf-vxlan
description:
  - Each item is an interface with its VTEPs. A VTEP has a source interface and the VNIs that it carries.
examples: |
  - name: Define the interfaces and the VNI
    nvo3.fabric.device_config:
      config:
        ietf_interface:
          - {name: eth1, type: ethernetCsmacd, ipv4: {address: [{ip: 198.51.100.1, prefix_length: 24}]}}
          - {name: eth3, type: ethernetCsmacd}
        vxlan_instance:
          - {vxlan_id: 100, multicast_ip: 233.252.0.1, map_vlan: [{vlan_id: 10}]}

  - name: Carry the VNI for eth3
    nvo3.fabric.vxlan_vtep:
      config:
        - name: eth3
          vtep_instances:
            - vtep_id: 1
              source_interface: eth1
              bind_vxlan_id:
                - vxlan_id: 100
