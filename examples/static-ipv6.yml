# No EVPN: each VNI floods to a fixed list of VTEPs and learns from traffic. The tunnels are IPv6.
name: dc1

underlay:
  protocol: isis
  addressing: ipv6
  mtu: 1570                   # a 1500-byte packet, and 70 bytes of VXLAN over IPv6

overlay:
  control_plane: static       # a network's list is the leaves that have it

pools:
  loopback: 198.18.0.0/24     # router ids are IPv4 in every design
  vtep: "2001:db8:7e9::/112"

nodes:
  - {name: spine1, id: 1, role: spine}
  - {name: spine2, id: 2, role: spine}
  - {name: leaf1, id: 11, role: leaf}
  - {name: leaf2, id: 12, role: leaf}

links:
  - ["spine1:eth1", "leaf1:eth1"]
  - ["spine1:eth2", "leaf2:eth1"]
  - ["spine2:eth1", "leaf1:eth2"]
  - ["spine2:eth2", "leaf2:eth2"]

tenants:
  - name: red                 # no vni, so it only bridges
    networks:
      - name: web
        vni: 10010
        ports: ["leaf1:eth3", "leaf2:eth3"]
      - name: db
        vni: 10020
        ports: ["leaf1:eth4", "leaf2:eth4"]
