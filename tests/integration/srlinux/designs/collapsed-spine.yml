# Nokia's collapsed spine: two VTEPs back to back, with the top-of-rack switches on multihomed LAGs.
name: dc1
underlay: {bfd: true, mtu: 9250}
pools: {loopback: 192.0.2.0/24, vtep: 192.0.2.0/24}

nodes:
  - {name: spine1, id: 2, role: leaf, platform: srlinux, asn: 65501}
  - {name: spine2, id: 1, role: leaf, platform: srlinux, asn: 65502}

links:
  - ["spine1:ethernet-1/31-32", "spine2:ethernet-1/31-32"]

bonds:
  - {name: tor1, id: 2, interface: lag1, ports: ["spine1:ethernet-1/25", "spine2:ethernet-1/25"],
     system_mac: "00:00:00:00:00:12", esi: "00:00:00:00:00:00:12:00:00:00"}
  - {name: tor2, id: 3, interface: lag2, ports: ["spine1:ethernet-1/26", "spine2:ethernet-1/26"],
     system_mac: "00:00:00:00:12:00", esi: "00:00:00:00:00:12:00:00:00:00"}
  - {name: tor3, id: 1, interface: lag3, ports: ["spine1:ethernet-1/29", "spine2:ethernet-1/29"],
     system_mac: "00:00:00:12:00:00", esi: "00:00:00:00:12:00:00:00:00:00"}
  - {name: tor4, id: 4, ports: ["spine1:ethernet-1/23", "spine2:ethernet-1/23"],
     system_mac: "00:00:12:00:00:00", esi: "00:00:00:12:00:00:00:00:00:00"}

tenants:
  - name: vrf1
    id: 500
    vni: 10500
    route_target: "1:500"
    networks:
      - {name: v10, instance: macvrf-v10, id: 10, vni: 10010, route_target: "1:10",
         gateways: [172.16.10.254/24, "2001:db8:0:10::254/64"], ports: ["spine1:ethernet-1/27", tor2, tor4]}
      - {name: v20, instance: macvrf-v20, id: 20, vni: 10020, route_target: "1:20",
         gateways: [172.16.20.254/24, "2001:db8:0:20::254/64"], vlan: 20, trunks: ["spine1:ethernet-1/27"]}
      - {name: v40, instance: macvrf-v40, id: 40, vni: 10040, route_target: "1:40",
         gateways: [172.16.40.254/24, "2001:db8:0:40::254/64"], vlan: 40, trunks: [tor4]}
      - {name: v50, instance: macvrf-v50, id: 50, vni: 10050, route_target: "1:50",
         gateways: [172.16.50.254/24, "2001:db8:0:50::254/64"], vlan: 50, trunks: [tor1]}
      - {name: v70, instance: macvrf-v70, id: 70, vni: 10070, route_target: "1:70",
         gateways: [172.16.70.254/24, "2001:db8:0:70::254/64"], vlan: 70, trunks: [tor3]}
    external:
      - {port: "spine1:ethernet-1/27", vlan: 100, mtu: 9200, addresses: [172.16.100.2/31, "2001:db8:0:100::2/127"]}
