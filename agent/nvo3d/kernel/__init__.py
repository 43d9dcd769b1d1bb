"""Programs and reads the Linux kernel. `applier` drives the rest."""
