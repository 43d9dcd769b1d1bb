---
bugfixes:
  - >-
    agent - IS-IS's ``auth_type`` was accepted and never read. Where both ``auth_password`` and ``keychain`` are given,
    ``SIMPLE_KEY`` now chooses the password; before, the keychain always won.
  - >-
    support matrix - labels and settings that are only checked, such as ``pool-id`` and ``vpn-type``, are listed as
    descriptive. They are accepted as before.
  - >-
    support matrix - a refusal now says whether the setting is ``not built`` in the agent or ``cannot be done`` by Linux
    and FRR, and gives a reason of its own. Before, 198 leaves shared one reason, which was untrue for several.
