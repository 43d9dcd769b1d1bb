"""Turns what the readers found, in whichever model, into links."""
