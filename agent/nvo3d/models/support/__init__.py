"""Which settings a Linux VTEP supports."""
