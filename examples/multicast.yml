# No EVPN: each VNI floods to a multicast group, which PIM carries, and learns from traffic.
name: dc1

underlay:
  protocol: ospf
  addressing: ipv4

overlay:
  control_plane: multicast    # each leaf joins the trees of the others, so there is no rendezvous point

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24
  p2p: 198.18.4.0/22
  multicast: 232.1.0.0/24     # the group is the VNI modulo the size of this pool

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
