---
bugfixes:
  - >-
    agent - IS-IS's ``auth_type`` was accepted and never read. Where both ``auth_password`` and ``keychain`` are given,
    ``SIMPLE_KEY`` now chooses the password; before, the keychain always won.
  - >-
    support matrix - labels and settings that are only checked, such as ``pool-id`` and ``vpn-type``, are listed as
    descriptive. They are accepted as before.
