---
argument_specs:
  main:
    short_description: Make a change on a twin, and measure what it interrupts
    description:
      - Runs once on the control machine, for all hosts of the play.
      - >-
        It needs root, as the lab does, and only reads from live nodes. The twin's rollout follows the variables of
        the role deploy.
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
      rehearse_from:
        description: An older fabric file for the twin to start from. Without it, the twin copies the live nodes.
        type: str
      rehearse_max_nodes:
        description: A fabric with more nodes is rehearsed in part, with one node of each kind that changes.
        type: int
        default: 8
      lab_kernel:
        description: The kernel of the twin, as for the role lab.
        type: str
        default: auto
      lab_release:
        description: The Debian release of its nodes, as for the role lab.
        type: str
        default: auto
      lab_cache_dir:
        description: Where the lab's images are kept.
        type: path
        default: /var/cache/nvo3-fabric
