"""A secret that is a common word must not show by the holes that it leaves."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.quoted_secrets import WITHHELD, withhold
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from nvo3d.server import withholding

TEXT = "openconfig-network-instance has two faults"


def chain(password):
    key = {"key_id": 1, "crypto_algorithm": "md5", "key_string": {"keystring": password}}
    return catalog.to_tree({"ietf_key_chain": [{"name": "k", "key": [key]}]})


def test_a_server_s_words_about_another_place_stay_whole():
    assert withhold(TEXT, "/network-instances/network-instance[name='key/a']", [chain("two")]) == TEXT


@pytest.mark.parametrize(
    "place", ["", "/key-chains/key-chain[name='k']", "/key-chains/key-chain/key/key-string/keystring"]
)
def test_a_server_s_words_about_a_secret_s_place_go_whole_if_they_may_quote_it(place):
    assert withhold(TEXT, place, [chain("two")]) == WITHHELD
    assert withhold(TEXT, place, [chain("three")]) == TEXT


def test_the_agent_masks_a_secret_s_leaf_and_no_other_text():
    for password in ("two", "it's", "a \"b' \\"):
        shown = withholding.message(f"{TEXT}: {chain(password)}", chain(password))
        assert shown.startswith(TEXT)
        assert "{'keystring': ********}" in shown


def test_the_text_of_an_unforeseen_error_goes_whole_if_it_may_quote_a_secret():
    assert withholding.crash(KeyError(TEXT), chain("two"))[0].startswith("KeyError: ******** (withheld")
    assert TEXT in withholding.crash(KeyError(TEXT), chain("three"))[0]
