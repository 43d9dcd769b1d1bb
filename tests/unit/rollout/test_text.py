"""What people and their tools read: differences, results and the documented variables."""

from importlib import import_module
from pathlib import Path

import pytest
import yaml
from lxml import etree

from ansible_collections.nvo3.fabric.plugins.action import fabric_rollout, fabric_verify
from ansible_collections.nvo3.fabric.plugins.doc_fragments.playbook import ModuleDocFragment as Shared
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout import wording
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import survey
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import Check
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import verify_results
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings

PLUGINS = "ansible_collections.nvo3.fabric.plugins"
ODD = "a|b <i>&\n\x1b[2J{{ 7*7 }} é"


def chain(password):
    key = {"key_id": 1, "crypto_algorithm": "md5", "key_string": {"keystring": password}}
    return catalog.to_tree({"ietf_key_chain": [{"name": "k", "key": [key]}]})


@pytest.mark.parametrize(
    ("old", "new"), [({}, chain("hunter2")), (chain("hunter2"), chain("hunter3")), (chain("hunter2"), {})]
)
def test_a_secret_that_comes_changes_or_goes_is_shown_masked(old, new):
    text = wording.difference(old, new)
    assert "keystring: ********" in text
    assert "hunter" not in text


def test_a_plan_id_tells_nothing_about_a_secret():
    assert survey.fingerprint({}, chain("hunter2")) == survey.fingerprint({}, chain("hunter3"))


def test_a_description_cannot_forge_a_line_of_the_difference():
    old, new = (catalog.to_tree({"oc_interface": [{"name": "e", "description": text}]}) for text in ("x", "y\n- z"))
    assert wording.difference(old, new) == '- oc_interface[e].description: x\n+ oc_interface[e].description: "y\\n- z"'


def test_results_count_failures_and_keep_device_text_as_text():
    found = {
        "leaf1": [Check("bgp", "up", True), Check("drift", "none", False, ODD)],
        "leaf2": [Check("bgp", "up", True)],
    }
    suites = etree.fromstring(verify_results.junit("dc1", found))
    assert [(one.get("tests"), one.get("failures")) for one in (suites, *suites)] == [
        ("3", "1"),
        ("2", "1"),
        ("1", "0"),
    ]
    assert suites.find(".//failure").get("message") == "a|b <i>&\\n\\x1b[2J{{ 7*7 }} é"
    assert r"| leaf1 | none | a\|b \<i\>\&\\n\\x1b\[2J{{ 7\*7 }} é |" in verify_results.markdown("dc1", found).split(
        "\n"
    )


@pytest.mark.parametrize("role", ["deploy", "rollback", "teardown", "l3vpn", "verify"])
def test_a_role_documents_the_types_and_defaults_that_its_action_uses(role):
    file = Path(__file__).parents[3] / f"roles/{role}/meta/argument_specs.yml"
    documented = yaml.safe_load(file.read_text())["argument_specs"]["main"]["options"]
    used = (
        fabric_verify.SETTINGS
        if role == "verify"
        else fabric_rollout.SETTINGS | fabric_rollout.DEPLOY_SETTINGS | fabric_rollout.L3VPN_SETTINGS
    )
    for name in set(documented) - {"fabric", "fabric_file", "fabric_encoding", *fabric_rollout.L3VPN_INPUT}:
        default = used[name].get("default", getattr(Settings, name.removeprefix("fabric_"), None))
        assert (documented[name]["type"], documented[name].get("default") or None) == (
            used[name]["type"],
            default or None,
        )


@pytest.mark.parametrize("name", ["history", "rehearse", "rollout", "sliced_deploy", "trace", "verify"])
def test_the_module_documents_every_option_of_its_action(name):
    module, action = (import_module(f"{PLUGINS}.{kind}.fabric_{name}") for kind in ("modules", "action"))
    own = yaml.safe_load(module.DOCUMENTATION)
    fragments = {"nvo3.fabric.playbook": Shared.DOCUMENTATION, "nvo3.fabric.playbook.sessions": Shared.SESSIONS}
    parts = [own, *(yaml.safe_load(fragments[one]) for one in own["extends_documentation_fragment"])]
    documented = [option for part in parts for option in part.get("options", ())]
    assert sorted(documented) == sorted(action.ActionModule.argument_spec(None))
