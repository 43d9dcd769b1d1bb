---
short: Manage OpenConfig key chains
description:
  - Key chains hold the keys that OpenConfig routing protocols refer to.
examples: |
  - name: Store a key
    nvo3.fabric.oc_keychain:
      config:
        - name: underlay
          keys:
            - key_id: 1
              secret_key: "{{ underlay_key | default('change-me') }}"
              crypto_algorithm: HMAC_MD5
