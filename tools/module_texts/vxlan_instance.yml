---
short: Manage the instances of ietf-vxlan
description:
  - An instance is a VNI with its multicast group and one way of mapping traffic to it.
examples: |
  - name: Map two VLANs to one VNI
    nvo3.fabric.vxlan_instance:
      config:
        - vxlan_id: 100
          multicast_ip: 233.252.0.1
          map_type_vlan: map-type-vlan1ton
          map_vlan:
            - vlan_id: 10
            - vlan_id: 11
