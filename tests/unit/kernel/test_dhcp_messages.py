import struct

from hypothesis import given
from hypothesis import strategies as st

from nvo3d.dhcp import messages
from support.harness.in_process import examples

LINK, SOURCE = bytes([198, 18, 1, 1]), bytes([192, 0, 2, 1])


def bootp(operation, options=b"\x35\1\1\xff", hops=0, offered=bytes(4)):
    return struct.pack("!4B12x4s216x", operation, 1, 6, hops, offered) + b"c\x82Sc" + options


def test_a_request_names_its_circuit_and_subnet_and_the_reply_loses_them():
    request = messages.forward_v4(bootp(1), b"br1", LINK, SOURCE)
    information = b"\x52\x0b\x01\x03br1\x05\x04" + LINK
    assert (request[3], request[24:28], request[240:257]) == (1, SOURCE, b"\x35\1\1" + information + b"\xff")
    reply = messages.reply_v4(bootp(2, b"\x35\1\2" + information + b"\xff", offered=LINK))
    assert (reply.circuit, reply.client, reply.message[240:].rstrip(b"\0")) == (b"br1", None, b"\x35\1\2\xff")


def test_loops_forged_circuits_and_replies_from_clients_are_not_relayed():
    for message in (bootp(1, hops=8), bootp(1, b"\x52\2\1\0\xff"), bootp(2), bootp(1, b"\x35\7\1")):
        assert messages.forward_v4(message, b"br1", LINK, SOURCE) is None
    assert messages.forward_v6(b"\7abc", b"br1", bytes(16), bytes(16)) is None


@examples(200)
@given(st.binary(max_size=60))
def test_any_bytes_are_relayed_whole_or_not_at_all(junk):
    request = messages.forward_v4(bootp(1, junk), b"br1", LINK, SOURCE)
    assert request is None or messages.reply_v4(b"\2" + request[1:]).circuit == b"br1"
    forwarded = messages.forward_v6(b"\1abc" + junk, b"br1", bytes(16), bytes(16))
    assert messages.reply_v6(b"\x0d" + forwarded[1:]).message == b"\1abc" + junk
    for reply in (messages.reply_v4(bootp(2, junk)), messages.reply_v6(b"\x0d" + bytes(33) + junk)):
        assert reply is None or reply.message
