"""Locks, confirmed commits, revisions and digests, between sessions."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import digest, tree, xml_codec
from support.harness.agent import AGENT, RpcError
from support.harness.paper_device import SLOW, VNIS, in_list, links, numbers, refused, vnis
from support.harness.waiting import wait_for

OWNER = '<owner xmlns="urn:nvo3:fabric:augments">{}</owner>'
DESCRIPTION = '<description xmlns="urn:nvo3:fabric:augments">{}</description>'
PERSIST = "<commit><confirmed/><persist>token</persist></commit>"
CONFIRM = "<commit><persist-id>token</persist-id></commit>"
CANCEL = "<cancel-commit><persist-id>token</persist-id></cancel-commit>"


def revisions(client):
    return list(tree.entries(client.status("<revisions/>"), "revisions/revision"))


def revision(client, number, before=""):
    return numbers(
        xml_codec.decode(client.rpc(f'<get-revision xmlns="{AGENT}"><id>{number}</id>{before}</get-revision>')[0])
    )


def summary(client, owner="fabric:dc1"):
    reply = client.rpc(f'<get-digest xmlns="{AGENT}"><owner>{owner}</owner></get-digest>')
    subjects = [one.text for one in reply.iter(f"{{{AGENT}}}subject")]
    return reply.findtext(f"{{{AGENT}}}owned-digest"), reply.findtext(f"{{{AGENT}}}digest"), subjects


def gets_lock(client, target):
    try:
        client.lock(target)
    except RpcError:
        return False
    return True


@pytest.mark.parametrize("target", ["running", "candidate"])
def test_a_lock_keeps_others_out_and_names_its_holder(node, client, other, target):
    client.lock(target)
    with refused("lock-denied", f"session {client.id} of user {node.user}") as caught:
        other.lock(target)
    assert caught.value.fields["session-id"] == str(client.id)
    for attempt in (lambda: other.edit(vnis(10), target), lambda: other.rpc("<commit/>")):
        with refused("in-use"):
            attempt()
    with refused("in-use"):
        other.rpc("<discard-changes/>" if target == "candidate" else f'<repair xmlns="{AGENT}"/>')
    with refused("operation-failed"):
        other.unlock(target)
    client.unlock(target)
    other.lock(target)


def test_uncommitted_edits_of_another_session_deny_the_lock_and_stay(node, client, other):
    other.edit(vnis(10))
    with refused("lock-denied", f"uncommitted changes by {node.user}"):
        client.lock("candidate")
    assert (numbers(other.config("candidate")), client.config()) == ({10}, {})


@pytest.mark.parametrize("ending", ["unlock", "close", "drop", "kill"])
def test_a_lock_and_its_edits_go_with_the_session(client, other, ending):
    client.lock("candidate")
    client.edit(vnis(10))
    if ending == "drop":
        client.socket.close()
        wait_for(lambda: other.config("candidate") == {}, "the agent to notice")
    elif ending == "kill":
        other.rpc(f"<kill-session><session-id>{client.id}</session-id></kill-session>")
        with pytest.raises(EOFError):
            client.receive()
    else:
        client.rpc("<close-session/>" if ending == "close" else "<unlock><target><candidate/></target></unlock>")
    other.lock("candidate")
    assert other.config("candidate") == {}


def test_a_commit_does_not_undo_an_edit_that_running_got_meanwhile(client, other):
    client.edit(vnis(10))
    other.edit(vnis(20), "running")
    client.rpc("<commit/>")
    assert numbers(client.config()) == {10, 20}


def test_edits_to_an_entry_that_running_has_lost_are_refused_not_dropped(client, other):
    other.edit(vnis(10), "running")
    client.edit(vnis(10, more="<protocol-bgp>true</protocol-bgp>"))
    other.edit(vnis(10, attributes='nc:operation="delete"'), "running")
    with refused("operation-failed", "discard-changes"):
        client.rpc("<commit/>")
    client.rpc("<discard-changes/>")
    assert numbers(client.config("candidate")) == set()


def test_an_unconfirmed_commit_is_rolled_back_on_time_whatever_is_locked(node, client):
    client.edit(vnis(10), "running")
    client.lock("running")
    client.lock("candidate")
    client.edit(vnis(20))
    client.rpc("<commit><confirmed/></commit>")
    assert links(node.state_dir) == {10, 20}
    client.edit(vnis(30))
    client.rpc("<commit><confirmed/><confirm-timeout>1</confirm-timeout></commit>")
    wait_for(lambda: numbers(client.config()) == {10}, "the rollback")
    assert links(node.state_dir) == {10}
    assert revisions(client)[-1]["outcome"] == "rolled-back"


def test_a_follow_up_restarts_the_timer_and_keeps_the_token(client, other):
    client.rpc(PERSIST)
    other.rpc("<commit><confirmed/><confirm-timeout>5000</confirm-timeout><persist-id>token</persist-id></commit>")
    assert 4000 < revisions(client)[-1]["seconds-left"] <= 5000
    other.rpc("<close-session/>")
    client.rpc(CONFIRM)
    assert revisions(client)[-1]["outcome"] == "confirmed"


def test_a_confirmed_commit_without_persist_belongs_to_its_session_and_ends_with_it(node, client, other):
    client.edit(vnis(10))
    client.rpc("<commit><confirmed/></commit>")
    for operation in ("<commit/>", "<cancel-commit/>"):
        with refused("in-use", f"session {client.id}"):
            other.rpc(operation)
    client.socket.close()
    wait_for(lambda: other.config() == {}, "the rollback")
    assert links(node.state_dir) == set()


@pytest.mark.parametrize(("settle", "left"), [(CONFIRM, {10}), (CANCEL, set())])
def test_a_persistent_commit_outlives_its_session_and_obeys_only_its_token(node, client, other, settle, left):
    client.edit(vnis(10))
    client.rpc(PERSIST)
    client.rpc("<close-session/>")
    with refused("lock-denied", "pending"):
        other.lock("running")
    for attempt in (lambda: other.rpc("<commit/>"), lambda: other.edit(vnis(20), "running")):
        with refused("in-use", "persist-id"):
            attempt()
    with refused("invalid-value"):
        other.rpc(settle.replace("token", "tökén"))
    other.rpc(settle)
    assert numbers(other.config()) == links(node.state_dir) == left
    other.lock("running")


def test_the_token_confirms_past_a_hung_sessions_locks_and_without_its_edits(client, other):
    client.lock("running")
    client.lock("candidate")
    client.edit(vnis(10))
    client.rpc(PERSIST)
    client.edit(vnis(20))
    other.rpc(CONFIRM)
    assert (numbers(other.config()), numbers(client.config("candidate"))) == ({10}, {10, 20})


def test_a_confirming_commit_takes_the_edits_of_its_own_session(client, other):
    client.edit(vnis(10))
    client.rpc(PERSIST)
    other.edit(vnis(20))
    other.rpc(CONFIRM)
    assert numbers(other.config()) == revision(other, revisions(other)[-1]["id"]) == {10, 20}


def test_a_later_commit_does_not_revive_a_cancelled_one(client, other):
    client.edit(vnis(), "running")
    client.edit(vnis(10))
    client.rpc(PERSIST)
    other.edit(vnis(20))
    client.rpc(CANCEL)
    other.rpc("<commit/>")
    assert numbers(other.config()) == {20}


def test_revisions_keep_labels_and_both_sides_and_labelled_ones_outlast_the_rest(own_node):
    node = own_node("--revisions=2")
    with node.client() as client:
        client.edit(vnis(1), "running")
        client.edit(vnis(2), options="<default-operation>replace</default-operation>")
        client.rpc(f'<commit><label xmlns="{AGENT}">deploy 1</label></commit>')
        for number in range(3, 9):
            client.edit(vnis(number), "running", "<default-operation>replace</default-operation>")
        client.rpc("<commit/>")
    node.kill()
    node.start()
    with node.client() as client:
        assert [(one["id"], one.get("label")) for one in revisions(client)] == [
            (2, "deploy 1"),
            (6, None),
            (7, None),
            (8, None),
        ]
        assert (revision(client, 2, "<before/>"), revision(client, 2), revision(client, 6, "<before/>")) == (
            {1},
            {2},
            {5},
        )


def test_the_digest_matches_the_clients_and_notices_edits_and_drift(node, client):
    ours = vnis(10, 20, more=OWNER.format("fabric:dc1"))
    client.edit(ours, "running")
    wanted = digest.Digester().of(xml_codec.decode(xml_codec.parse(f"<c>{ours}</c>")), "fabric:dc1")
    owned, whole, drift = summary(client)
    assert (owned, drift) == (wanted, [])
    client.edit(vnis(30, more=OWNER.format("someone")), "running")
    assert summary(client)[0] == wanted
    assert summary(client)[1] != whole
    (node.directory / "links/20").unlink()
    assert summary(client)[2] == ["link 20"]
    client.rpc(f'<repair xmlns="{AGENT}"/>')
    assert (summary(client)[2], links(node.state_dir)) == ([], {10, 20, 30})
    client.edit(vnis(10, more="<protocol-bgp>true</protocol-bgp>"), "running")
    assert summary(client)[0] != wanted


def test_configuration_can_be_read_while_a_commit_is_slow(node, client, other):
    client.edit(vnis(SLOW))
    with ThreadPoolExecutor() as pool:
        commit = pool.submit(client.rpc, "<commit/>")
        try:
            wait_for(lambda: SLOW in links(node.state_dir), "the commit to start")
            assert other.config() == {}
        finally:
            (node.directory / "go").touch()
        commit.result()
    assert numbers(other.config()) == {SLOW}


def test_fifty_sessions_lose_no_update(node, client):
    """Each adds a VNI of its own with no lock, and increments one shared counter under the lock."""
    client.edit(vnis(1, more=DESCRIPTION.format(0)), "running")
    sessions = [node.client() for _ in range(50)]

    def add_and_increment(number):
        with sessions[number] as session:
            session.edit(vnis(100 + number), "running")
            wait_for(lambda: gets_lock(session, "candidate"), "the lock")
            counter = session.config("candidate", f"<filter>{in_list('')}</filter>")
            session.edit(vnis(1, more=DESCRIPTION.format(int(tree.get(counter, VNIS)[1,]["description"]) + 1)))
            session.rpc("<commit/>")

    with ThreadPoolExecutor(50) as pool:
        list(pool.map(add_and_increment, range(50)))
    config = client.config()
    assert tree.get(config, VNIS)[1,]["description"] == "50"
    assert numbers(config) == links(node.state_dir) == {1, *range(100, 150)}
