---
.name: The name by which a routing protocol refers to the chain.
.keys: The keys. Both ends of a session need the same.
key_id: The key's number.
secret_key: The key itself.
