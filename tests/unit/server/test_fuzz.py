"""Properties of everything that reads a client's bytes. `FUZZ=100 pytest --timeout=0 FILE` is the long run."""

import copy
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import validation, xml_codec
from nvo3d.server import framing
from nvo3d.server.store import Store
from support.harness.agent import AGENT, NETCONF
from support.harness.in_process import Server, examples, wrapped
from support.harness.paper_device import NVO3, in_list, key_chain, vnis
from support.oracles import rfc6241_model as model

NOISE = st.lists(st.sampled_from([b"\n", b"#", b"##", b"]]>", b"]", b"0", b"1", b"3", b"12", b"a", b" "]), max_size=20)
CUTS = st.lists(st.integers(1, 9), min_size=1, max_size=8)


def pieces(data, sizes):
    while data:
        yield data[: sizes[0]]
        data, sizes = data[sizes[0] :], sizes[1:] + sizes[:1]


def unframed(stream, sizes, chunked, limit=1000):
    reader, found = framing.Unframer(limit), []
    reader.chunked = chunked
    try:
        for piece in pieces(stream, sizes):
            reader.feed(piece)
            found += iter(reader.take, None)
    except framing.FramingError as error:
        found.append(type(error))
    return found


@examples(100)
@given(st.lists(NOISE.map(b"".join).filter(bool), max_size=4), CUTS, CUTS)
def test_chunked_messages_come_out_whole_however_they_are_cut(sent, chunks, reads):
    stream = b"".join(b"".join(b"\n#%d\n%b" % (len(one), one) for one in pieces(m, chunks)) + b"\n##\n" for m in sent)
    assert unframed(stream, reads, chunked=True) == sent


@examples(100)
@given(NOISE.map(b"".join), CUTS)
def test_delimited_messages_end_at_each_marker(stream, reads):
    assert unframed(stream, reads, chunked=False) == stream.split(b"]]>]]>")[:-1]


@examples(200)
@given(
    st.lists(NOISE.map(b"".join) | st.sampled_from([b"\n#1\nx", b"\n##\n", b"\n#5\n"]), max_size=6), CUTS, st.booleans()
)
def test_how_a_broken_stream_is_cut_does_not_matter(parts, reads, chunked):
    stream = b"".join(parts)
    assert unframed(stream, reads, chunked, limit=8) == unframed(stream, [1000], chunked, limit=8)


@pytest.mark.parametrize(
    "stream", [b"\n#0\n", b"\n#01\n", b"\n#\n", b"\n##\n", b"#1\nx", b"\n#1\nxy", b"\n#12345678901\n", b"\n#-1\n"]
)
def test_a_chunk_header_that_rfc_6242_forbids_is_an_error(stream):
    assert unframed(stream, [1], chunked=True) == [framing.FramingError]


@pytest.mark.parametrize("chunked", [False, True])
def test_the_size_limit_is_exact(chunked):
    stream = framing.frame(b"x" * 8, chunked=chunked) + framing.frame(b"x" * 9, chunked=chunked)
    assert unframed(stream, [3], chunked, limit=8) == [b"x" * 8, framing.TooBig]


@pytest.mark.parametrize("offset", range(4))
def test_a_long_reply_is_sent_in_small_chunks_of_whole_characters(offset):
    text = "x" * offset + "😀" * 30_000
    *chunks, _ = re.split(rb"\n#(?:\d+|#)\n", framing.frame(text.encode(), chunked=True))
    assert max(map(len, chunks)) < 33_000
    assert "".join(chunk.decode() for chunk in chunks) == text


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    return Server(tmp_path_factory.mktemp("state"))


@examples(100)
@given(st.lists(model.edits, min_size=2, max_size=6))
def test_edit_config_does_what_a_simple_model_of_rfc_6241_does(server, edits):
    server.rpc("<copy-config><target><candidate/></target><source><config/></source></copy-config>")
    expected = {}
    for default, nodes in edits:
        options = f"<target><candidate/></target><default-operation>{default}</default-operation>"
        _, tag = server.rpc(f"<edit-config>{options}<config>{model.to_xml(nodes)}</config></edit-config>")
        try:
            expected, refusal = model.apply(expected, default, nodes), None
        except model.Refused as error:
            refusal = error.args[0]
        data, _ = server.rpc("<get-config><source><candidate/></source></get-config>")
        assert (tag, model.from_xml(data)) == (refusal, expected)


