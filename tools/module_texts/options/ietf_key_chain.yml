---
.name: The name by which a routing protocol of a VPN refers to the chain.
.key: The keys. Both ends of a session need the same.
key_id: The key's number, which some protocols send along.
lifetime: When the key is in use. Without it, always.
keystring: The key as text.
hexadecimal_string: The key as bytes.
