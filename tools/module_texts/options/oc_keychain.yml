---
.name: The name by which a routing protocol refers to the chain.
.keys: The keys. Both ends of a session need the same.
key_id: The key's number.
secret_key: The key itself.
tolerance: Seconds for which a key is accepted before and after its lifetime, for clocks that differ.
send_lifetime: When the key may be sent. Of several, the one that started last is.
receive_lifetime: When packets with the key are accepted, if `send_and_receive` is false.
send_and_receive: The key is accepted for as long as it may be sent.
start_time: Nanoseconds since 1970.
end_time: Nanoseconds since 1970, or 0 for no end.
