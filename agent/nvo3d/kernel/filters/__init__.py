"""Filters, rate limits and counters, in nftables and tc."""
