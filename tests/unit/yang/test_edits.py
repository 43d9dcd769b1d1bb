"""The diff, its XML, and constraints."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import to_config, to_tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import defaults, diff, edits, validation, xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError

NVO3 = "urn:ietf:params:xml:ns:yang:ietf-nvo3-base"
NC = 'xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0"'
NVE = {"nvo3_nve": [{"name": "nve1", "nve_ip": "192.0.2.1"}]}


def vnis(*entries):
    return to_tree({**NVE, "nvo3_vni_instance": [{"source_nve": "nve1", **entry} for entry in entries]})


def wrapped(inside):
    return f'<nvo3 xmlns="{NVO3}"><vni-instances>{inside}</vni-instances></nvo3>'


def elements(xml):
    return xml_codec.parse(f"<config {NC}>{xml}</config>")


def sent(old, new):
    return xml_codec.encode_edit(diff.diff(old, new))


def policy(*names):
    statements = [{"name": name} for name in names]
    return to_tree({"oc_routing_policy": [{"policy_definitions": [{"name": "p", "statements": statements}]}]})


def test_the_edit_holds_only_the_vni_that_changed():
    old = [{"vni_id": number} for number in range(1, 4001)]
    new = [*old[:-1], {"vni_id": 4000, "protocol_bgp": True}]
    expected = wrapped("<vni-instance><vni-id>4000</vni-id><protocol-bgp>true</protocol-bgp></vni-instance>")
    assert sent(vnis(*old), vnis(*new)) == expected


def test_a_removed_entry_is_a_change():
    expected = wrapped(f'<vni-instance {NC} nc:operation="remove"><vni-id>2</vni-id></vni-instance>')
    assert sent(vnis({"vni_id": 1}, {"vni_id": 2}), vnis({"vni_id": 1})) == expected


def test_a_default_is_no_change_whether_the_device_hides_or_shows_it():
    bare, spelt = vnis({"vni_id": 1}), vnis({"vni_id": 1, "vni_mode": "local", "statistic": {"enable": False}})
    assert not diff.diff(bare, spelt)
    assert not diff.diff(defaults.fill(bare), bare)
    assert defaults.fill(bare) != bare


def test_other_prefixes_order_and_spelling_are_no_change():
    reply = (
        f'<x:nvo3 xmlns:x="{NVO3}"><x:vni-instances><x:vni-instance><x:source-nve>nve1</x:source-nve>'
        "<x:static-ipv6-peers><x:static-ipv6-peer><x:peer-ip>2001:DB8:0::B</x:peer-ip></x:static-ipv6-peer>"
        "<x:static-ipv6-peer><x:peer-ip>2001:db8::a</x:peer-ip></x:static-ipv6-peer></x:static-ipv6-peers>"
        "<x:vni-id> 1 </x:vni-id></x:vni-instance></x:vni-instances></x:nvo3>"
    )
    wanted = vnis({"vni_id": 1, "static_ipv6_peers": [{"peer_ip": "2001:db8::a"}, {"peer_ip": "2001:db8::b"}]})
    assert not diff.diff(to_tree(NVE) | xml_codec.decode(elements(reply)), wanted)


def test_keys_are_sent_first_in_the_order_of_the_schema():
    statistic = {"direction": "inbound", "peer_ip": "192.0.2.2", "vni_id": 7}
    xml = sent({}, to_tree({"nvo3_nve": [{"statistics": [statistic], "name": "nve1"}]}))
    assert "<statistic><vni-id>7</vni-id><peer-ip>192.0.2.2</peer-ip><direction>inbound</direction>" in xml
    assert "<interface><name>nve1</name>" in xml


def test_a_container_is_emptied_rather_than_removed_since_it_may_hold_vendor_nodes():
    xml = sent(vnis({"vni_id": 1, "statistic": {"enable": True}}), vnis({"vni_id": 1}))
    assert f'<statistic><enable {NC} nc:operation="remove">' in xml


@pytest.mark.parametrize("order", ["cab", "acb", "xabc", "axbc", "ba", "abcx"])
def test_the_order_of_policy_statements_reaches_the_device(order):
    old = policy(*"abc")
    after = edits.apply(old, xml_codec.decode_edit(elements(sent(old, policy(*order)))))
    assert to_config(after) == to_config(policy(*order))


def test_a_new_case_takes_the_place_of_the_old_one():
    instance = {"vxlan_id": 1, "multicast_ip": "233.252.0.1"}
    old = to_tree({"vxlan_instance": [instance | {"map_vlan": [{"vlan_id": 10}]}]})
    new = to_tree({"vxlan_instance": [instance | {"mac": "02:00:00:00:00:01"}]})
    assert edits.apply(old, xml_codec.decode_edit(elements(xml_codec.encode(new)))) == new


def test_an_edit_shares_what_it_does_not_touch():
    old = vnis({"vni_id": 1}, {"vni_id": 2})
    new = edits.apply(old, diff.diff(old, vnis({"vni_id": 1}, {"vni_id": 2, "protocol_bgp": True})))
    assert new["ietf-interfaces:interfaces"] is old["ietf-interfaces:interfaces"]
    assert [str(path).rpartition("/")[2] for path, _, _ in diff.changes(old, new)] == ["protocol-bgp"]


@pytest.mark.parametrize(
    ("inside", "tag"),
    [
        ('<vni-instance nc:operation="create"><vni-id>1</vni-id></vni-instance>', "data-exists"),
        ('<vni-instance nc:operation="delete"><vni-id>2</vni-id></vni-instance>', "data-missing"),
        ('<vni-instance operation="delete"><vni-id>1</vni-id></vni-instance>', "unknown-attribute"),
        ('<vni-instance nc:operation="erase"><vni-id>1</vni-id></vni-instance>', "bad-attribute"),
        ('<vni-instance><vni-id nc:operation="delete">1</vni-id></vni-instance>', "bad-attribute"),
        ("<vni-instance><source-nve>nve1</source-nve></vni-instance>", "missing-element"),
        ("<vni-instance><vni-id>0</vni-id></vni-instance>", "invalid-value"),
        ("<vni-instance><vni-id>1</vni-id><status>up</status></vni-instance>", "unknown-element"),
        ('<vni-instance><vni-id>1</vni-id><x xmlns="urn:example:x"/></vni-instance>', "unknown-namespace"),
    ],
)
def test_a_bad_edit_has_the_error_tag_of_rfc_6241(inside, tag):
    with pytest.raises(YangError) as raised:
        edits.apply(vnis({"vni_id": 1}), xml_codec.decode_edit(elements(wrapped(inside))))
    assert [fault.tag for fault in raised.value.faults] == [tag]


@pytest.mark.parametrize("prolog", ["", '<?xml version="1.0"?><!-- note -->\n'])
def test_a_dtd_is_refused(prolog):
    with pytest.raises(YangError, match="DTD"):
        xml_codec.parse(f'{prolog}<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')


def test_validation_reports_every_fault_with_its_path():
    config = to_tree(
        {
            "ietf_interface": [{"name": "eth1", "type": "ethernetCsmacd"}],
            "nvo3_vni_instance": [{"vni_id": 1}, {"vni_id": 2, "source_nve": "eth1"}],
            "vxlan_vtep": [{"name": "eth9"}],
        }
    )
    assert [(str(fault.path).rpartition(":")[2], fault.app_tag) for fault in validation.faults(config)] == [
        ("nvo3/vni-instances/vni-instance[vni-id='1']/source-nve", ""),
        ("nvo3/vni-instances/vni-instance[vni-id='2']/source-nve", "must-violation"),
        ("vxlan/interfaces/interface[name='eth9']/name", "instance-required"),
    ]


def test_removing_an_nve_faults_the_untouched_vnis_that_use_it():
    old = vnis({"vni_id": 1})
    faults = validation.faults({"ietf-nvo3-base:nvo3": old["ietf-nvo3-base:nvo3"]}, old)
    assert "instance-required" in {fault.app_tag for fault in faults}


def test_a_server_drops_settings_whose_condition_an_edit_made_false():
    old = to_tree(NVE)
    port = to_tree({"ietf_interface": [{"name": "nve1", "type": "ethernetCsmacd"}]})
    edited = edits.apply(old, xml_codec.decode_edit(elements(xml_codec.encode(port))))
    assert validation.faults(edited)
    assert validation.prune(edited, old) == port
