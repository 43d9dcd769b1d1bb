"""Replies that cannot be read, and what is said of a change after them."""

import re

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import (
    NetconfError,
    RefusedError,
    UnreachableError,
    UnreadableError,
    UnsupportedError,
)
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.framing import Framer
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.session import BASE, Session
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.transaction import NEVER_SHOWN, converge
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from nvo3d.server.messages import OK, refusal
from support.harness import habits
from support.harness.stand_in import Habit, StandIn

PATHS = ["ietf-interfaces:interfaces"]
XMLNS = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"'
ENTRY = "<interface><name>a</name></interface>"
HELD = f"<interfaces {XMLNS}>{ENTRY}</interfaces>"
NVE = catalog.to_tree({"nvo3_nve": [{"name": "nve1", "nve_ip": "192.0.2.1"}]})


class Answering:
    """A transport with one reply for every request."""

    def __init__(self, reply, hello=("urn:x?module=ietf-interfaces",)):
        self.hello, self.exchange = list(hello), lambda _operation: reply.encode()


def reply(content, attributes=""):
    return f'<rpc-reply xmlns="{BASE}" {attributes}>{content}</rpc-reply>'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"<rpc-reply><data><interfaces>{ENTRY}</interfaces></data></rpc-reply>", "interfaces lacks the namespace"),
        (reply(f"<data><interfaces>{ENTRY}</interfaces></data>"), "interfaces lacks the namespace"),
        (reply(f'<data><interfaces {XMLNS}><interface xmlns=""/></interfaces></data>'), "interface lacks the name"),
        (reply(f'<data><interfaces xmlns="urn:other">{ENTRY}</interfaces></data>'), "has the namespace urn:other"),
        (reply(f'<data><configuration xmlns="urn:other">{HELD}</configuration></data>'), "is inside configuration"),
        (reply(f"<data>{xml_codec.escape(HELD)}</data>"), "holds text"),
        (reply(f"<data>{HELD}{HELD}</data>"), "is given twice"),
        (reply(f"<data><interfaces {XMLNS}>{ENTRY}{ENTRY}</interfaces></data>"), "is given twice"),
        (reply(f"<data><interfaces {XMLNS}><interface/></interfaces></data>"), "lacks its key name"),
        (reply(f"<data/><data>{HELD}</data>"), "2 data elements"),
        (reply(f"<data>{HELD}</data>", 'set-id="7"'), "only the first part"),
        (reply("<ok/>"), "no data elements"),
        ("<hello><data/></hello>", "not an rpc-reply"),
    ],
)
def test_a_configuration_that_cannot_be_read_is_an_error_and_not_empty(text, cause):
    with pytest.raises(UnreadableError, match=f"reply to get-config cannot be read: .*{cause}"):
        Session(Answering(text)).get_config(PATHS)


def test_what_belongs_to_other_models_is_no_error():
    others = '<database-status/><interfaces xmlns="urn:other"/>'
    augmented = HELD.replace("</name>", '</name><speed xmlns="urn:other">1</speed>')
    config = Session(Answering(reply(f"<data>{others}{augmented}</data>"))).get_config(PATHS)
    assert config == {PATHS[0]: {"interface": {("a",): {"name": "a"}}}}


def test_an_operation_is_done_only_if_the_reply_says_so():
    with pytest.raises(UnreadableError, match="neither ok nor an error"):
        Session(Answering(reply(""))).request("commit")
    nested = "<results><rpc-error><error-tag>operation-failed</error-tag></rpc-error></results><ok/>"
    with pytest.raises(RefusedError):
        Session(Answering(reply(nested))).request("commit")


def test_a_device_whose_models_cannot_be_learnt_does_not_count_as_having_none():
    denied = reply("<rpc-error><error-tag>access-denied</error-tag></rpc-error>")
    with pytest.raises(UnsupportedError, match=r"models are unknown.*access-denied"):
        Session(Answering(denied, hello=())).has("ietf-interfaces")


def test_nul_bytes_around_a_message_are_dropped():
    assert Framer(lambda: b"\0\n<ok/>\0]]>]]>").read() == b"<ok/>"


class StripsNamespaces(Habit):
    def answer(self, server, peer, request, proceed):
        return re.sub(r' xmlns(:[\w-]+)?="[^"]*"', "", proceed(request))


class HidesAll(Habit):
    def answer(self, server, peer, request, proceed):
        return "<data/>" if habits.name_of(request) == "get-config" else proceed(request)


class CannotGoBack(Habit):
    """Answers <ok/> to cancel-commit and to any removal, and does neither."""

    def answer(self, server, peer, request, proceed):
        goes_back = habits.name_of(request) == "cancel-commit" or request.xpath("//@*[local-name()='operation']")
        return OK if goes_back else proceed(request)


class CannotCancel(Habit):
    def answer(self, server, peer, request, proceed):
        if habits.name_of(request) == "cancel-commit":
            raise refusal("operation-failed", "not now")
        return proceed(request)


def no_login(_server):
    raise UnreachableError("no login")


@pytest.mark.parametrize(
    ("habit", "after_the_commit", "ending", "in_place"),
    [
        (Habit, no_login, "no login; the change was undone", False),
        (CannotCancel, no_login, "no login; the change was undone", False),
        (CannotGoBack, no_login, "undoing it failed: the device accepted the inverse edit, but still shows", True),
        (Habit, StandIn.let_the_timer_run_out, "on its old configuration, as its timer ran out", False),
        (HidesAll, None, NEVER_SHOWN, True),
        (StripsNamespaces, None, "lacks the namespace of its model; the change may still be in place", True),
    ],
)
def test_what_is_said_of_a_failed_change_is_true(habit, after_the_commit, ending, in_place, tmp_path):
    server = StandIn(tmp_path, habit())
    confirming = {"confirm_timeout": 600, "still_answers": lambda: after_the_commit(server)} if after_the_commit else {}
    with pytest.raises(NetconfError, match=ending):
        converge(server.connect(), PATHS, lambda _: NVE, **confirming)
    assert server.running == (NVE if in_place else {})


def test_an_emptied_container_that_holds_a_vendor_s_node_is_not_removed_whole(tmp_path):
    class Augmented(Habit):
        def answer(self, server, peer, request, proceed):
            return proceed(request).replace("</fdb>", '<knob xmlns="urn:other"/></fdb>')

    def removals(habit):
        session = StandIn(tmp_path / habit.__name__, habit()).connect()
        for fdb in ({"mac_aging_time": 60}, {}):
            wanted = catalog.to_tree({"oc_network_instance": [{"name": "red", "type": "L2VSI", "fdb": fdb}]})
            outcome = converge(session, [catalog.RESOURCES["oc_network_instance"].path], lambda _, tree=wanted: tree)
        return re.findall(r'<([\w-]+) [^>]*operation="remove"', outcome.xml)

    assert (removals(Habit), removals(Augmented)) == (["fdb"], ["mac-aging-time"])
