"""DHCP servers and the DHCP relay."""
