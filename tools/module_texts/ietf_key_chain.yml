---
short: Manage the key chains of RFC 8177
description:
  - Key chains hold the keys that the CE-PE protocols of an L3VPN service refer to.
examples: |
  - name: Store a customer's BGP key
    nvo3.fabric.ietf_key_chain:
      config:
        - name: acme
          key:
            - key_id: 1
              crypto_algorithm: md5
              key_string:
                keystring: "{{ acme_key | default('change-me') }}"
