---
short: Manage OpenConfig sets of prefixes and ports, which packets are matched against
description:
  - The rules of C(policy_forwarding) in M(nvo3.fabric.oc_network_instance) refer to these sets. Those that routes are
    matched against belong to M(nvo3.fabric.oc_routing_policy).
  - The model is one container, so the items of O(config) are merged and one item is enough.
examples: |
  - name: Name the offices and the ports of the web
    nvo3.fabric.oc_defined_sets:
      config:
        - ipv4_prefix_sets:
            - {name: offices, prefix: [198.19.10.0/24, 198.19.20.0/24]}
          port_sets:
            - {name: web, port: [80, 443, 8000..8099]}
