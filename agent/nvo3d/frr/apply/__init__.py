"""Brings the running daemons to the rendered configuration."""
