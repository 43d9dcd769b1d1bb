"""Turns live facts into the state nodes of each model."""
