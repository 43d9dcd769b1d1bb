---
bugfixes:
  - >-
    agent - the default instance's ``network`` routes carried no traffic when they were leaked into a VRF. They now do,
    so check what a VRF that imports from the default instance is meant to reach.
minor_changes:
  - oc_defined_sets - a new module for the prefix sets and port sets that policy forwarding matches.
  - >-
    agent - ``policy_forwarding`` matches sets, MACs, length, hop limit, flow label, ICMP types and codes, TCP flags and
    fragments. These need the packet mark's bits ``0xf0000000``, except for sets.
  - >-
    agent - an IETF L3VPN's ``route_policy`` filters what it takes from the default instance and what it announces, and
    can add route targets. It names an OpenConfig policy, and PIM's ``ssm_ranges`` a prefix set, as the module
    ``nvo3d-deviations`` declares.
  - agent - BGP has ``enable_aigp`` and ``log_neighbor_state_changes``, and BFD has ``local_address``.
  - agent - IS-IS's ``hello_padding`` can be ``LOOSE`` or ``ADAPTIVE``.
