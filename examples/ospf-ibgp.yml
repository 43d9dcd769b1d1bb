# OSPF finds the loopbacks, and EVPN runs between them over iBGP.
name: dc1

underlay:
  protocol: ospf
  addressing: unnumbered      # each link borrows its node's loopback address
  bfd: true
  password: change-me         # use `ansible-vault encrypt_string` for a real one

overlay:
  control_plane: ibgp         # the spines reflect routes, unless some nodes have route_reflector: true
  asn: 65000
  password: change-me-too

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24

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
  - name: red
    vni: 50001
    networks:
      - name: web
        vni: 10010
        gateways: [198.19.10.1/24, "2001:db8:10::1/64"]
        ports: ["leaf1:eth3", "leaf2:eth3"]
      - name: db
        vni: 10020
        gateways: [198.19.20.1/24, "2001:db8:20::1/64"]
        ports: ["leaf2:eth4"]
