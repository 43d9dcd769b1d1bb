"""Servers and guests on the bridges: what they announce, what they must be told, and the ports that they bring."""
