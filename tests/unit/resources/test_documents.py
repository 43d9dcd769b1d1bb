import json

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog, documents
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import json_codec, xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from support.oracles import reference

CONFIG = catalog.to_tree({"nvo3_nve": [{"name": "nve1"}], "nvo3_vni_instance": [{"vni_id": 1, "source_nve": "nve1"}]})
XML = xml_codec.encode(CONFIG, pretty=True)
NETCONF = 'xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"'


@pytest.mark.parametrize(
    "text",
    [
        XML,
        "\ufeff" + XML.replace("\n", "\r\n"),
        f'<?xml version="1.0" encoding="UTF-16"?>\n<!-- saved -->\n<config>{XML}</config>',
        f'<rpc-reply {NETCONF} message-id="1"><data>{XML}</data></rpc-reply>]]>]]>',
    ],
)
def test_xml_is_read_with_or_without_its_wrappers(text):
    assert documents.parse(text) == (CONFIG, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hostname leaf1", "neither XML nor a JSON object"),
        (XML[:-3], "not well formed.*line"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DTD"),
        (f"<rpc-reply {NETCONF}><rpc-error/></rpc-reply>", "an error reply"),
        ("<nvo3><vni-instances/></nvo3>", "belongs to ietf-nvo3-base"),
        (XML.replace(">1<", ">0<"), "vni-id: '0' is not a whole number from 1"),
        ('{"nvo3": {},\n"nvo3": {}}', "nvo3 twice"),
        ('{"nvo3": }', "line 1, column 10"),
        ('{"interfaces": {}}', "ambiguous"),
    ],
)
def test_a_text_that_cannot_be_read_is_refused_with_the_cause(text, cause):
    with pytest.raises(YangError, match=cause):
        documents.parse(text)


@pytest.mark.parametrize(
    ("name", "instances", "warnings"),
    [
        ("oc-bgp-vrf", ["DEFAULT", "VRF_100", "VRF_200"], []),
        ("oc-route-leaking", ["VRF-1", "VRF-2"], []),
        ("oc-pe-device", ["GLOBAL", "L2P2P", "L2VSI", "L3VRF"], ["1042.1042"]),
        (
            "oc-eos-get",
            ["default", "MGMT"],
            ["arista-varp", "enabled-address-families", "mac-learning", "enabled-addr"],
        ),
    ],
)
def test_other_peoples_openconfig_is_parsed_into_valid_config(name, instances, warnings):
    config, left_out = documents.parse(reference.example(f"third-party/{name}.json").read_text())
    parsed = catalog.to_config(config)
    assert [instance["name"] for instance in parsed["oc_network_instance"]] == instances
    assert all(word in str(fault) for word, fault in zip(warnings, left_out, strict=True))
    assert catalog.to_config(catalog.to_tree(parsed)) == parsed
    assert "<state>" not in xml_codec.encode(config)


@pytest.mark.parametrize("name", ["l3nm", "nvo3", "nvo3-with-ni", "openconfig-evpn-leaf", "vxlan"])
def test_an_instance_survives_the_options_as_libyang_reads_it(name):
    text = reference.example(f"instances/{name}.xml").read_text()
    rendered = xml_codec.encode(catalog.to_tree(catalog.to_config(documents.parse(text)[0])))
    original, ours = reference.assert_valid(text, rendered)
    assert json_codec.decode(ours) == json_codec.decode(original)


@pytest.mark.parametrize("encode", [xml_codec.encode, lambda config: json.dumps(json_codec.encode(config))])
@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("global", "GLOBAL"),
        ("02:00:00:00:00:ab", "0200.0000.00AB"),
        ("65546", "1.10"),
        ("0:1:2", "1:2"),
        ("Nve", "NVE"),
    ],
)
def test_other_spellings_give_the_same_configuration(encode, usual, other):
    profile = {"profile_id": "p", "local_as": 65546, "rd": "0:1:2"}
    config = catalog.to_tree(
        {
            "nvo3_nve": [{"name": "nve1"}],
            "nvo3_vni_instance": [{"vni_id": 1, "vni_mode": "global"}],
            "vxlan_instance": [{"vxlan_id": 1, "mac": "02:00:00:00:00:ab"}],
            "l3nm_vpn_service": [{"vpn_id": "a", "vpn_instance_profiles": [profile]}],
        }
    )
    assert usual in encode(config)
    assert documents.parse(encode(config).replace(usual, other)) == (config, [])
