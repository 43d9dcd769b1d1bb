"""The list of workarounds is whole, and each runs only on its releases."""

import re

import pytest

from nvo3d.frr.render.dialect import Dialect
from nvo3d.frr.workarounds import registry
from nvo3d.plan import Plan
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
