# Two pods under a super-spine. The cabling and the server ports come from spreadsheets.
name: dc1

pools:
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24

pods:                         # the spines of a pod share an AS, which follows from the pod's id
  - {name: east, id: 201}
  - {name: west, id: 202}

nodes:
  - {name: core1, id: 100, role: super_spine}
  - {name: spine1, id: 1, role: spine, pod: east}
  - {name: spine2, id: 2, role: spine, pod: west}
  - {name: leaf1, id: 11, role: leaf, pod: east}
  - {name: leaf2, id: 12, role: leaf, pod: west}

links_csv: pods-cabling.csv
ports_csv: pods-ports.csv

tenants:
  - name: red
    vni: 50001
    networks:
      - {name: web, vni: 10010, gateways: [198.19.10.1/24]}
      - {name: db, vni: 10020, gateways: [198.19.20.1/24]}
