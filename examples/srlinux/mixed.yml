# SR Linux spines and leaves, with a Linux leaf among them. See docs/srlinux.md.
# Checked against Nokia's YANG models and reference designs. It has not run on a device.
name: dc1

pools:
  loopback: 198.18.0.0/20
  vtep: 198.18.16.0/20

nodes:
  - {name: spine1, id: 1, role: spine, platform: srlinux}
  - {name: leaf1, id: 11, role: leaf, platform: srlinux}
  - {name: leaf2, id: 12, role: leaf, platform: srlinux, release: "24.10"}
  - {name: leaf3, id: 13, role: leaf}

links:                      # a switch's ports have their own names
  - ["spine1:ethernet-1/1", "leaf1:ethernet-1/31"]
  - ["spine1:ethernet-1/2", "leaf2:ethernet-1/31"]
  - ["spine1:ethernet-1/3", "leaf3:eth1"]

bonds:                      # lag1 on both switches
  - {name: server1, id: 1, ports: ["leaf1:ethernet-1/2", "leaf2:ethernet-1/2"]}

tenants:
  - name: red
    vni: 50001
    id: 1                   # a VNI is too large for an EVI, so each tenant and network on a switch has an id
    networks:
      - name: web
        vni: 10010
        id: 10
        gateways: [198.19.10.1/24, "2001:db8:10::1/64"]
        ports: ["leaf1:ethernet-1/1", server1, "leaf3:eth3"]
      - name: db
        vni: 10020
        id: 20
        gateways: [198.19.20.1/24]
        vlan: 20
        trunks: [server1, "leaf2:ethernet-1/1"]
    external:
      - port: leaf2:ethernet-1/10
        addresses: [192.0.2.0/31]
        bgp: [{neighbor: 192.0.2.1, asn: 65100}]
