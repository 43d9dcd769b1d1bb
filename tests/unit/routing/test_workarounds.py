"""The list of workarounds is whole, and each runs only on its releases."""

import os
import re

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.frr.render.dialect import Dialect
from nvo3d.frr.workarounds import registry
from nvo3d.frr.workarounds.interface import Change, Memo
from nvo3d.plan import Plan
from nvo3d.plan.links import Link, Vrf
from nvo3d.plan.routing import Pim, Routing
from support.oracles.reference import ROOT


def test_every_file_is_in_the_registry_and_in_the_manual():
    files = {file.stem for file in (ROOT / "agent/nvo3d/frr/workarounds").glob("[a-z]*.py")} - {"interface", "registry"}
    assert sorted(kind.__module__.rpartition(".")[2] for kind in registry.ALL) == sorted(files)
    assert set(re.findall(r"^\| `(\w+_\w+)` \|", (ROOT / "docs/frr.md").read_text(), re.M)) == files


@pytest.mark.parametrize(
    ("release", "needed", "spared"),
    [((8, 4), "LostRouterMac", "DeletedAdvertisingLink"), ((10, 3), "DeletedAdvertisingLink", "LostRouterMac")],
)
def test_a_hook_reaches_only_the_workarounds_of_the_running_release(monkeypatch, tmp_path, release, needed, spared):
    called = []
    for kind in registry.ALL:
        monkeypatch.setattr(kind, "tend", lambda self, _plan: called.append(type(self).__name__))
    frr = registry.Frr(tmp_path, tmp_path)
    monkeypatch.setattr(frr, "dialect", lambda: Dialect(release))
    registry.Workarounds(frr, None, tmp_path).tend(Plan())
    assert needed in called and spared not in called


def test_a_returning_multicast_vrf_is_refused_beside_other_multicast_even_after_the_agent_restarts(tmp_path):
    def with_pim(*vrfs):
        links = {vrf: Link(vrf, Vrf(table)) for table, vrf in enumerate(vrfs, 1000)}
        return Plan(links, routing=Routing(tuple(map(Pim, vrfs))))

    def started():
        return registry.ReturningMulticastVrf(registry.Frr(tmp_path, tmp_path), None, tmp_path)

    both, one, socket = with_pim("red", "blue"), with_pim("red"), tmp_path / "pimd.vty"
    socket.touch()
    started().after_apply(Change(both, one))
    with pytest.raises(YangError, match="an earlier VRF blue; restart FRR first"):
        started().before_withdraw(Change(one, both))
    os.utime(socket, (0, 0))  # another pimd
    started().before_withdraw(Change(one, both))


def test_a_memo_that_could_not_be_written_is_written_at_the_next_change(tmp_path):
    file = tmp_path / "missing" / "memo.json"
    memo = Memo(file)
    memo.keep({"zebra": (1, 2)})
    file.parent.mkdir()
    memo.keep({"zebra": (1, 2)})
    assert Memo(file).facts == memo.facts == {"zebra": [1, 2]}
