# Servers that do more than answer: they boot from the network, speak BGP, or route for others.
name: dc1

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24

nodes:
  - {name: spine1, id: 1, role: spine, asn: 65000}
  - {name: leaf1, id: 11, role: leaf, asn: 65101}   # an existing plan, with one AS for each rack
  - {name: leaf2, id: 12, role: leaf, asn: 65101}
  - {name: leaf3, id: 13, role: leaf, asn: 65102}

links:
  - ["spine1:eth1", "leaf1:eth1"]
  - ["spine1:eth2", "leaf2:eth1"]
  - ["spine1:eth3", "leaf3:eth1"]

bonds:
  - {name: server1, id: 1, ports: ["leaf1:eth6", "leaf2:eth6"], fallback: true}   # works before it speaks LACP

tenants:
  - name: red
    vni: 50001
    networks:
      - name: web
        vni: 10010
        gateways: [198.19.10.1/24, "2001:db8:10::1/64"]
        ports: ["leaf1:eth3", "leaf2:eth3", "leaf3:eth3", server1]
        router_advertisements: slaac
      - name: k8s
        vni: 10020
        gateways: [198.19.20.1/24, "2001:db8:20::1/64"]
        ports: ["leaf1:eth4-5", "leaf2:eth4"]
        bgp:                                  # load balancers peer with the gateway
          - {neighbors: 198.19.20.0/24, asn: 65200, accept: [198.51.100.0/24], password: change-me}
          - {neighbors: "2001:db8:20::/64", asn: 65200, accept: ["2001:db8:100::/48"], max_prefixes: 100}
      - name: vpn
        vni: 10030
        gateways: [198.19.30.1/24, "2001:db8:30::1/64"]
        ports: ["leaf1:eth7", "leaf2:eth7"]
        arp_suppression: false
        router_advertisements: dhcp
        routes:                               # what lies behind an appliance
          - {prefix: 203.0.113.0/24, next_hop: 198.19.30.102}
          - {prefix: "2001:db8:200::/48", next_hop: "2001:db8:30::102"}
      - name: db
        vni: 10040
        gateways: [198.19.40.1/24, "2001:db8:40::1/64"]
        ports: ["leaf3:eth4"]
  - name: lab
    networks:                                 # bench-20100 on VLAN 100, and bench-20101 on VLAN 101
      - {name: bench, vni: 20100, vlan: 100, count: 2, trunks: ["leaf1:eth8", "leaf3:eth8"]}
