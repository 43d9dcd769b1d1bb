---
short: Manage NVEs, the tunnel endpoints of ietf-nvo3-base
description:
  - An NVE is an interface of type C(Nve) that holds the source address of a VTEP's tunnels.
  - This module sees only such interfaces. Use M(nvo3.fabric.ietf_interface) for all others.
examples: |
  - name: Create the NVE
    nvo3.fabric.nvo3_nve:
      config:
        - name: nve1
          nve_ip: 192.0.2.1

  - name: Count what it exchanges with one peer
    nvo3.fabric.nvo3_nve:
      config:
        - name: nve1
          statistics:
            - {vni_id: 10010, peer_ip: 192.0.2.2, direction: bidirection}

  - name: Stop counting, and keep the NVE
    nvo3.fabric.nvo3_nve:
      state: deleted
      config:
        - name: nve1
          statistics: []
