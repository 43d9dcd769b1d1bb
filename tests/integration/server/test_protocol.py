"""RFC 6241's messages and operations, one session at a time."""

import pytest
from lxml import etree

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from support.harness import paper_device
from support.harness.agent import AGENT, NETCONF
from support.harness.paper_device import INTERFACES, NVE, NVO3, VNIS, in_list, links, numbers, refused, vnis
from support.oracles import reference

WITH_DEFAULTS = '<with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">{}</with-defaults>'
WD = "urn:ietf:params:xml:ns:netconf:default:1.0"
GET = f'<rpc xmlns="{NETCONF}" message-id="1"><get-config><source><running/></source></get-config></rpc>'


def content(reply):
    return "".join(etree.tostring(top, encoding="unicode") for top in reply[0])


@pytest.mark.parametrize("chunked", [False, True])
def test_a_commit_reaches_the_device_in_either_framing(node, chunked):
    with node.client(chunked=chunked) as client:
        client.edit(vnis(10, 20))
        assert (client.config(), links(node.state_dir)) == ({}, set())
        client.rpc("<commit/>")
        assert numbers(client.config()) == links(node.state_dir) == {10, 20}


def test_pipelined_requests_are_answered_in_order_with_all_their_attributes(client):
    for number in range(3):
        client.send(GET.replace('"1"', f'"{number}" xmlns:x="urn:x" x:who="a&amp;&#10;&quot;" xml:lang="de"'))
    replies = [dict(client.receive().attrib) for _ in range(3)]
    lang = "{http://www.w3.org/XML/1998/namespace}lang"
    assert replies == [{"message-id": str(number), "{urn:x}who": 'a&\n"', lang: "de"} for number in range(3)]


