---
short: Read the state of NVEs, VNIs, peers and tunnels
description:
  - Reads live state from ietf-nvo3-base. Statistics appear where they are enabled.
selector: Report only these VNIs in RV(vni_instances) and RV(peers).
returns:
  nves: The NVEs, with the counters of their C(statistics) entries under C(info).
  vni_instances: The VNIs, with C(status) and the counters under C(statistic.info).
  peers: Each VNI's static and learnt peers.
  tunnels: One tunnel for each source and peer address, with its id, status and up-time.
examples: |
  - name: Read the peers of one VNI
    nvo3.fabric.nvo3_info:
      gather: [peers]
      vni_ids: [10010]
    register: overlay
