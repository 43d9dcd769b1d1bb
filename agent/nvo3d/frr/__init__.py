"""FRR: render the routing plan, apply the difference, and read what the daemons know."""
