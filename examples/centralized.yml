# One node routes for every tenant, and the others only bridge. The links are IPv6, and iBGP runs over eBGP.
name: dc1

underlay:
  protocol: ebgp
  addressing: ipv6            # IPv4 loopbacks are routed over IPv6 next hops
  bfd: true
  password: change-me

overlay:
  control_plane: ibgp
  irb: centralized

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24
  p2p: "2001:db8:fab::/64"

nodes:
  - {name: spine1, id: 1, role: spine, route_reflector: true}
  - {name: spine2, id: 2, role: spine, route_reflector: true}
  - {name: leaf1, id: 11, role: leaf, gateway: true}      # a spine can be the gateway too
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
