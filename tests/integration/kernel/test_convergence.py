"""Any way to a plan ends in the same kernel, and the way back ends in the host as it was."""

import os

import pytest

from nvo3d.plan import Plan
from support.builders.random_plans import PORTS, Walk
from support.harness import kernel_kills

RICH = bool(os.environ.get("NVO3_RICH_KERNEL"))  # set it where the kernel has VRFs, VLANs, bonds, Geneve and GRE
STEPS = int(os.environ.get("NVO3_WALK_STEPS", "30"))


def blank(bench):
    node = bench.node()
    node.ports(*PORTS)
    node.namespace.ip("link set eth1 up mtu 2000 alias theirs", "address add 203.0.113.1/24 dev eth1")
    return node


def fresh_state(bench, plan):
    node = blank(bench)
    node.salvage(plan)
    return node.state()


@pytest.mark.parametrize("seed", [1, 2])
def test_a_series_of_commits_ends_like_a_fresh_apply_and_can_be_taken_back(bench, seed):
    node, walk = blank(bench), Walk(seed, RICH)
    untouched = node.state()
    for step in range(1, STEPS + 1):
        node.commit(walk.step())
        assert node.drift() == [], f"step {step}"
        if step % 10 == 0:
            assert node.state() == fresh_state(bench, node.plan), f"step {step}"
    node.commit(Plan())
    assert node.state() == untouched


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_kill_at_any_point_of_a_commit_is_undone_by_the_next_start(bench):
    old, new, node = Walk(3, RICH).step(), Walk(4, RICH).step(), blank(bench)
    with node.namespace.entered():
        assert kernel_kills.survived(node.directory, old, new, 1 if kernel_kills.EVERY_WRITE else 5) > 10
