---
short: Manage OpenConfig routing policies and their sets
description:
  - The model is one container, so the items of O(config) are merged and one item is enough.
  - V(replaced) replaces each policy and set that you name. The order of a policy's statements counts.
examples: |
  - name: Accept only loopbacks
    nvo3.fabric.oc_routing_policy:
      state: replaced
      config:
        - defined_sets:
            prefix_sets:
              - name: loopbacks
                mode: IPV4
                prefixes:
                  - {ip_prefix: 192.0.2.0/24, masklength_range: 32..32}
          policy_definitions:
            - name: underlay-in
              statements:
                - name: loopbacks
                  conditions: {match_prefix_set: {prefix_set: loopbacks}}
                  actions: {policy_result: ACCEPT_ROUTE}
                - name: rest
                  actions: {policy_result: REJECT_ROUTE}
