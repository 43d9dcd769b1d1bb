---
bugfixes:
  - >-
    modules, verify - a written default that Linux cannot follow, such as ``false`` for BGP's ``mtu_discovery`` or
    ``treat_as_withdraw``, was accepted in silence. It is still accepted, and the task and ``verify`` now warn of it.
minor_changes:
  - >-
    agent - OSPF, OSPFv3 and RIP roll their keys over by the lifetimes of a key chain, and OSPFv2 has HMAC-SHA. An
    OpenConfig OSPF interface names its chain in ``authentication_keychain``.
  - >-
    agent - an L3NM service can route IPv6 multicast, learn its rendezvous points from a bootstrap router or by Auto-RP,
    or have the node as its rendezvous point. IPv6 needs ``pim6d`` in ``agent_frr_daemons``.
  - agent - an IETF L3VPN can import routes from the default instance and export its own to it.
  - agent - policies can match a route's number of communities.
