"""Subtree filters, case by case as RFC 6241, 6.4 has them, and the digest."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import digest, tree, xml_codec
from nvo3d.server import filters
from support.harness.agent import NETCONF
from support.harness.paper_device import INTERFACES, NVE, NVO3, VNIS, in_list, vnis


def read(xml):
    return xml_codec.decode(xml_codec.parse(f"<config>{xml}</config>"))


def compiled(xml):
    return filters.read(xml_codec.parse(f'<filter xmlns="{NETCONF}">{xml}</filter>'))


def entries(*contents):
    return in_list("".join(f"<vni-instance>{content}</vni-instance>" for content in contents))


ONE, TWO, SOURCE = "<vni-id>1</vni-id>", "<vni-id>2</vni-id>", "<source-nve>nve1</source-nve>"
BGP, COUNTED = "<protocol-bgp>true</protocol-bgp>", "<statistic><enable>true</enable></statistic>"
ALL = entries(ONE + SOURCE + BGP, TWO + SOURCE + COUNTED)


@pytest.mark.parametrize(
    ("chosen", "selected"),
    [
        pytest.param("", "", id="an empty filter selects nothing"),
        pytest.param(f'<nvo3 xmlns="{NVO3}"> </nvo3>', ALL, id="a selection node"),
        pytest.param("<nvo3/>", ALL, id="the inherited namespace is a wildcard"),
        pytest.param('<interfaces xmlns=""/>', NVE, id="so is none"),
        pytest.param('<nvo3 xmlns="urn:other"/><unknown/>', "", id="unknown nodes"),
        pytest.param(f'<nvo3 xmlns="{NVO3}" a="b"/>', "", id="an attribute match"),
        pytest.param(entries("<vni-id/>"), entries(ONE, TWO), id="keys alone"),
        pytest.param(entries("<vni-id> 02 </vni-id>"), entries(TWO + SOURCE + COUNTED), id="a content match"),
        pytest.param(entries(BGP), entries(ONE + SOURCE + BGP), id="a content match on another leaf"),
        pytest.param(entries(TWO + BGP), "", id="all matches must hold"),
        pytest.param(entries("<vni-id>x</vni-id>", "<nothing>1</nothing>"), "", id="matches that cannot hold"),
        pytest.param(entries(ONE + "<source-nve/>"), entries(ONE + SOURCE), id="a match with a selection"),
        pytest.param(entries(ONE + "<statistic/>"), entries(ONE), id="a match whose selection is absent"),
        pytest.param(entries("<protocol-bgp/>"), entries(ONE + BGP), id="entries without the selection are left out"),
        pytest.param(entries(COUNTED), entries(TWO + COUNTED), id="a match inside a containment node"),
        pytest.param(
            entries(ONE + "<protocol-bgp/>", "<source-nve/>"), entries(ONE + SOURCE + BGP, TWO + SOURCE), id="overlaps"
        ),
        pytest.param(
            f'<interfaces xmlns="{INTERFACES}"><interface><type xmlns:z="{NVO3}">z:Nve</type></interface></interfaces>',
            NVE,
            id="an identity with any prefix",
        ),
    ],
)
def test_a_filter_selects(chosen, selected):
    assert filters.select(read(NVE + ALL), compiled(chosen)) == read(selected)


def test_state_that_a_filter_only_matches_on_is_wanted_too():
    wanted = filters.wanted(compiled(entries("<status>up</status><vni-mode/>")))
    asked = ["/ietf-nvo3-base:nvo3", f"/{VNIS}/status", f"/{VNIS}/statistic", "/ietf-nvo3-base:nvo3-other"]
    assert [path in wanted for path in asked] == [True, True, False, False]


def policy(*names):
    statements = "".join(f"<statement><name>{name}</name></statement>" for name in names)
    definition = f"<policy-definition><name>p</name><statements>{statements}</statements></policy-definition>"
    namespace = "http://openconfig.net/yang/routing-policy"
    return f'<routing-policy xmlns="{namespace}"><policy-definitions>{definition}</policy-definitions></routing-policy>'


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        (vnis(1, 2), vnis(2, 1), True),
        (entries(ONE + SOURCE + BGP), entries(ONE + BGP + SOURCE), True),
        (vnis(1), vnis(1, more="<vni-mode>local</vni-mode>"), True),
        (vnis(1), vnis(1, more="<vni-mode>global</vni-mode>"), False),
        (vnis(1), vnis(1, 2), False),
        (entries(ONE + BGP, TWO), entries(ONE, TWO + BGP), False),
        (policy("a", "b"), policy("b", "a"), False),
    ],
)
def test_digests_are_equal_just_when_configurations_mean_the_same(one, other, same):
    digester = digest.Digester()
    assert (digester.of(read(one)) == digester.of(read(other))) is same


def test_the_digest_is_the_same_in_every_release():
    config = read(NVE + ALL)
    assert digest.Digester().of(config) == "21e4b1a1a66d9b1688d03b70d8ffcf42e3c6d48a49316f0c0ab6651bc0218548"


def test_an_owners_digest_covers_its_entries_in_ietf_and_openconfig_models():
    port = {"name": "eth1", "config": {"name": "eth1", "owner": "us"}}
    config = tree.put(read(vnis(1)), "openconfig-interfaces:interfaces/interface", {("eth1",): port})
    config = tree.put(config, VNIS, {(1,): {"vni-id": 1, "owner": "us"}, (2,): {"vni-id": 2, "owner": "them"}})
    assert {key for (_, key), _ in digest.owned(config, "us")} == {(1,), ("eth1",)}
