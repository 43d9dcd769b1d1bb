---
minor_changes:
  - The gate of ``deploy`` and ``l3vpn``, and ``verify``, send real packets between the agents, over every link and in
    every VNI. ``fabric_probes=false`` judges by state alone. Nodes with an older agent are judged as before, with a warning.
  - A deploy asks known hosts before and after the change, lists those that fell silent, and fails if several do in a
    network that it does not touch.
  - A change that takes a server's port down is undone. ``verify`` warns of ports without carrier.
  - The agent has the RPCs ``probe`` and ``ask-hosts``, and tells what is wrong with its host in ``/nvo3d:agent/health``.
bugfixes:
  - The gate and ``verify`` fail a node on which zebra is dead, or whose kernel lacks one of zebra's routes.
  - One dead leaf is one failed node in ``verify``, with what other nodes see of it listed beneath.
