---
argument_specs:
  main:
    short_description: Put a fabric on all of its nodes as one transaction, and keep it only if the network is healthy
    description:
      - Runs once on the control machine, for all hosts of the play, and then reports on each node.
    options:
      fabric:
        description: The fabric itself. Give this or fabric_file.
        type: dict
      fabric_file:
        description: The path of the fabric file.
        type: str
      fabric_encoding:
        description: The encoding of the fabric file and its CSV files, where it cannot be told.
        type: str
      fabric_confirm_timeout:
        description: Seconds without word from the control machine after which a node undoes the change by itself.
        type: int
        default: 60
      fabric_save:
        description: Once every node is confirmed, save the running configuration of those that have a startup configuration.
        type: bool
        default: false
      fabric_lock_timeout:
        description: Seconds to wait for a lock that another session holds.
        type: float
        default: 30
      fabric_canary:
        description: Nodes that change first, in a wave of their own.
        type: list
        elements: str
      fabric_batch_size:
        description: The most nodes in each further wave, or 0 for no limit.
        type: int
        default: 0
      fabric_approved_plan:
        description: The plan id of a run in check mode. Nothing is changed unless the plan is still that one.
        type: str
      fabric_allow_impact:
        description: If false, a plan is refused if it would interrupt traffic, or if a node cannot tell.
        type: bool
        default: true
      fabric_change_note:
        description: Free text that the nodes keep with the rollout, for the history.
        type: str
      fabric_rehearse:
        description: Make the change on a twin first, as the role rehearse does, and stop if that fails.
        type: bool
        default: false
      fabric_max_sessions:
        description: The most NETCONF sessions that are open at once.
        type: int
        default: 192
      fabric_health_timeout:
        description: Seconds that each wave has to become healthy.
        type: float
        default: 90
      fabric_probes:
        description: Whether the gate has the agents send packets. With false, nodes are judged by their state alone.
        type: bool
        default: true
      fabric_regression_timeout:
        description: Seconds for which something that worked before may stay broken, from the last sign of recovery.
        type: float
        default: 12
      fabric_health_gate:
        description: Whether the network's state decides. If false, only the fresh login is tested.
        type: bool
        default: true
      fabric_health_settle:
        description: Seconds for which the network must stay healthy.
        type: float
        default: 3
      fabric_max_removal_percent:
        description: The share of the networks, and of the nodes, that one deploy may remove.
        type: float
        default: 50
      fabric_allow_removal:
        description: >-
          Lets a deploy remove more than that share, a rollback go back to no fabric at all, and either remove a network
          that has guests.
        type: bool
        default: false
