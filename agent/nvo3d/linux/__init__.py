"""Programs and reads the Linux kernel and FRR."""
