"""The support table classifies every setting, is enforced, and is what the docs show."""

import subprocess
import sys
from collections import Counter

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.models import Translator
from nvo3d.models.support import table
from nvo3d.models.support.rows import Support
from support.builders.translation import HOST, instance, nve, plan_of, port, tree_of
from support.oracles.reference import ROOT

ETH1 = "/openconfig-interfaces:interfaces/interface[name='eth1']"


def test_every_configuration_leaf_is_classified():
    leaves = list(table.leaves(schema.root()))
    assert len(leaves) > 1500
    assert [leaf.path for leaf in leaves if table.row_for(leaf) is None] == []


def test_every_row_names_a_configuration_node_and_no_two_name_the_same():
    paths = Counter(path for row in table.ROWS for path in row.paths())
    assert [path for path, rows in paths.items() if rows > 1 or not schema.find(path).config] == []


def test_a_row_that_refuses_gives_a_reason():
    assert [row.path for row in table.ROWS if row.values is not None and not row.note] == []


def test_only_leaves_are_classed_as_effective():
    nodes = [schema.find(path) for row in table.ROWS if row.support is Support.EFFECTIVE for path in row.paths()]
    assert [node.path for node in nodes if node.kind not in ("leaf", "leaf-list") and not node.presence] == []


def test_the_support_matrix_is_current():
    done = subprocess.run([sys.executable, ROOT / "tools/generate_support_matrix.py", "--check"], capture_output=True)
    assert done.returncode == 0, done.stderr


def refusals(*parts):
    with pytest.raises(YangError) as raised:
        plan_of(*parts)
    assert {fault.tag for fault in raised.value.faults} == {"operation-not-supported"}
    return [str(fault) for fault in raised.value.faults]


def test_a_refused_setting_fails_with_its_path_its_class_and_the_reason():
    assert refusals(port("eth1", loopback_mode="FACILITY", hold_time={"up": 5})) == [
        f"{ETH1}/config/loopback-mode: not supported on a Linux VTEP (not built): "
        "the agent does not set ethtool's loopback feature",
        f"{ETH1}/hold-time/config/up: not supported on a Linux VTEP (cannot be done): Linux does not damp link flaps",
    ]


def test_a_refused_subtree_gives_one_fault_for_each_entry():
    flaps = {"hold_time": {"up": 5, "down": 5}}
    assert len(refusals(port("eth1", **flaps), port("eth2", **flaps))) == 2


def test_a_refused_setting_may_be_given_the_value_that_holds_anyway():
    assert plan_of(port("eth1", hold_time={"up": 0}, loopback_mode="NONE")) == plan_of(port("eth1"))


def test_vxlan_gpe_is_refused_with_the_kernel_s_reason():
    [message] = refusals(nve(encapsulation="vxlan-gpe"))
    assert "collect-metadata" in message and "it takes vxlan, geneve, nvgre" in message


def test_a_refusal_is_repeated_and_later_changes_are_still_checked():
    translator, good = Translator(), tree_of(port("eth1"))
    bad = good | tree_of(instance("lan", "L2VSI", encapsulation={"encapsulation_type": "MPLS"}))
    translator.translate(good, HOST)
    for _ in range(2):
        with pytest.raises(YangError, match="does not forward MPLS"):
            translator.translate(bad, HOST)
