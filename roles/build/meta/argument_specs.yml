---
argument_specs:
  main:
    short_description: Check a fabric, and write each node's configuration and a report
    description:
      - Contacts no device. Give O(fabric) or O(fabric_file).
    options:
      fabric:
        description: The fabric itself.
        type: dict
      fabric_file:
        description: A fabric file, which is much faster for a large fabric.
        type: path
      fabric_encoding:
        description: The code page, such as V(cp1252), of fabric and CSV files that are not Unicode.
        type: str
      fabric_build_dir:
        description: The directory to write into.
        type: path
        default: build
