# The edge: eBGP and static routes to the outside, a default route, leaking between tenants, and DHCP relay.
name: dc1

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24

nodes:
  - {name: spine1, id: 1, role: spine}
  - {name: spine2, id: 2, role: spine}
  - {name: leaf1, id: 11, role: leaf}
  - {name: leaf2, id: 12, role: border_leaf}

links:
  - ["spine1:eth1", "leaf1:eth1"]
  - ["spine1:eth2", "leaf2:eth1"]
  - ["spine2:eth1", "leaf1:eth2"]
  - ["spine2:eth2", "leaf2:eth2"]

tenants:
  - name: red
    vni: 50001
    leak_from: [shared]
    loopbacks: 198.19.255.0/24                # each leaf relays DHCP from an address of its own
    networks:
      - name: web
        vni: 10010
        gateways: [198.19.10.1/24]
        ports: ["leaf1:eth3"]
        dhcp_relay: [198.19.20.101]
      - name: db
        vni: 10020
        gateways: [198.19.20.1/24]
        ports: ["leaf2:eth3"]
    external:
      - port: "leaf2:eth5"
        addresses: [192.0.2.1/30]
        bgp:
          - {neighbor: 192.0.2.2, asn: 64999, password: change-me}
  - name: shared
    vni: 50002
    leak_from: [red]                          # for the replies
    networks:
      - name: dns
        vni: 10030
        gateways: [198.19.30.1/24]
        ports: ["leaf2:eth4"]
  - name: blue
    vni: 50003
    networks:
      - name: app
        vni: 10040
        gateways: [198.19.40.1/24]
        ports: ["leaf1:eth4"]
    external:
      - port: "leaf2:eth6"
        vlan: 40
        addresses: [192.0.2.5/30]
        routes:
          - {prefix: 203.0.113.0/24, next_hop: 192.0.2.6}
        default_route: true                   # the other leaves send unknown destinations here
