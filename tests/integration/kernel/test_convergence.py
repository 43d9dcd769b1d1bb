"""Any way to a plan ends in the same kernel, and the way back ends in the host as it was."""

import itertools
import os
import signal

import pytest

from nvo3d.linux import ledger, netlink, programs, sysctls
from nvo3d.plan import Plan
from support.random_plans import PORTS, Walk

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


def die_before_change(number):
    """Make this process kill itself just before its `number`th write to the kernel or the ledger."""
    count = itertools.count(1)
    writers = (netlink.Netlink, "change"), (ledger.Ledger, "_append"), (sysctls, "_write"), (programs, "run")
    for owner, name in writers:

        def deadly(*arguments, _write=getattr(owner, name), **options):  # noqa: B008
            if next(count) == number:
                os.kill(os.getpid(), signal.SIGKILL)
            return _write(*arguments, **options)

        setattr(owner, name, deadly)


def killed_in_commit(node, plan, number):
    child = os.fork()
    if not child:
        try:
            node.restart()
            die_before_change(number)
            node.commit(plan)
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return bool(status)


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_kill_at_any_point_of_a_commit_is_undone_by_the_next_start(bench):
    old, new = Walk(3, RICH).step(), Walk(4, RICH).step()
    node = blank(bench)
    untouched = node.state()
    node.salvage(old)
    before, kills = node.state(), 0
    while killed_in_commit(node, new, 1 + kills * (1 if STEPS > 30 else 5)):
        kills += 1
        node.restart()
        node.salvage(old)
        assert node.state() == before, f"kill {kills}"
    assert kills > 10
    node.restart()
    node.salvage(Plan())
    assert node.state() == untouched
