"""The datastore on disk, and commits that are cut short at every line."""

import contextlib
import itertools
import os
import resource
import shutil
import signal
import sqlite3
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree, xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.server import running, store
from nvo3d.server.device import Device
from nvo3d.server.running import Running
from nvo3d.server.store import Store, StoreError
from nvo3d.settings import Settings
from support.harness.in_process import examples
from support.harness.paper_device import REFUSED, VNIS, PaperDevice, key_chain, links, numbers, vnis

SAMPLES = Path(__file__).parent / "samples"


def config(xml):
    return xml_codec.decode(xml_codec.parse(f"<config>{xml}</config>"))


@contextlib.contextmanager
def scratch():
    """A state directory in memory, where a sync costs nothing."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as home:
        Path(home, "state").mkdir()
        yield Path(home, "state")


@contextlib.contextmanager
def started(state_dir, keep=20):
    opened = Store(state_dir, keep)
    try:
        yield Running(opened, Device(PaperDevice(Settings(state_dir=state_dir))))
    finally:
        opened.close()


@pytest.mark.parametrize("version", range(1, store.FORMAT + 1))
def test_the_sample_of_each_format_still_opens_and_takes_commits(version):
    with scratch() as state_dir:
        shutil.copy(SAMPLES / f"format-{version}.db", state_dir / store.FILE_NAME)
        with started(state_dir) as agent:
            assert agent.config == config(vnis(10, 20) + key_chain("sample"))
            history = [(one.id, one.user, one.label, one.outcome) for one in agent.revisions]
            assert history == [
                (1, "alice", "", "confirmed"),
                (2, "bob", "deploy", "confirmed"),
                (3, "bob", "", "rolled-back"),
            ]
            assert numbers(agent.read(agent.revisions[1], before=True)) == {10, 11}
            agent.commit(config(vnis(20)), "carol")
        with started(state_dir) as agent:
            assert agent.config == config(vnis(20))


def by_sql(statement):
    def damage(file):
        with contextlib.closing(sqlite3.connect(file)) as database:
            database.executescript(statement)

    return damage


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda file: file.write_bytes(b""), "empty"),
        (lambda file: file.write_bytes(b"{}" * 999), "not a database"),
        (lambda file: file.write_bytes(file.read_bytes()[:9000]), "malformed"),
        (lambda file: file.write_bytes(file.read_bytes().replace(b"sample", b"simple")), "checksum"),
        (by_sql("DELETE FROM part WHERE document LIKE '%sample%'"), "checksum"),
        (by_sql("DELETE FROM revision"), "no revisions"),
        (by_sql("PRAGMA user_version = 99"), "format 99"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_not_touched(tmp_path, damage, reason):
    file = Path(shutil.copy(SAMPLES / "format-1.db", tmp_path / store.FILE_NAME))
    damage(file)
    damaged = file.read_bytes()
    with pytest.raises(StoreError, match=reason):
        Store(tmp_path, 20).open()
    assert file.read_bytes() == damaged


@examples(60)
@given(st.integers(0, 2**20), st.integers(0, 7))
def test_a_flipped_bit_is_harmless_or_noticed(position, bit):
    data = bytearray((SAMPLES / "format-1.db").read_bytes())
    used = [index for index, byte in enumerate(data) if byte]
    data[used[position % len(used)]] ^= 1 << bit
    with scratch() as state_dir, contextlib.suppress(StoreError):
        (state_dir / store.FILE_NAME).write_bytes(data)
        assert Store(state_dir, 20).open() == config(vnis(10, 20) + key_chain("sample"))


def test_a_commit_writes_only_the_entries_that_it_changes():
    with scratch() as state_dir, started(state_dir) as agent:
        agent.commit(config(vnis(*range(1, 200))), "alice")
        agent.commit(config(vnis(*range(1, 201))), "alice")
        with contextlib.closing(sqlite3.connect(state_dir / store.FILE_NAME)) as database:
            assert database.execute("SELECT count(*) FROM part WHERE born = 2 OR died = 2").fetchone() == (1,)


STEPS = st.tuples(
    st.sampled_from(["commit", "commit", "confirmed", "confirmed", "roll back", "restart"]),
    st.dictionaries(st.sampled_from([1, 2, 3, 4, 5, 6, REFUSED]), st.booleans(), max_size=3),
    st.sampled_from(["", "", "label"]),
)


@examples(40)
@given(st.lists(STEPS, min_size=5, max_size=15))
def test_any_history_reads_back_as_it_was_made(steps):
    with scratch() as state_dir, contextlib.ExitStack() as stack:
        agent = stack.enter_context(started(state_dir, keep=2))
        confirmed, current, pending, made = {}, {}, False, {}
        for action, entries, label in [*steps, ("restart", {}, "")]:
            held = {(n,): {"vni-id": n, "source-nve": "nve1", "protocol-bgp": bgp} for n, bgp in entries.items()}
            wanted = tree.put(config(vnis()), VNIS, held)
            if action == "restart":
                stack.close()
                agent, current, pending = stack.enter_context(started(state_dir, keep=2)), confirmed, False
            elif action == "roll back":
                if pending:
                    agent.roll_back("the test says so")
                current, pending = confirmed, False
            elif REFUSED in entries:
                with pytest.raises(YangError):
                    agent.commit(wanted, "alice", label, confirm=action == "commit")
            elif pending or label or wanted != current or action == "confirmed":
                agent.commit(wanted, "alice", label, confirm=action == "commit")
                made[agent.revisions[-1].id] = (confirmed, wanted)
                current, pending = wanted, action == "confirmed"
                confirmed = confirmed if pending else wanted
            assert (agent.config, links(state_dir)) == (current, numbers(current))
            for one in agent.revisions:
                assert agent.read(one, before=True) == made[one.id][0]
                assert one.outcome == "rolled-back" or agent.read(one, before=False) == made[one.id][1]


OLD, NEW = {1, 2}, {2, 3}


def commit_with_mishap(state_dir, line, mishap):
    """In a child process, commit NEW, and have the mishap strike at the given line of those that the commit runs."""
    lines, watched = itertools.count(), (store.__file__, running.__file__, sys.modules[PaperDevice.__module__].__file__)
    seen = set()

    def trace(frame, event, _):
        place = (frame.f_lineno, frame.f_code, frame.f_back.f_lineno, frame.f_back.f_back.f_back.f_lineno)
        if event == "line" and place not in seen:
            seen.add(place)
            if next(lines) == line:
                mishap()
        return trace if frame.f_code.co_filename in watched else None

    with started(state_dir) as agent:
        wanted = config(vnis(*NEW))
        sys.settrace(trace)
        try:
            agent.commit(wanted, "alice")
        except YangError:
            sys.settrace(None)
            return "refused" if numbers(agent.config) == links(state_dir) == OLD else "half refused"
        sys.settrace(None)
        return "done" if next(lines) > line else "undisturbed"


ENDINGS = ["done", "refused", "undisturbed", "half refused", "crashed"]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(
    ("mishap", "endings"),
    [
        (lambda: os.kill(os.getpid(), signal.SIGKILL), {("killed", "old"), ("killed", "new")}),
        (lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)), {("refused", "old"), ("done", "new")}),
    ],
    ids=["kill -9", "writes fail"],
)
def test_a_mishap_at_any_line_of_a_commit_leaves_the_old_or_the_new_configuration(mishap, endings):
    seen = set()
    for line in itertools.count():
        with scratch() as state_dir:
            with started(state_dir) as agent:
                agent.commit(config(vnis(*OLD)), "alice")
            if not (child := os.fork()):
                ending = "crashed"
                try:
                    ending = commit_with_mishap(state_dir, line, mishap)
                finally:
                    os._exit(ENDINGS.index(ending))
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            ending = "killed" if status == -signal.SIGKILL else ENDINGS[status]
            if ending == "undisturbed":
                break
            with started(state_dir) as agent:
                assert numbers(agent.config) == links(state_dir) in (OLD, NEW)
                seen.add((ending, "old" if numbers(agent.config) == OLD else "new"))
    assert seen == endings
    assert line > 80
