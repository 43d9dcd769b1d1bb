"""Readers of OpenConfig interfaces, network instances and Ethernet segments. Routing has its own package."""
