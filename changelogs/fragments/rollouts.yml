---
minor_changes:
  - The playbook ``trace`` follows a packet between two hosts and names the first fault, or says where a host is.
  - The playbook ``rehearse`` makes a change on a twin and measures the loss of each network. With ``fabric_rehearse``,
    ``deploy`` does that first.
  - oc_info - a row of ``mac_table`` has the ``addresses`` of its MAC, and a remote one its ``remote_vtep``.
  - A plan opens with a summary in the fabric's own terms and with its impact, which are also in ``fabric_summary``.
    ``fabric_allow_impact=false`` refuses a plan that has any. ``--diff`` shows equal nodes once.
  - The playbook ``history`` lists the rollouts that the nodes remember, with ``fabric_change_note``.
  - Something that worked before a change may stay broken for ``fabric_regression_timeout`` (12 s), and no longer for the
    whole ``fabric_health_timeout``.
bugfixes:
  - Waves that would part the two ends of a setting, such as a password, are refused in the plan.
  - After a node was replaced, ``rollback`` goes to the deploy before or refuses. It used to empty the node.
  - A rollout says that every node is on its old configuration only if the kernel, FRR and the old checks agree.
  - A failed rollout names the node that is the cause, and lists what other nodes see beneath it.
  - A password that is part of another word is no longer masked in that word, which gave the password away.
