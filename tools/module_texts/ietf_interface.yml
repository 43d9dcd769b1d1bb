---
short: Manage the interfaces of ietf-interfaces, apart from NVEs
description:
  - Sets up ports and their addresses, and attaches them to network instances with C(bind_ni_name).
  - NVEs share the same list, but belong to M(nvo3.fabric.nvo3_nve); no state of this module touches them.
examples: |
  - name: Give an uplink its address
    nvo3.fabric.ietf_interface:
      config:
        - name: eth1
          type: ethernetCsmacd
          description: to spine1
          ipv4:
            address:
              - {ip: 198.51.100.1, prefix_length: 31}
