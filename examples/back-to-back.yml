# The smallest fabric: two leaves, joined by two parallel links.
name: dc1

underlay:
  addressing: ipv4

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24
  p2p: 198.18.4.0/22

nodes:
  - {name: leaf1, id: 11, role: leaf, asn: 65011}
  - name: leaf2
    id: 12
    role: leaf
    asn: 65012
    config:                   # module config, for what the format cannot say
      nvo3_nve:
        - {name: nve1, ttl: 16}

links:
  - ["leaf1:eth1-2", "leaf2:eth1-2"]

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
