"""One file for each fault of FRR that the agent hides."""
