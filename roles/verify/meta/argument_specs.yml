---
argument_specs:
  main:
    short_description: Compare the live state of a fabric with its intent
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
      fabric_verify_dir:
        description: Where the results are written. By default the folder verify in fabric_build_dir.
        type: path
      fabric_verify_wait:
        description: Seconds for which to try again while a check fails.
        type: float
        default: 0
      fabric_probes:
        description: Whether the agents send packets. With false, nodes are judged by their state alone.
        type: bool
        default: true
      fabric_build_dir:
        description: The folder for generated files.
        type: path
        default: build
      fabric_max_sessions:
        description: The most NETCONF sessions that are open at once.
        type: int
        default: 192
