---
short: Manage VNIs, their peers and their flooding in ietf-nvo3-base
description:
  - A VNI instance ties a VNI to an NVE, and says where its peers come from and how it floods.
examples: |
  - name: Create the NVE that the VNIs use
    nvo3.fabric.nvo3_nve:
      config:
        - {name: nve1, nve_ip: 192.0.2.1}

  - name: Keep exactly these VNIs
    nvo3.fabric.nvo3_vni_instance:
      state: overridden
      config:
        - {vni_id: 10010, source_nve: nve1, protocol_bgp: true}
        - vni_id: 10020
          source_nve: nve1
          static_ipv4_peers:
            - {peer_ip: 192.0.2.2, out_vni_id: 20020}
            - {peer_ip: 192.0.2.3}

  - name: Remove one peer
    nvo3.fabric.nvo3_vni_instance:
      state: deleted
      config:
        - vni_id: 10020
          static_ipv4_peers:
            - peer_ip: 192.0.2.3
