"""Readers of the IETF models: NVO3, VXLAN, interfaces and network instances."""
