"""Links, and the addresses, entries, routes and rules that hang on them."""
