"""Real packets between agents, on the paths of tenant traffic."""