PEER = "<static-ipv4-peers><static-peer><peer-ip>192.0.2.1</peer-ip></static-peer></static-ipv4-peers>"
MARKED = '<vni-mode xmlns:wd="urn:ietf:params:xml:ns:netconf:default:1.0" wd:default="true">local</vni-mode>'
POLICY = (
    '<routing-policy xmlns="http://openconfig.net/yang/routing-policy"><policy-definitions><policy-definition>'
    "<name>p</name><config><name>p</name></config><statements>"
    '<statement xmlns:y="urn:ietf:params:xml:ns:yang:1" y:insert="first"><name>a</name><config><name>a</name></config>'
    "</statement></statements></policy-definition></policy-definitions></routing-policy>"
)
TAGGED = (
    '<with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">report-all-tagged</with-defaults>'
)
SEEDS = [
    f"<edit-config><target><running/></target><config>{vnis(1, 2, more=PEER + MARKED)}</config></edit-config>",
    f"<edit-config><target><running/></target><config>{POLICY}{key_chain('x')}</config></edit-config>",
    f"<copy-config><target><candidate/></target><source><config>{vnis(3)}{POLICY}</config></source></copy-config>",
    f"<validate><source><config>{vnis(4, more=PEER)}</config></source></validate>",
    f"<get><filter>{vnis(1, more=PEER)}<agent><revisions/></agent></filter>{TAGGED}</get>",
    f"<get-config><source><running/></source><filter>{in_list('<vni-instance/>')}{POLICY}</filter></get-config>",
    f'<commit><confirmed/><confirm-timeout>9</confirm-timeout><label xmlns="{AGENT}">x</label></commit>',
    "<kill-session><session-id>2</session-id></kill-session>",
    f'<get-revision xmlns="{AGENT}"><id>1</id><before/></get-revision>',
    f'<reset-vni-instance-statistic xmlns="{NVO3}"><vni-id>1</vni-id></reset-vni-instance-statistic>',
]
TAGS = sorted({one.tag for seed in SEEDS for one in etree.fromstring(wrapped(seed)).iter()})
TEXTS = st.sampled_from(
    ["", " ", "0", "-1", "9" * 5000, "٣", "n:Nve", "x:", "::", "'\"]]>", "true", "delete", "after", "[name='a']"]
)
ATTRIBUTES = st.sampled_from(
    [
        f"{{{NETCONF}}}operation",
        "type",
        *(f"{{urn:ietf:params:xml:ns:yang:1}}{n}" for n in ("insert", "key")),
        "{urn:ietf:params:xml:ns:netconf:default:1.0}default",
    ]
)


@st.composite
def bent_requests(draw):
    """Well-formed, but with elements moved, doubled, renamed or filled with odd text."""
    root = etree.fromstring(wrapped(draw(st.sampled_from(SEEDS))))
    for _ in range(draw(st.integers(0, 3))):
        everything = list(root.iter())
        element, another = (everything[draw(st.integers(0, 999)) % len(everything)] for _ in range(2))
        match draw(st.integers(0, 4)):
            case 0:
                element.text = draw(TEXTS)
            case 1:
                element.set(draw(ATTRIBUTES), draw(TEXTS | st.sampled_from(["remove", "create", "replace", "before"])))
            case 2:
                element.tag = draw(st.sampled_from(TAGS))
            case 3:
                element.append(copy.deepcopy(another))
            case _ if element is not root:
                element.getparent().remove(element)
    return etree.tostring(root)


@st.composite
def broken_requests(draw):
    """With bytes and tokens cut out or put in."""
    tokens = re.findall(rb"[\w.-]+|.", wrapped(draw(st.sampled_from(SEEDS))))
    odd = st.sampled_from(
        [b"<!DOCTYPE a [", b"<![CDATA[", b"<?x ?>", b"<!-- -->", b"&#0;", b"&#13;", b"\xed\xa0\x80", b"<", b"/"]
    )
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(tokens)))
        tokens[at : at + draw(st.integers(0, 2))] = [draw(odd | st.binary(max_size=3))]
    return b"".join(tokens)


@examples(400)
@given(bent_requests() | broken_requests())
def test_any_request_gets_a_proper_reply_and_a_refused_one_changes_nothing(server, request_bytes):
    before = server.datastores.read("running"), server.datastores.read("candidate")
    reply = xml_codec.parse(server.answer(request_bytes))
    after = server.datastores.read("running"), server.datastores.read("candidate")
    assert reply.tag == f"{{{NETCONF}}}rpc-reply"
    if reply.find(f"{{{NETCONF}}}rpc-error") is not None:
        assert after == before
    server.rpc("<commit/>" if server.datastores.seconds_left() is not None else "<discard-changes/>")
    if (config := server.datastores.read("running")) is not before[0]:
        validation.validate(config)
        reopened = Store(server.store.file.parent, 1)
        assert reopened.open() == config
        reopened.close()
