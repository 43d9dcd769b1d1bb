import contextlib

import pytest

from nvo3d.kernel.ledger import Ledger

VERSION_1 = """\
{"version": 1, "network-stack": "boot"}
["eth1", "setting", "MTU", 1500]
["eth1", "address", "192.0.2.1/24", true]
["eth1", "address", "192.0.2.1/24"]
["vx1", "fdb", "00:00:00:00:00:00 peer 192.0.2.2", true]
["vx1"]
"""


@pytest.fixture
def opened(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda identity="boot": stack.enter_context(contextlib.closing(Ledger(tmp_path / "ledger", identity)))


@pytest.mark.parametrize("tail", ["", '["eth2", "sett', "\0\0\xff", "7\n[]\n{}\n"])
def test_a_version_1_file_opens_whatever_a_crash_left_at_its_end(tmp_path, opened, tail):
    (tmp_path / "ledger").write_bytes((VERSION_1 + tail).encode("latin-1"))
    ledger = opened()
    assert (ledger.holders(), ledger.read("eth1", "setting")) == (["eth1"], {"MTU": 1500})
    assert ledger.read("eth1", "address") == {}
    ledger.note("eth2", "setting", "MTU", 9000)
    assert opened().read("eth2", "setting") == {"MTU": 9000}


def test_the_first_value_noted_is_kept(opened):
    ledger = opened()
    ledger.note("eth1", "setting", "description", 'a\n"b')
    ledger.note("eth1", "setting", "description", "later")
    assert opened().read("eth1", "setting") == {"description": 'a\n"b'}


def test_records_of_another_boot_are_ignored(opened):
    opened().note("eth1", "setting", "MTU", 1500)
    assert opened("next boot").holders() == []


def test_the_file_is_private_and_does_not_grow_for_ever(tmp_path, opened):
    ledger = opened()
    for _ in range(1000):
        ledger.note("vx1", "fdb", "entry")
        ledger.forget("vx1")
        ledger.tidy()
    assert len((tmp_path / "ledger").read_text().splitlines()) < 250
    assert (tmp_path / "ledger").stat().st_mode & 0o777 == 0o600
