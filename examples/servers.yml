# The ways to attach a server: access ports, trunks, an LACP bond, and a bond across two leaves.
name: dc1

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24

nodes:
  - {name: spine1, id: 1, role: spine}
  - {name: spine2, id: 2, role: spine}
  - {name: leaf1, id: 11, role: leaf, tags: [compute], drained: false}   # true moves traffic away, for maintenance
  - {name: leaf2, id: 12, role: leaf, tags: [compute]}
  - {name: leaf3, id: 13, role: leaf}

links:
  - ["spine1:eth1", "leaf1:eth1"]
  - ["spine1:eth2", "leaf2:eth1"]
  - ["spine2:eth1", "leaf1:eth2"]
  - ["spine2:eth2", "leaf2:eth2"]
  - ["spine1:eth3", "leaf3:eth1"]
  - ["spine2:eth3", "leaf3:eth2"]

bonds:
  - {name: server1, id: 1, ports: ["leaf1:eth3", "leaf2:eth3"]}   # all-active; its ESI follows from the id
  - {name: server2, id: 2, ports: ["leaf3:eth5-6"]}

tenants:
  - name: red
    vni: 50001
    networks:
      - name: web
        vni: 10010
        gateways: [198.19.10.1/24]
        ports: [server1, "leaf3:eth3-4"]      # untagged
      - name: db
        vni: 10020
        gateways: [198.19.20.1/24]
        vlan: 20
        trunks: [server1, server2, "leaf3:eth3"]   # tagged with vlan
      - name: backup
        vni: 10030
        ports: ["leaf3:eth7"]
        tags: [compute]                       # also on these leaves, ready for ports
