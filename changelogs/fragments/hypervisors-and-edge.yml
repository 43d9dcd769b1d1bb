---
minor_changes:
  - "fabric format - ``role: hypervisor`` is a VTEP that never carries others' traffic, and a network's ``bridge`` names the bridge that guests plug into."
  - "fabric format - ``platform: unmanaged`` is a switch that is peered with and never contacted. ``import_route_targets`` takes in the routes of its VTEPs."
  - fabric format - networks have ``count``, ``arp_suppression``, ``router_advertisements``, ``routes`` and ``bgp``, and bonds have ``fallback``.
  - >-
    fabric format - external ports have ``summaries`` and ``host_routes`` and may be bonds. Their neighbors have
    ``accept``, ``announce``, ``max_prefixes`` and ``local_asn``.
  - fabric format - leaves and hypervisors that are each given the same ``asn`` share it. That used to be refused.
  - deploy, rollback, teardown - removing a network from a node where it has guests needs ``fabric_allow_removal``.
  - The report's drawing shows bonds and outside routers.
  - "``bridge``, ``fallback`` and ``summaries`` need the new agent. Every file of the first release compiles to the same configuration as before."
bugfixes:
  - >-
    agent - tenants that leak from a shared VRF reached each other by its default route. A packet now crosses one
    ``leak_from`` and never a second. Upgrade the agent on every VTEP. Tenants that relied on the second must name each
    other in ``leak_from``, and a port with ``default_route`` no longer passes what it draws on to a leaked route.
  - agent - a floating address took up to 45 s to move to another leaf, and IPv6 duplicate address detection did not cross leaves.
  - agent - hosts were not told of a new ``overlay.gateway_mac``.
  - agent - FRR 10 missed a host that sent as its port joined a bridge, so routed packets never reached that host.
  - >-
    agent - a guest was left in no bridge when its network became multihomed. It now keeps its port, and a bridge that has
    had guests keeps its name.
  - fabric format - a policy in raw ``config`` that the compiled default makes useless gives a warning.
  - >-
    fabric format - a port such as ``leaf1:tap9f3c2a41-57`` was read as a range without a word. That now gives a warning, or
    a fault on an external port, and ``leaf1:'tap9f3c2a41-57'`` is the one port.
  - discover - failed with ``cannot represent an object`` on a YAML inventory.
  - lab_up - the test hosts of a running lab keep their addresses when the fabric grows.
