---
short: Read the state of ietf-vxlan instances and VTEPs
description:
  - Reads C(vxlan-state).
selector: Report only these VNIs in RV(instances).
returns:
  instances: The instances, with their group and mapping.
  vteps: The VTEPs, with their source interface and VNIs.
examples: |
  - name: Read the instances and VTEPs
    nvo3.fabric.vxlan_info:
    register: vxlan
