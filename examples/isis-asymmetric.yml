# IS-IS on numbered links, EVPN over multihop eBGP, and asymmetric IRB.
name: dc1

underlay:
  protocol: isis
  addressing: ipv4
  bfd: true
  password: change-me

overlay:
  control_plane: ebgp
  irb: asymmetric             # the first leaf routes, so each leaf gets all of its tenants' networks

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24
  p2p: 198.18.4.0/22          # a /31 for each link, by the leaf's id and port number
  asn: 65100-65199

nodes:
  - {name: spine1, id: 1, role: spine}
  - {name: spine2, id: 2, role: spine}
  - {name: leaf1, id: 11, role: leaf}
  - {name: leaf2, id: 12, role: leaf}

links:
  - ["spine1:eth1", "leaf1:eth1"]
  - ["spine1:eth2", "leaf2:eth1"]
  - ["spine2:eth1", "leaf1:eth2"]
  - {ends: ["spine2:eth2", "leaf2:eth2"], prefix: 198.18.8.0/30}   # any value can be set by hand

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
