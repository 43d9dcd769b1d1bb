"""The transaction against netconfd, which we did not write, and against nvo3d."""

import contextlib
import getpass

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import locks, ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import (
    BusyError,
    RefusedError,
    UnreachableError,
    UnsupportedError,
)
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.transaction import converge
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree, xml_codec
from support.harness import agent, rollouts
from support.harness.netconfd import netconfd

VNIS = "ietf-nvo3-base:nvo3/vni-instances/vni-instance"
PATHS = ["ietf-interfaces:interfaces", "ietf-nvo3-base:nvo3"]


def vnis(*numbers, source="nve1", **options):
    instances = [{"vni_id": number, "source_nve": source, **options} for number in numbers]
    return catalog.to_tree({"nvo3_nve": [{"name": "nve1", "nve_ip": "192.0.2.1"}], "nvo3_vni_instance": instances})


def numbers(session, source="running"):
    return {key[0] for key in tree.get(session.get_config(PATHS, source), VNIS, {})}


def make(session, wanted, **options):
    return converge(session, PATHS, lambda _current: wanted, **options)


NETCONFD = {
    "netconfd": [],
    "netconfd-running": ["--target=running"],
    "netconfd-1.0": ["--protocols=netconf1.0"],  # RFC 4741: no test-only, persist, cancel-commit or remove
}


@pytest.fixture(scope="module", params=[*NETCONFD, "nvo3d", "nvo3d-running"])
def endpoint(request, tmp_path_factory):
    running = request.param.endswith("running")
    with contextlib.ExitStack() as stack:
        if request.param.startswith("netconfd"):
            yield stack.enter_context(netconfd(*NETCONFD[request.param])).endpoint
        else:
            directory = tmp_path_factory.mktemp("agent")
            agents = stack.enter_context(agent.running(directory, without=["candidate"] * running))
            yield rollouts.agent_endpoints(agents)["node1"]


@pytest.fixture(scope="module")
def sessions(endpoint):
    with ssh.connect(endpoint) as first, ssh.connect(endpoint) as second:
        yield first, second


@pytest.fixture
def session(sessions):
    make(sessions[0], vnis(1))
    return sessions[0]


@pytest.fixture
def other(sessions):
    return sessions[1]


@pytest.fixture
def sent(session, monkeypatch):
    operations, request = [], session.request
    monkeypatch.setattr(session, "request", lambda name, *rest: operations.append(name) or request(name, *rest))
    return operations


def edited(session):
    return "candidate" if "candidate" in session.capabilities else "running"


def test_entries_come_and_go(session, other):
    outcome = make(session, vnis(2, 3))
    assert outcome.changed
    assert numbers(other) == {2, 3}
    assert outcome.after == other.get_config(PATHS)


def test_no_change_and_check_mode_only_read(session, sent):
    assert not make(session, vnis(1)).changed
    assert make(session, vnis(2), check=True).changed
    assert sent == ["get-config", "get-config"]


def test_a_default_is_no_change_whether_the_server_hides_it_or_not(session):
    make(session, vnis(1, statistic={"enable": True}))
    for changed in (True, False):
        assert make(session, vnis(1, statistic={"enable": False})).changed is changed
    assert not make(session, vnis(1)).changed


def test_a_refused_edit_leaves_nothing_behind_and_no_lock(session, other):
    with pytest.raises(RefusedError):
        make(session, vnis(1, 2, source="absent"))
    assert numbers(other) == numbers(other, edited(other)) == {1}
    assert make(other, vnis(3), lock_timeout=0).changed


def test_a_held_lock_is_tried_again_and_its_holder_is_named(session, other, sent):
    locks.lock(other, edited(other))
    with pytest.raises(BusyError, match=rf"locked by session \d+ of user {getpass.getuser()}"):
        make(session, vnis(2), lock_timeout=0.2)
    locks.unlock(other, edited(other))
    assert "edit-config" not in sent


def test_a_lock_that_is_released_in_time_is_taken(session, other, monkeypatch):
    locks.lock(other, edited(other))
    monkeypatch.setattr(locks.time, "sleep", lambda _seconds: locks.unlock(other, edited(other)))
    assert make(session, vnis(2), lock_timeout=600).changed


def test_a_change_made_before_the_lock_was_held_is_kept(session, other):
    def plan(current):
        if len(tree.get(current, VNIS)) == 1:
            make(other, vnis(1, 5))
        return vnis(2, *(key[0] for key in tree.get(current, VNIS)))

    converge(session, PATHS, plan)
    assert numbers(session) == {1, 2, 5}


@pytest.mark.parametrize("endpoint", ["netconfd", "nvo3d"], indirect=True)
def test_uncommitted_edits_of_others_are_neither_committed_nor_discarded(session, other):
    other.request("edit-config", f"<target><candidate/></target><config>{xml_codec.encode(vnis(9))}</config>")
    with pytest.raises(BusyError, match="uncommitted"):
        make(session, vnis(2), lock_timeout=0)
    assert (numbers(other), numbers(other, "candidate")) == ({1}, {1, 9})
    other.request("commit")  # netconfd ignores discard-changes from a session without the lock
    assert numbers(session) == {1, 9}


@pytest.mark.parametrize("endpoint", ["netconfd", "netconfd-1.0", "nvo3d"], indirect=True)
def test_a_confirmed_commit_stays_only_if_the_device_still_answers(session, other):
    def silent():
        assert numbers(other) == {2}
        raise UnreachableError("no login")

    with pytest.raises(UnreachableError, match="no login; the change was undone"):
        make(session, vnis(2), confirm_timeout=600, still_answers=silent)
    assert numbers(other) == {1}
    make(session, vnis(3), confirm_timeout=600, still_answers=lambda: None)
    assert make(other, vnis(3, 4), lock_timeout=0).changed


@pytest.mark.parametrize("endpoint", ["netconfd"], indirect=True)
def test_a_missing_model_is_named(session):
    with pytest.raises(UnsupportedError, match="openconfig-interfaces"):
        session.get_config(["openconfig-interfaces:interfaces"])


@pytest.mark.parametrize("endpoint", ["nvo3d"], indirect=True)
def test_a_reply_over_ten_megabytes_is_read(session):
    interfaces = [{"name": f"e{n}", "type": "ethernetCsmacd", "description": "é" * 30_000} for n in range(200)]
    wanted = catalog.to_tree({"ietf_interface": interfaces})
    assert make(session, wanted).after == wanted
