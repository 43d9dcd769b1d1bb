---
argument_specs:
  main:
    short_description: List the rollouts that the nodes remember
    description:
      - Runs once on the control machine, for all hosts of the play. It changes nothing.
    options:
      fabric:
        description: The fabric itself. Give this or fabric_file.
        type: dict
      fabric_file:
        description: The path of the fabric file, which names the nodes to ask.
        type: str
      fabric_encoding:
        description: The encoding of the fabric file and its CSV files, where it cannot be told.
        type: str
      fabric_max_sessions:
        description: The most NETCONF sessions that are open at once.
        type: int
        default: 192
