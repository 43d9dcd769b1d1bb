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
  - >-
    agent - PIM's ``dead_timer`` was read as seconds. It now counts missed hellos, as the model says, so a neighbour
    is held for ``dead_timer`` times ``hello_interval``.
  - >-
    agent - BGP's ``advertise_inactive_routes`` and ``disable_peer_as_filter`` accepted a written ``false`` and ignored
    it. It now takes effect. Leaving them out works as before.
minor_changes:
  - >-
    agent - BGP has weighted ECMP, route flap damping, a default metric, ``send_max`` and prefix limits for EVPN.
    Policies can call each other, match the length of the AS path, set a link bandwidth, and replace or remove extended
    communities.
  - >-
    agent - OSPF has graceful restart, the maximum metric at start-up, a default metric, LSA timers, filters between
    areas and hidden networks.
  - >-
    agent - IS-IS has SPF and CSNP timers, a topology for IPv6, high metrics and the overload bit at start-up. PIM has
    SSM ranges and BSR borders.
  - agent - ``policy_forwarding`` routes by source, protocol, ports and DSCP, to a next hop or into another instance.
  - >-
    agent - IGMP joins can be filtered, an IETF L3VPN can have a route limit, and L3NM's QoS matches ECN, TTL and TCP
    flags.
  - agent - a port's speed, duplex, autonegotiation, FEC and flow control can be set.
