import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.capabilities import Capabilities
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import (
    NetconfError,
    RefusedError,
    UnreachableError,
    UnsupportedError,
)
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.framing import Framer
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.session import BASE, Session
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.transaction import converge
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from support.harness.in_process import examples

CAPABILITY = "urn:ietf:params:netconf:capability:"
CHAINS = "ietf-key-chain:key-chains"


def reader(stream, size, chunked):
    pieces = (stream[start : start + size] for start in range(0, len(stream), size))
    framer = Framer(lambda: next(pieces, b""))
    framer.chunked = chunked
    return framer


class Scripted:
    """A transport whose server answers <ok/> to whatever `replies` does not name."""

    def __init__(self, *hello, **replies):
        self.hello, self.replies, self.sent = list(hello), {"get_config": "<data/>", **replies}, []

    def exchange(self, operation):
        self.sent.append(name := xml_codec.parse(operation).tag.rpartition("}")[2])
        return f'<rpc-reply xmlns="{BASE}">{self.replies.get(name.replace("-", "_"), "<ok/>")}</rpc-reply>'.encode()


def error(message, severity="error"):
    return (
        f"<rpc-error><error-tag>invalid-value</error-tag><error-severity>{severity}</error-severity>"
        f"<error-path>/k:key-chains/k:key-chain[k:name='a:b']</error-path><error-message>{message}</error-message>"
        "</rpc-error>"
    )


def with_key(**replies):
    transport = Scripted(f"{CAPABILITY}candidate:1.0", "urn:x?module=ietf-key-chain", **replies)
    key = {"key_id": 1, "crypto_algorithm": "md5", "key_string": {"keystring": "hunter2"}}
    return transport, catalog.to_tree({"ietf_key_chain": [{"name": "a", "key": [key]}]})


@examples(60)
@given(st.lists(st.text("<a>]#\n1é", min_size=1), max_size=4), st.integers(1, 9), st.booleans())
def test_messages_survive_being_cut_anywhere(texts, size, chunked):
    messages = [f"<{text}/>".encode() for text in texts if chunked or "]]>]]>" not in text]
    framer = reader(b"".join(map(reader(b"", 1, chunked).frame, messages)), size, chunked)
    assert [framer.read() for _ in messages] == messages


PIECES = [
    *(b"\n#", b"#\n", b"3\n", b"999999\n", b"]]>]]>", b"\xff", b"\0", b"&a;", b"<!DOCTYPE a>", b"<ok/>", b"<data/>"),
    *(b"<rpc-error/>", b"<rpc-error><error-info><a><b/>c</a></error-info><error-path/></rpc-error>", b"<data>x</data>"),
    b'<data><key-chains xmlns="urn:ietf:params:xml:ns:yang:ietf-key-chain">'
    b"<key-chain><key/></key-chain></key-chains></data>",
]


@examples(200)
@given(st.lists(st.sampled_from(PIECES), max_size=4), st.booleans(), st.booleans())
def test_any_reply_gives_a_tree_or_one_of_our_errors(pieces, framed, chunked):
    reply = f'<rpc-reply xmlns="{BASE}">'.encode() + b"".join(pieces) + b"</rpc-reply>"
    stream = reader(b"", 1, chunked).frame(reply) if framed else b"".join(pieces)
    transport = Scripted("urn:x?module=ietf-key-chain")
    transport.exchange = lambda _operation: reader(stream, 7, chunked).read()
    with contextlib.suppress(NetconfError):
        assert set(Session(transport).get_config([CHAINS])) <= {CHAINS}


def test_a_message_may_come_in_many_chunks():
    assert reader(b"\n#2\n<a\n#2\n/>\n##\n", 3, True).read() == b"<a/>"


@pytest.mark.parametrize(("stream", "cause"), [(b"\n#9\n<a", "closed"), (b"Welcome! " * 20, "not framed")])
def test_a_broken_stream_is_an_error(stream, cause):
    with pytest.raises(UnreachableError, match=cause):
        reader(stream, 100, True).read()


def test_confirmed_commit_1_0_does_not_outlive_its_session():
    found = Capabilities.from_hello([f"{CAPABILITY}candidate:1.0", f" {CAPABILITY}confirmed-commit:1.0\n"])
    assert (found.can_confirm, found.can_persist) == (True, False)


def test_a_model_may_be_named_only_in_the_yang_library():
    library = (
        '<data><modules-state xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library">'
        "<module><name>ietf-key-chain</name><conformance-type>implement</conformance-type></module>"
        "<module><name>ietf-vxlan</name><conformance-type>import</conformance-type></module></modules-state></data>"
    )
    transport = Scripted(f"{CAPABILITY}yang-library:1.0?revision=2016-06-21", get=library)
    session = Session(transport)
    assert session.get_config([CHAINS]) == {}
    with pytest.raises(UnsupportedError, match="ietf-vxlan"):
        session.get_config(["ietf-vxlan:vxlan"])
    assert transport.sent == ["get", "get-config"]


def test_a_warning_is_no_refusal():
    assert Session(Scripted(commit=error("careful", "warning") + "<ok/>")).request("commit") is not None


def test_a_refusal_names_its_place_and_hides_a_secret_that_the_device_quotes():
    transport, wanted = with_key(edit_config=error("hunter2 is too weak"))
    with pytest.raises(RefusedError) as caught:
        converge(Session(transport), [CHAINS], lambda _current: wanted)
    assert "/key-chains/key-chain[name='a:b']: ******** is too weak [invalid-value]" in str(caught.value)
    assert transport.sent[-3:] == ["discard-changes", "unlock", "unlock"]


def test_an_edit_that_the_server_loses_is_a_failure():
    transport, wanted = with_key()
    with pytest.raises(Exception, match=r"does not show it at .*key-chain\[name='a'\]"):
        converge(Session(transport), [CHAINS], lambda _current: wanted)


def test_a_confirm_timeout_is_refused_by_a_server_that_cannot_honour_it():
    transport, wanted = with_key()
    with pytest.raises(UnsupportedError, match="no confirmed commit"):
        converge(Session(transport), [CHAINS], lambda _current: wanted, confirm_timeout=60)
    assert transport.sent == []
