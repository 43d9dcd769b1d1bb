# Nokia's three-stage EVPN design. What the servers of the leaves without a sample are plugged into is left out.
name: dc1
underlay: {bfd: true}
pools: {loopback: 192.0.2.0/24, vtep: 192.0.2.0/24, asn: 65400-65499}

nodes:
  - {name: spine1, id: 101, role: spine, platform: srlinux, asn: 65500}
  - {name: spine2, id: 102, role: spine, platform: srlinux, asn: 65500}
  - {name: leaf1, id: 11, role: leaf, platform: srlinux, tags: [all]}
  - {name: leaf2, id: 12, role: leaf, platform: srlinux, tags: [all]}
  - {name: leaf3, id: 13, role: leaf, platform: srlinux, tags: [all]}
  - {name: leaf4, id: 14, role: leaf, platform: srlinux, tags: [all]}
  - {name: leaf5, id: 15, role: leaf, platform: srlinux, tags: [all]}
  - {name: leaf6, id: 16, role: leaf, platform: srlinux, tags: [all]}

links:
  - ["spine1:ethernet-1/1", "leaf1:ethernet-1/1"]
  - ["spine1:ethernet-1/2", "leaf2:ethernet-1/1"]
  - ["spine1:ethernet-1/3", "leaf3:ethernet-1/1"]
  - ["spine1:ethernet-1/4", "leaf4:ethernet-1/1"]
  - ["spine1:ethernet-1/5", "leaf5:ethernet-1/1"]
  - ["spine1:ethernet-1/6", "leaf6:ethernet-1/1"]
  - ["spine2:ethernet-1/1", "leaf1:ethernet-1/2"]
  - ["spine2:ethernet-1/2", "leaf2:ethernet-1/2"]
  - ["spine2:ethernet-1/3", "leaf3:ethernet-1/2"]
  - ["spine2:ethernet-1/4", "leaf4:ethernet-1/2"]
  - ["spine2:ethernet-1/5", "leaf5:ethernet-1/2"]
  - ["spine2:ethernet-1/6", "leaf6:ethernet-1/2"]

bonds:
  - name: two
    id: 2
    interface: lag1
    ports: ["leaf4:ethernet-1/4", "leaf5:ethernet-1/4"]
    system_mac: "00:00:00:00:44:55"
    esi: "00:00:00:00:00:44:55:00:00:00"
  - name: four
    id: 1
    interface: lag2
    ports: ["leaf2:ethernet-1/6", "leaf3:ethernet-1/6", "leaf4:ethernet-1/6", "leaf5:ethernet-1/6"]
    system_mac: "00:00:22:33:44:55"
    esi: "00:00:00:22:33:44:55:00:00:00"
  - name: standby
    id: 3
    ports: ["leaf5:ethernet-1/5", "leaf6:ethernet-1/5"]
    system_mac: "00:00:00:00:55:66"
    esi: "00:00:00:00:00:55:66:00:00:00"

tenants:
  - name: vrf1
    id: 500
    vni: 10500
    route_target: "1:500"
    networks:
      - {name: v10, instance: macvrf-v10, id: 10, vni: 10010, route_target: "1:10", gateways: [172.16.10.254/24],
         mtu: 1500, tags: [all], ports: [{port: "leaf1:ethernet-1/3", vlan: 10}]}
      - {name: v20, instance: macvrf-v20, id: 20, vni: 10020, route_target: "1:20", gateways: [172.16.20.254/24],
         mtu: 1500, tags: [all]}
      - {name: v30, instance: macvrf-v30, id: 30, vni: 10030, route_target: "1:30", gateways: [172.16.30.254/24],
         mtu: 1500, tags: [all], ports: [two, standby]}
    external:
      - port: leaf1:ethernet-1/4
        addresses: [172.16.100.0/31]
        routes:
          - {prefix: 172.16.92.0/24, next_hop: 172.16.100.1}
          - {prefix: 172.16.93.0/24, next_hop: 172.16.100.1}
          - {prefix: 172.16.94.0/24, next_hop: 172.16.100.1}
          - {prefix: 172.16.95.0/24, next_hop: 172.16.100.1}
  - name: vrf2
    id: 501
    vni: 10501
    route_target: "1:501"
    networks:
      - {name: v40, instance: macvrf-v40, id: 40, vni: 10040, route_target: "1:40", gateways: [172.16.40.254/24],
         mtu: 1500, tags: [all], ports: ["leaf1:ethernet-1/5"]}
      - {name: v50, instance: macvrf-v50, id: 50, vni: 10050, route_target: "1:50", gateways: [172.16.50.254/24],
         mtu: 1500, tags: [all], ports: [four]}
      - {name: v60, instance: macvrf-v60, id: 60, vni: 10060, route_target: "1:60", gateways: [172.16.60.254/24],
         mtu: 1500, tags: [all]}
