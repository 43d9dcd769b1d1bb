---
bugfixes:
  - >-
    modules, verify - a written default that Linux cannot follow, such as ``false`` for BGP's ``mtu_discovery`` or
    ``treat_as_withdraw``, was accepted in silence. It is still accepted, and the task and ``verify`` now warn of it.
