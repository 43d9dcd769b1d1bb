# Two tenants share a way out and stay apart. The border summarises, filters and limits what it exchanges.
name: dc1

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24

nodes:
  - {name: spine1, id: 1, role: spine}
  - {name: leaf1, id: 11, role: leaf}
  - {name: leaf2, id: 12, role: border_leaf}

links:
  - ["spine1:eth1", "leaf1:eth1"]
  - ["spine1:eth2", "leaf2:eth1"]

bonds:
  - {name: provider, id: 1, ports: ["leaf2:eth5-6"]}

tenants:
  - name: red
    vni: 50001
    leak_from: [inet]
    networks:
      - {name: web, vni: 10010, gateways: [198.19.10.1/24, "2001:db8:10::1/64"], ports: ["leaf1:eth3"]}
      - {name: private, vni: 10020, gateways: [172.16.20.1/24], ports: ["leaf1:eth4"]}
  - name: blue
    vni: 50002
    leak_from: [inet]
    networks:
      - {name: app, vni: 10030, gateways: [198.19.30.1/24], ports: ["leaf2:eth3"]}
  - name: inet
    vni: 50009
    leak_from: [red, blue]                    # for the replies
    external:
      - port: provider                        # the bond
        addresses: [192.0.2.1/30, "2001:db8:ff::1/64"]
        summaries: [198.19.0.0/16]
        host_routes: false
        bgp:
          - neighbor: 192.0.2.2
            asn: 64999
            local_asn: 64500
            accept: [0.0.0.0/0, 203.0.113.0/24]   # the default route itself, and anything in 203.0.113.0/24
            announce: [198.19.0.0/16]
            max_prefixes: 5
          - {neighbor: "2001:db8:ff::2", asn: 64999, local_asn: 64500}
