"""What the host has now."""
