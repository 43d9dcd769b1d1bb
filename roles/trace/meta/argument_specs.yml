---
argument_specs:
  main:
    short_description: Follow a packet from one host to another, or find a host
    description:
      - Runs once on the control machine, for all hosts of the play.
      - It reads live state and sends probes, and changes nothing.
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
      trace_from:
        description: The IP address or MAC of the sender. Without it, the trace only says where trace_to is.
        type: str
      trace_to:
        description: The IP address or MAC of the receiver. It must be given.
        type: str
      trace_tenant:
        description: The tenant of the sender, or of the one host, where an address is in several.
        type: str
      fabric_probes:
        description: Whether the agents send packets along the way. If false, state alone decides.
        type: bool
        default: true
      fabric_max_sessions:
        description: The most NETCONF sessions that are open at once.
        type: int
        default: 192