@pytest.mark.parametrize(
    ("message", "tag"),
    [
        (GET.replace(' message-id="1"', ""), "missing-attribute"),
        (GET[:-3], "malformed-message"),
        (f'<!DOCTYPE rpc [<!ENTITY a "b">]>{GET}', "malformed-message"),
        (GET.replace("<running/>", "&a;"), "malformed-message"),
        (GET.replace(f' xmlns="{NETCONF}"', ""), "unknown-element"),
        (GET.replace("</rpc>", "<get/></rpc>"), "unknown-element"),
        (f'<rpc xmlns="{NETCONF}" message-id="1"/>', "missing-element"),
        (GET.replace("<running/>", "<a>" * 70 + "</a>" * 70), "too-big"),
        (GET.replace("<running", "<running" + "".join(f' a{n}="=>"' for n in range(257))), "too-big"),
        (GET.replace("<running/>", "<a/>" * 2_000_001), "too-big"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_bad_message_is_refused_and_the_session_goes_on(client, message, tag):
    client.send(message)
    with refused(tag):
        client.receive()
    assert client.config() == {}


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_another_encoding_is_named_as_the_cause(client, encoding):
    client.send(GET.replace('"1"', '"Zürich"').encode(encoding))
    with refused("malformed-message", "is not UTF-8"):
        client.receive()


def test_an_old_client_is_never_sent_malformed_message(node):
    with node.client(chunked=False) as client, refused("operation-failed", "not well formed"):
        client.rpc("<get>")


@pytest.mark.parametrize(
    "hello",
    [
        GET,
        "SSH-2.0",
        f'<hello xmlns="{NETCONF}"><capabilities><capability>urn:other</capability></capabilities></hello>',
        f'<hello xmlns="{NETCONF}"><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability>'
        "</capabilities><session-id>4</session-id></hello>",
    ],
)
def test_a_bad_hello_ends_the_session_with_the_reason(node, hello):
    with node.client(hello=False) as client:
        client.send(hello)
        with refused("operation-failed"):
            client.receive()
        with pytest.raises(EOFError):
            client.receive()


EDIT = "<edit-config><target><candidate/></target>{}</edit-config>"


@pytest.mark.parametrize(
    ("operation", "tag"),
    [
        ("<reboot/>", "operation-not-supported"),
        ("<get-config/>", "missing-element"),
        ("<get-config><source/></get-config>", "invalid-value"),
        ("<get-config><source><startup/></source></get-config>", "operation-not-supported"),
        ("<get><depth>1</depth></get>", "unknown-element"),
        ("<get><filter/><filter/></get>", "bad-element"),
        ('<get><filter type="xpath" select="/"/></get>', "bad-attribute"),
        (f"<get>{WITH_DEFAULTS.format('all')}</get>", "invalid-value"),
        (EDIT.format(""), "missing-element"),
        (EDIT.format("<config>&lt;nvo3/&gt;</config>"), "bad-element"),
        (EDIT.format("<default-operation>delete</default-operation><config/>"), "invalid-value"),
        (EDIT.format("<error-option>continue-on-error</error-option><config/>"), "operation-not-supported"),
        (EDIT.format('<config><a xmlns="urn:vendor"/></config>'), "unknown-namespace"),
        (EDIT.format(f"<config>{vnis(10, more='<status>up</status>')}</config>"), "unknown-element"),
        (EDIT.format("<config>" + vnis(10, attributes='operation="delete"') + "</config>"), "unknown-attribute"),
        ("<copy-config><target><running/></target><source><running/></source></copy-config>", "invalid-value"),
        (f"<validate><source><config>{vnis(1)}{vnis(2)}</config></source></validate>", "bad-element"),
        (f"<validate><source><config>{vnis(1, 1)}</config></source></validate>", "bad-element"),
        ("<delete-config><target><running/></target></delete-config>", "invalid-value"),
        ("<unlock><target><running/></target></unlock>", "operation-failed"),
        ("<kill-session><session-id>4000000000</session-id></kill-session>", "invalid-value"),
        ("<commit><confirm-timeout>5</confirm-timeout></commit>", "missing-element"),
        ("<commit><confirmed>false</confirmed></commit>", "invalid-value"),
        ("<commit><confirmed/><confirm-timeout>0</confirm-timeout></commit>", "invalid-value"),
        ("<commit><persist-id>x</persist-id></commit>", "invalid-value"),
        ("<cancel-commit/>", "operation-failed"),
        (f'<get-revision xmlns="{AGENT}"/>', "missing-element"),
        (f'<get-revision xmlns="{AGENT}"><id>99999</id></get-revision>', "invalid-value"),
        (f'<reset-vni-instance-statistic xmlns="{NVO3}"/>', "missing-element"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_operation_is_refused_and_changes_nothing(client, operation, tag):
    with refused(tag):
        client.rpc(operation)
    assert client.config("candidate") == {}


def test_an_error_gives_a_path_whose_prefixes_are_declared(client):
    client.edit(vnis(10), "running")
    with refused("data-exists", "vni-instance[vni-id='10']") as caught:
        client.edit(vnis(10, attributes='nc:operation="create"'))
    path = caught.value.reply.find(f".//{{{NETCONF}}}error-path")
    prefixes = {prefix: namespace for prefix, namespace in path.nsmap.items() if prefix}
    assert len(etree.fromstring(vnis(10).removeprefix(NVE)).xpath(path.text, namespaces=prefixes)) == 1
    assert caught.value.fields["error-type"] == "application"


def test_an_edit_that_fails_half_way_leaves_no_part_of_itself(client):
    with refused("data-missing"):
        client.edit(NVE + in_list('<vni-instance nc:operation="delete"><vni-id>10</vni-id></vni-instance>'))
    assert client.config("candidate") == {}


def test_the_candidate_may_be_invalid_until_it_is_validated_or_committed(client):
    client.edit(vnis(10).removeprefix(NVE))
    for operation in ("<validate><source><candidate/></source></validate>", "<commit/>"):
        with refused("operation-failed", "source-nve"):
            client.rpc(operation)
    client.edit(NVE)
    client.rpc("<commit/>")
    assert numbers(client.config()) == {10}


def test_running_is_validated_even_with_the_test_option_set(client):
    with refused("operation-failed", "source-nve"):
        client.edit(vnis(10).removeprefix(NVE), "running", "<test-option>set</test-option>")


def test_test_only_and_validate_ask_the_device_and_write_nothing(client):
    client.edit(vnis(10), options="<test-option>test-only</test-option>")
    client.rpc(f"<validate><source><config>{vnis(10)}</config></source></validate>")
    with refused("operation-not-supported", "no such port"):
        client.edit(vnis(paper_device.UNCHECKABLE), options="<test-option>test-only</test-option>")
    with refused("operation-not-supported", "no such port"):
        client.rpc(f"<validate><source><config>{vnis(paper_device.UNCHECKABLE)}</config></source></validate>")
    assert client.config("candidate") == {}


def test_a_node_goes_when_an_edit_makes_its_condition_false(client):
    settings = f'<nvo3-nve xmlns="{NVO3}"><nve-ip>192.0.2.1</nve-ip></nvo3-nve>'
    client.edit(NVE.replace("</interface>", f"{settings}</interface>"), "running")
    client.edit(NVE.replace(NVO3, "urn:ietf:params:xml:ns:yang:iana-if-type").replace(":Nve", ":other"), "running")
    assert list(tree.entries(client.config(), "ietf-interfaces:interfaces/interface")) == [
        {"name": "nve1", "type": "other"}
    ]


def test_copy_config_replaces_the_whole_target(node, client):
    client.edit(vnis(10), "running")
    client.rpc(f"<copy-config><target><candidate/></target><source><config>{vnis(20)}</config></source></copy-config>")
    client.rpc("<copy-config><target><running/></target><source><candidate/></source></copy-config>")
    assert numbers(client.config()) == links(node.state_dir) == {20}
    client.lock("candidate")  # which shows that it counts as unchanged again
    client.edit(vnis(30))
    client.rpc("<copy-config><target><candidate/></target><source><running/></source></copy-config>")
    assert numbers(client.config("candidate")) == {20}


def test_each_defaults_mode_reports_what_rfc_6243_says(client):
    client.edit(vnis(10, more="<vni-mode>local</vni-mode>"), "running")
    chosen = f"<filter>{in_list('<vni-instance><vni-mode/><protocol-bgp/></vni-instance>')}</filter>"

    def reported(mode):
        reply = client.rpc(f"<get-config><source><running/></source>{chosen}{WITH_DEFAULTS.format(mode)}</get-config>")
        leaves = reply.iter(f"{{{NVO3}}}vni-mode", f"{{{NVO3}}}protocol-bgp")
        return [(leaf.text, leaf.get(f"{{{WD}}}default")) for leaf in leaves]

    assert reported("explicit") == [("local", None)]
    assert reported("trim") == []
    assert reported("report-all") == [("local", None), ("false", None)]
    assert reported("report-all-tagged") == [("local", None), ("false", "true")]


def test_a_leaf_that_is_marked_as_default_returns_to_it(client):
    marked = f'<vni-mode xmlns:wd="{WD}" wd:default="true">{{}}</vni-mode>'
    client.edit(vnis(10, more="<vni-mode>global</vni-mode>"))
    with refused("invalid-value", "its default is local"):
        client.edit(vnis(10, more=marked.format("global")))
    client.edit(vnis(10, more=marked.format("local")))
    assert tree.get(client.config("candidate"), VNIS) == {(10,): {"vni-id": 10, "source-nve": "nve1"}}


def test_the_device_is_asked_only_for_the_state_that_the_filter_selects(node, client):
    client.edit(vnis(10, 20), "running")
    asked = node.directory / "asked"
    found = client.get(in_list("<vni-instance><vni-id>20</vni-id><status/></vni-instance>"))
    assert (tree.get(found, VNIS), asked.read_text()) == ({(20,): {"vni-id": 20, "status": "up"}}, "status")
    entry = tree.get(client.get(in_list("")), VNIS)[10,]
    assert (entry["source-nve"], entry["status"], asked.read_text()) == ("nve1", "up", "status statistic/info")
    asked.unlink()
    client.status()
    assert not asked.exists()


def test_a_models_rpc_reaches_the_device(node, client):
    reply = client.rpc(
        f'<reset-vni-instance-statistic xmlns="{NVO3}"><vni-id>10</vni-id></reset-vni-instance-statistic>'
    )
    assert reply[0].tag == f"{{{NETCONF}}}ok"
    assert (node.directory / "called").read_text() == "reset-vni-instance-statistic {'vni-id': 10}"


def test_the_hello_and_the_yang_library_agree(client):
    modules = client.get("<modules-state/>")["ietf-yang-library:modules-state"]
    listed = {name for (name, _), one in modules["module"].items() if one["conformance-type"] == "implement"}
    assert listed == {one.split("module=")[1].split("&")[0] for one in client.capabilities if "?module=" in one}
    assert {"ietf-nvo3-base", "ietf-l3vpn-ntw", "openconfig-network-instance", "nvo3-fabric", "nvo3d"} <= listed
    assert any(one.endswith(f"module-set-id={modules['module-set-id']}") for one in client.capabilities)
    deviated = {name for (name, _), one in modules["module"].items() if "deviation" in one}
    declared = {one.split("module=")[1].split("&")[0] for one in client.capabilities if "&deviations=nvo3d-" in one}
    assert deviated == declared == {"ietf-bgp-l3vpn", "openconfig-network-instance"}


def test_get_schema_serves_our_own_modules(client):
    monitoring = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
    request = f'<get-schema xmlns="{monitoring}"><identifier>{{}}</identifier></get-schema>'
    assert client.rpc(request.format("nvo3d"))[0].text == (reference.OWN_YANG / "nvo3d.yang").read_text()
    with refused("invalid-value", "own modules only"):
        client.rpc(request.format("../yang/nvo3d"))


def test_libyang_accepts_what_we_serve(node, client):
    client.edit(vnis(10, 20, more="<vni-mode>local</vni-mode>") + paper_device.key_chain("a&lt;b"), "running")
    (node.directory / "links/20").unlink()
    client.lock("running")
    client.rpc(f'<commit><confirmed/><label xmlns="{AGENT}">a label</label></commit>')
    configs = [
        content(client.rpc(f"<get-config><source><running/></source>{WITH_DEFAULTS.format(mode)}</get-config>"))
        for mode in ("explicit", "trim", "report-all")
    ]
    assert len(reference.assert_valid(*configs)) == 3
    everything = content(client.rpc("<get/>"))
    # The strict check needs every mandatory state leaf, and those of interfaces are the device's to give.
    own = content(client.rpc("<get><filter><agent/><netconf-state/><yang-library/><modules-state/></filter></get>"))
    assert INTERFACES in everything
    reference.assert_valid(everything, kind="get")
    (read,) = reference.assert_valid(own, kind="data")
    assert read["nvo3d:agent"]["drift"]["difference"][0]["subject"] == "link 20"
    assert read["nvo3d:agent"]["revisions"]["revision"][-1]["outcome"] == "pending"


def test_a_hidden_capability_is_neither_advertised_nor_accepted(own_node):
    node = own_node("--without=candidate", "--without=validate", "--without=with-defaults", "--without=agent")
    with node.client() as client:
        hidden = ("candidate", "confirmed-commit", "validate", "with-defaults", AGENT)
        assert [one for one in client.capabilities for word in hidden if word in one] == []
        for operation in (
            "<commit/>",
            "<lock><target><candidate/></target></lock>",
            "<validate><source><running/></source></validate>",
            f"<get>{WITH_DEFAULTS.format('trim')}</get>",
            f'<get-digest xmlns="{AGENT}"/>',
        ):
            with refused("operation-not-supported"):
                client.rpc(operation)
        client.edit(vnis(10), "running")
        assert numbers(client.config()) == {10}


def test_a_datastore_only_agent_says_so_and_can_be_candidate_only(own_node):
    node = own_node("--datastore-only", "--without=writable-running", "--without=confirmed-commit")
    with node.client() as client:
        assert "urn:nvo3:fabric:capability:datastore-only:1.0" in client.capabilities
        with refused("operation-not-supported", "writable-running"):
            client.edit(vnis(10), "running")
        with refused("operation-not-supported", "confirmed-commit"):
            client.rpc("<commit><confirmed/></commit>")
