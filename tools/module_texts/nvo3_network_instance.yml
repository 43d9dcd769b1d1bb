---
short: Bind VNIs to the L2VPN and L3VPN instances of ietf-network-instance
description:
  - An instance with C(type) is a bridge domain, and one with C(l3vpn) is a VRF.
  - Attach ports to an instance with M(nvo3.fabric.ietf_interface).
examples: |
  - name: Define the NVE and the VNI
    nvo3.fabric.device_config:
      config:
        nvo3_nve:
          - {name: nve1, nve_ip: 192.0.2.1}
        nvo3_vni_instance:
          - {vni_id: 10010, source_nve: nve1, static_ipv4_peers: [{peer_ip: 192.0.2.2}]}

  - name: Bridge the VNI
    nvo3.fabric.nvo3_network_instance:
      config:
        - name: web
          type: vpls-instance-type
          vnis:
            - vni_id: 10010

  - name: Attach a port
    nvo3.fabric.ietf_interface:
      config:
        - {name: eth3, type: ethernetCsmacd, bind_ni_name: web}
