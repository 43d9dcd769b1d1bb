import datetime

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema, text
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.values import BadValue

VNI = "/ietf-nvo3-base:nvo3/vni-instances/vni-instance"
INSTANCE = "/openconfig-network-instance:network-instances/network-instance"
LEAVES = {
    "vni": f"{VNI}/vni-id",
    "flag": f"{VNI}/protocol-bgp",
    "mode": f"{VNI}/vni-mode",
    "name": f"{VNI}/source-nve",
    "ipv4": f"{VNI}/static-ipv4-peers/static-peer/peer-ip",
    "ip": f"{VNI}/flood-proxys/flood-proxy/peer-ip",
    "mac": "/ietf-vxlan:vxlan/vxlan-instance/mac",
    "asn": f"{INSTANCE}/protocols/protocol/bgp/global/config/as",
    "type": f"{INSTANCE}/config/type",
    "oc-rd": f"{INSTANCE}/config/route-distinguisher",
    "rd": "/ietf-l3vpn-ntw:l3vpn-ntw/vpn-services/vpn-service/vpn-instance-profiles/vpn-instance-profile/rd",
    "community": "/openconfig-routing-policy:routing-policy/defined-sets/bgp-defined-sets/community-sets"
    "/community-set/config/community-member",
}


def read(leaf, given):
    return schema.find(LEAVES[leaf]).type.read(given)


@pytest.mark.parametrize(
    ("leaf", "given", "value"),
    [
        ("vni", "10010", 10010),
        ("vni", " 010 ", 10),
        ("flag", "Yes", True),
        ("flag", "FALSE", False),
        ("mode", "Global", "global"),
        ("name", " Nve 1 ", " Nve 1 "),
        ("ip", "2001:0DB8:0:0::00A1", "2001:db8::a1"),
        ("ip", "::FFFF:c000:201", "::ffff:192.0.2.1"),
        ("mac", "52:54:00:AB:CD:EF", "52:54:00:ab:cd:ef"),
        ("mac", "5254.00AB.CDEF", "52:54:00:ab:cd:ef"),
        ("mac", "52-54-00-ab-cd-ef", "52:54:00:ab:cd:ef"),
        ("asn", "65000.10", 65000 * 65536 + 10),
        ("type", "l3vrf", "L3VRF"),
        ("type", "openconfig-network-instance-types:L3VRF", "L3VRF"),
        ("rd", "65000:100", "0:65000:100"),
        ("rd", "4200000000:100", "2:4200000000:100"),
        ("rd", "1.10:5", "2:65546:5"),
        ("rd", "192.0.2.1:5", "1:192.0.2.1:5"),
        ("rd", "2:100:5", "2:100:5"),
        ("oc-rd", "0:65000:100", "65000:100"),
        ("oc-rd", "1.10:5", "65546:5"),
        ("community", "65000:10", "65000:10"),
    ],
)
def test_every_spelling_gives_the_one_value(leaf, given, value):
    assert read(leaf, given) == value


@pytest.mark.parametrize(
    ("leaf", "given", "cause"),
    [
        ("vni", 0, "1 to 16777215"),
        ("vni", 2**24, "1 to 16777215"),
        ("vni", "١٠", "whole number"),
        ("vni", True, "quote it"),
        ("vni", 10.5, "quote it"),
        ("vni", [1], "not a single value"),
        ("mode", "globel", "did you mean global"),
        ("ipv4", "192.0.2.256", "IPv4 address"),
        ("ipv4", "192.0.02.1", "IPv4 address"),
        ("name", "a\x00b", "control character"),
        ("name", False, "quote it"),
        ("name", datetime.date(2026, 1, 2), "quote it"),
        ("name", 3900010, "quote it"),
        ("rd", 3900010, "quote it"),
        ("community", 3900010, "quote it"),
        ("mac", 41135085296, "quote it"),
        ("asn", 65000.1, "quote it"),
        ("asn", "65536.1", "whole number"),
        ("rd", "0:65550:1", "write 2:65550:1"),
        ("rd", "4200000000:70000", "up to 65535"),
    ],
)
def test_a_refusal_gives_the_cause(leaf, given, cause):
    with pytest.raises(BadValue, match=cause):
        read(leaf, given)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_files_need_no_help(encoding):
    assert text.decode("name: Zürich\r\n".encode(encoding)) == "name: Zürich\n"


def test_a_code_page_is_never_guessed():
    octets = "a: 1\nname: Zürich".encode("cp1252")
    with pytest.raises(text.UndecodableText, match=r"line 2: byte 0xfc.*cp1252"):
        text.decode(octets)
    assert text.decode(octets, "cp1252") == "a: 1\nname: Zürich"


def test_xml_is_read_in_the_code_page_that_it_declares():
    xml = '<?xml version="1.0" encoding="windows-1251"?><a>Москва</a>'
    assert text.decode(xml.encode("cp1251")) == xml
