---
short: Manage OpenConfig BFD settings by interface
description:
  - Sets the timers of the BFD sessions on an interface. A routing protocol asks for a session with C(enable_bfd).
examples: |
  - name: Define the uplink
    nvo3.fabric.oc_interface:
      config:
        - {name: eth1, type: ethernetCsmacd}

  - name: Notice its failure within a second
    nvo3.fabric.oc_bfd:
      config:
        - id: eth1
          enabled: true
          desired_minimum_tx_interval: 300000
          required_minimum_receive: 300000
          detection_multiplier: 3
