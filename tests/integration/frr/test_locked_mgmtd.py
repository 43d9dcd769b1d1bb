"""mgmtd locks itself while a daemon starts. Here a session holds that lock, as `vtysh -f` does."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.frr import vty
from nvo3d.frr.apply.applier import Frr
from nvo3d.plan import routing as r
from support.builders.routing_plans import commit
from support.harness import frr_daemons
from support.harness.netns import Namespace


@pytest.fixture
def locked(tmp_path):
    with (
        Namespace() as namespace,
        frr_daemons.running(namespace, "trixie") as daemons,
        vty.Vty(daemons.run_dir, "mgmtd") as holder,
    ):
        assert holder.show("configure terminal file-lock").status == 0
        yield Frr(tmp_path, daemons.run_dir), holder


def routes(count):
    return [r.StaticRoute(None, f"10.0.{n}.0/24") for n in range(count)]


@pytest.mark.parametrize("count", [1, 20], ids=["line by line", "in a batch"])
def test_a_commit_waits_for_the_lock(locked, monkeypatch, count):
    frr, holder = locked
    wait_until, waits = vty.wait_until, []

    def unlock_and_wait(*arguments):
        waits.append(arguments)
        holder.close()
        return wait_until(*arguments)

    monkeypatch.setattr(vty, "wait_until", unlock_and_wait)
    assert frr.drift(commit(frr, *routes(count))) == []
    assert waits


def test_a_lock_that_stays_is_named(locked, monkeypatch):
    wait_until = vty.wait_until
    monkeypatch.setattr(vty, "wait_until", lambda condition, what, _seconds: wait_until(condition, what, 0))
    with pytest.raises(YangError, match="another program has kept the configuration of FRR's mgmtd locked"):
        commit(locked[0], *routes(1))
