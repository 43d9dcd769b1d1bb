---
minor_changes:
  - The module option ``save`` and the variable ``fabric_save`` save a confirmed change to the startup configuration.
  - Modules open their own session for each task, with the settings of ``ansible.netcommon.netconf``, and so log in
    exactly as rollouts do. Both follow ``Include`` and ``Port`` in the SSH configuration. If that has a ``HostName`` and a
    ``Port`` other than 22 which is not NETCONF's, set ``ansible_port``.
  - A rollout warns when host keys are not checked. The warnings in a device's replies are shown.
  - A module run costs less CPU, as it starts no connection daemon and decodes an unchanged entry once.
  - The reference of each resource module says what its options are for.
security_fixes:
  - With ``ansible_network_os=cisco.iosxr.iosxr``, modules accepted any host key though checking was on. The device's key
    must now be in a known hosts file.
bugfixes:
  - Under the Junos netconf plugin, modules took every device for empty, and could report an undo that had not happened.
  - A reply that cannot be read is an error, and an undo is reported only after it has been read back.
  - A confirmed commit whose timer had run out could be reported as made.
  - Rollouts and changes of an instance's type work on netopeer2, and changes work where a session gets only one lock.
  - Every ``IdentityFile`` is tried, a key without a passphrase works beside a password, and the key of an AWX network
    credential is found inside the job's container.
