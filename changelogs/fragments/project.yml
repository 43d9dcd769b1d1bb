minor_changes:
  - >-
    A Python interface, ``plugins.plugin_utils.api``, loads, compiles and rolls out a fabric. All other Python is
    internal, though its old module paths still import.
  - "``make check`` needs no root and no lab, and ``make models`` downloads the published YANG models."
  - The molecule scenarios ``modules``, ``designs`` and ``rollouts`` can be run one at a time.
