---
argument_specs:
  main:
    short_description: Put L3NM services on every node that they name, as one transaction
    description:
      - Runs once on the control machine, for all hosts of the play, and then reports on each node.
    options:
      l3vpn_services:
        description: >-
          The services, written as the config of l3nm_vpn_service. Services that are not listed stay as they are.
        type: list
        elements: dict
        required: true
      l3vpn_profiles:
        description: The profiles that the services use, written as the config of l3nm_vpn_profile.
        type: raw
      l3vpn_key_chains:
        description: The key chains that the services use, written as the config of ietf_key_chain.
        type: list
        elements: dict
      l3vpn_state:
        description: With absent, the listed services are removed from every node. Their ids are enough.
        type: str
        choices: [present, absent]
        default: present
      l3vpn_wait_for_customers:
        description: If false, a new port or session that needs the customer's equipment may stay down.
        type: bool
        default: true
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
