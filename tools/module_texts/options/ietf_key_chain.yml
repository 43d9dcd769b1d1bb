---
.name: The name by which a routing protocol of a VPN refers to the chain.
.key: The keys. Both ends of a session need the same.
key_id: The key's number, which some protocols send along.
lifetime: When the key is in use. Without it, always.
keystring: The key as text.
hexadecimal_string: The key as bytes.
accept_tolerance.duration: Seconds for which a key is accepted before and after its lifetime, for clocks that differ.
send_accept_lifetime: When the key is both sent and accepted.
send_lifetime: When the key may be sent. Of several, the one that started last is.
accept_lifetime: When packets with the key are accepted.
start_date_time: The start, with its offset from UTC.
end_date_time: The end, with its offset from UTC.
duration: Seconds from the start to the end.
