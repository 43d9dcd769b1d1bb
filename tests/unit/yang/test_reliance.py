import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, edits, explicit_defaults, xml_codec
from support.builders.l3vpn import service, tree_of


def with_mappings(*mappings):
    return tree_of(service("tv", profiles={"p": {"multicast": {"rp": {"rp_group_mappings": list(mappings)}}}}))


def at(address):
    return with_mappings({"id": 1, "rp_address": address})


@pytest.mark.parametrize("before", [{}, with_mappings(), at("192.0.2.9")], ids=["service", "entry", "leaf"])
def test_an_edit_writes_out_the_default_that_its_when_relies_on_and_means_the_same(before):
    wanted = at("192.0.2.1")
    edit = explicit_defaults.with_relied_defaults(diff.diff(before, wanted), wanted)
    assert "<enabled>false</enabled>" in xml_codec.encode_edit(edit)
    assert not diff.diff(edits.apply(before, edit), wanted)


def test_an_edit_that_relies_on_no_default_is_left_as_it_is():
    wanted = with_mappings({"id": 1, "provider_managed": {"enabled": True}})
    edit = diff.diff({}, wanted)
    assert explicit_defaults.with_relied_defaults(edit, wanted) is edit
