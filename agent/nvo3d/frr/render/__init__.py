"""The routing plan as FRR configuration. Pure."""
