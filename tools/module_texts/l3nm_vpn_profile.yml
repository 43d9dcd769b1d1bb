---
short: Manage the provider's profiles that L3VPN services refer to
description:
  - The model is one container, so the items of O(config) are merged and one item is enough.
  - V(replaced) replaces each profile that you name.
examples: |
  - name: Define a BFD profile and a pool of RDs
    nvo3.fabric.l3nm_vpn_profile:
      config:
        - valid_provider_identifiers:
            bfd_profile_identifier:
              - {id: fast, desired_min_tx_interval: 300000, required_min_rx_interval: 300000, local_multiplier: 3}
            rd_pool:
              - {name: customers, administrator: 65000, first: 1000, last: 1999}
