# Three KVM hosts as VTEPs, beneath two switches that someone else manages.
name: dc1

pools:
  asn: 65100-65199
  loopback: 198.18.0.0/24
  vtep: 198.18.1.0/24

nodes:
  - {name: tor1, id: 1, role: leaf, platform: unmanaged, asn: 65001}   # peered with, and never contacted
  - {name: tor2, id: 2, role: leaf, platform: unmanaged, asn: 65002}
  - {name: kvm1, id: 11, role: hypervisor, tags: [compute]}
  - {name: kvm2, id: 12, role: hypervisor, tags: [compute]}
  - {name: kvm3, id: 13, role: hypervisor, tags: [compute]}

links:
  - ["tor1:swp1", "kvm1:eth1"]
  - ["tor1:swp2", "kvm2:eth1"]
  - ["tor1:swp3", "kvm3:eth1"]
  - ["tor2:swp1", "kvm1:eth2"]
  - ["tor2:swp2", "kvm2:eth2"]
  - ["tor2:swp3", "kvm3:eth2"]

tenants:
  - name: red
    vni: 50001
    networks:
      - name: web
        vni: 10010
        bridge: web                           # guests plug in here
        gateways: [198.19.10.1/24, "2001:db8:10::1/64"]
        router_advertisements: slaac
        tags: [compute]
      - name: db                              # its bridge is br10020
        vni: 10020
        gateways: [198.19.20.1/24]
        tags: [compute]
