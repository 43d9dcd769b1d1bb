---
argument_specs:
  main:
    short_description: Write a fabric file from live devices
    description:
      - Reads every NETCONF host of the play, and changes none.
    options:
      fabric_discover_file:
        description:
          - The file to write.
          - Without it, C(fabric_file) if no such file exists, or else C(discovered.yml) in O(fabric_build_dir).
        type: path
      fabric_discover_overwrite:
        description: Replace a file that exists and differs.
        type: bool
        default: false
      fabric_name:
        description: Which fabric to read if the devices have several, or the name for one that has none yet.
        type: str
      fabric_build_dir:
        description: The directory of the default file.
        type: path
        default: build
      fabric_max_sessions:
        description: The most NETCONF sessions that are open at once.
        type: int
        default: 192
