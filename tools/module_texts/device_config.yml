---
short: Change several resources of one device in one transaction
description:
  - O(config) maps the names of resource modules to their C(config). The state applies to each resource that is named,
    and to no other.
  - Resources that refer to each other can be made or removed together, in any order.
  - With V(gathered) or V(deleted) and no O(config), the task covers every resource that the device has. A name with no
    value stands for all of that resource.
examples: |
  - name: Create an NVE and its VNI together
    nvo3.fabric.device_config:
      config:
        nvo3_nve:
          - {name: nve1, nve_ip: 192.0.2.1}
        nvo3_vni_instance:
          - {vni_id: 10010, source_nve: nve1, protocol_bgp: true}

  - name: Read everything
    nvo3.fabric.device_config:
      state: gathered
    register: device

  - name: Remove both again
    nvo3.fabric.device_config:
      state: deleted
      config:
        nvo3_nve:
          - name: nve1
        nvo3_vni_instance:
          - vni_id: 10010
