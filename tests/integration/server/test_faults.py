"""Kills, a full disk, a damaged datastore, a failing device, and clients that misbehave."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from support.harness.agent import AGENT, NETCONF, RELAY, RpcError, running
from support.harness.paper_device import CRASHES, REFUSED, SLOW, links, numbers, refused, vnis
from support.harness.waiting import wait_for

PERSIST = "<commit><confirmed/><persist>token</persist></commit>"


def drift(client):
    return [one["detail"] for one in tree.entries(client.status("<drift/>"), "drift/difference")]


def resident(node):
    return int(Path(f"/proc/{node.process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def sessions(client):
    state = client.get("<netconf-state><sessions/></netconf-state>")
    return len(tree.entries(state, "ietf-netconf-monitoring:netconf-state/sessions/session"))


@pytest.mark.parametrize("bad", [REFUSED, CRASHES])
def test_a_commit_that_the_device_fails_leaves_everything_as_it_was(node, client, bad):
    client.edit(vnis(10), "running")
    history = client.status("<revisions/>")["revisions"]["revision"]
    client.edit(vnis(20, bad))
    with refused("operation-failed"):
        client.rpc("<commit/>")
    assert numbers(client.config()) == links(node.state_dir) == {10}
    assert numbers(client.config("candidate")) == {10, 20, bad}
    assert max(client.status("<revisions/>")["revisions"]["revision"]) == max(history)


def test_a_kill_in_mid_commit_ends_on_the_old_configuration(own_node):
    node = own_node()
    with node.client() as client:
        client.edit(vnis(10), "running")
        client.edit(vnis(20, SLOW))
        client.send(f'<rpc xmlns="{NETCONF}" message-id="1"><commit/></rpc>')
        wait_for(lambda: SLOW in links(node.state_dir), "the commit to reach the device")
        node.kill()
    node.start()
    assert numbers(node.config()) == links(node.state_dir) == {10}


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_a_restart_inside_the_confirm_window_rolls_back(own_node, ending):
    node = own_node()
    with node.client() as client:
        client.edit(vnis(10), "running")
        client.edit(vnis(20))
        client.rpc(PERSIST)
    getattr(node, ending)()
    # An agent that is stopped for good must not leave an unconfirmed change in force.
    assert links(node.state_dir) == ({10, 20} if ending == "kill" else {10})
    node.start()
    with node.client() as client:
        assert numbers(client.config()) == links(node.state_dir) == {10}
        assert client.status("<revisions/>")["revisions"]["revision"][2,]["outcome"] == "rolled-back"
        with refused("invalid-value", "rolled back"):
            client.rpc("<commit><persist-id>token</persist-id></commit>")


def test_a_rollback_that_the_device_fails_shows_as_drift_and_is_tried_again(node, client):
    client.edit(vnis(10))
    client.rpc("<commit><confirmed/></commit>")
    (node.directory / "down").touch()
    try:
        client.rpc("<cancel-commit/>")
        assert (client.config(), drift(client)) == ({}, ["could not be restored: FRR is not running"])
    finally:
        (node.directory / "down").unlink()
    wait_for(lambda: not drift(client), "the next try")
    assert links(node.state_dir) == set()


def test_what_is_wrong_with_the_device_is_in_the_agents_state(node, client):
    assert client.status("<health/>") == {}
    (node.directory / "down").touch()
    try:
        (finding,) = client.status("<health/>")["health"]["finding"].values()
    finally:
        (node.directory / "down").unlink()
    assert finding == {"expected": "it is up", "problem": "the device is down", "severity": "failure"}


def test_a_device_that_lost_its_configuration_gets_it_back_unasked(node, client):
    client.edit(vnis(10), "running")
    (node.directory / "links/10").unlink()
    (node.directory / "tended").unlink(missing_ok=True)
    (node.directory / "lost").touch()
    wait_for(lambda: links(node.state_dir) == {10}, "the restore")
    wait_for((node.directory / "tended").exists, "the periodic work")


def test_a_full_disk_refuses_a_commit_but_not_a_confirmation(own_node):
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("needs the right to make a mount namespace")
    node = own_node()
    node.kill()
    mount = 'mount -t tmpfs -o size=512k tmpfs "$0" && exec "$@"'
    node.start(["unshare", "--mount", "sh", "-c", mount, node.state_dir])
    filler = Path(f"/proc/{node.process.pid}/root{node.state_dir}/filler")
    with node.client() as client:
        client.edit(vnis(10))
        client.rpc(PERSIST)
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(bytes(2**20))
        client.rpc("<commit><persist-id>token</persist-id></commit>")
        client.edit(vnis(*range(1000, 1300)))
        with refused("resource-denied", "disk is full"):
            client.rpc("<commit/>")
        assert numbers(client.config()) == links(node.state_dir) == {10}
        filler.unlink()
        client.rpc("<commit/>")
        assert len(links(node.state_dir)) == 301


def test_a_damaged_datastore_is_reported_and_kept_and_the_device_is_left_alone(own_node, tmp_path):
    node = own_node()
    with node.client() as client:
        client.edit(vnis(10), "running")
    node.stop()
    file = node.state_dir / "datastore.db"
    shutil.copy(file, tmp_path / "backup")
    damaged = file.read_bytes().replace(b'"vni-id":10', b'"vni-id":11')
    file.write_bytes(damaged)
    node.start()
    with node.client() as client, refused("operation-failed", f"{file} cannot be read"):
        client.edit(vnis(20), "running")
    assert "checksum" in node.log()
    node.stop()
    assert (file.read_bytes(), links(node.state_dir)) == (damaged, {10})
    shutil.copy(tmp_path / "backup", file)
    node.start()
    assert numbers(node.config()) == {10}


@pytest.mark.parametrize(("shared", "reason"), [("--state-dir", "another nvo3d"), ("--socket", "another server")])
def test_a_second_agent_does_not_take_the_first_ones_place(node, tmp_path, shared, reason):
    places = {"--state-dir": tmp_path / "state", "--socket": node.socket.with_name("second")}
    places[shared] = node.state_dir if shared == "--state-dir" else node.socket
    command = [sys.executable, "-m", "nvo3d", "--datastore-only", *(f"{name}={path}" for name, path in places.items())]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
    assert reason in result.stderr
    assert node.config() == {}


def test_the_relay_says_when_the_agent_is_not_running(tmp_path):
    result = subprocess.run([sys.executable, "-IS", RELAY, "absent"], capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 1
    assert "Is the nvo3d service running?" in result.stderr


def test_the_relay_delivers_the_replies_after_its_input_has_ended(node):
    offer = "<capability>urn:ietf:params:netconf:base:1.0</capability>"
    hello = f'<hello xmlns="{NETCONF}"><capabilities>{offer}</capabilities></hello>'
    request = f'<rpc xmlns="{NETCONF}" message-id="7"><get-digest xmlns="{AGENT}"/></rpc>'
    script = f"{hello}]]>]]>\n" + f"{request}]]>]]>\n" * 20
    result = subprocess.run([sys.executable, "-IS", RELAY, node.socket], input=script, capture_output=True, text=True)
    assert (result.returncode, result.stdout.count("</digest>")) == (0, 20)


@pytest.mark.parametrize(
    ("chunked", "data", "tag"),
    [
        (True, b"\n#4000000000\n", "too-big"),
        (False, b"x" * 5000, "too-big"),
        (True, b"<rpc/>]]>]]>", "malformed-message"),
    ],
    ids=["announced", "sent", "unframed"],
)
def test_a_message_that_cannot_be_taken_ends_the_session_at_once(own_node, chunked, data, tag):
    with own_node("--max-message-bytes=4000").client(chunked=chunked) as client:
        client.socket.sendall(data)
        with refused(tag, "closing the session"):
            client.receive()
        with pytest.raises(EOFError):
            client.receive()


def test_a_session_over_the_limit_is_told_so_and_a_freed_place_is_reused(own_node):
    node = own_node("--max-sessions=2")
    with node.client() as first:
        with node.client(), node.client() as third, refused("resource-denied", "limit of 2 sessions"):
            third.config()
        with node.client():
            assert sessions(first) == 2


@pytest.mark.parametrize("manner", ["says nothing", "stops in mid-message", "reads nothing"])
def test_a_stuck_client_blocks_nobody_and_loses_its_lock(own_node, manner):
    node = own_node("--idle-seconds=1" if manner == "says nothing" else "--stall-seconds=1")

    def attempt(action):
        """With limits this short, a busy machine can make any session late."""
        try:
            with node.client() as client:
                return action(client) or True
        except (RpcError, EOFError, OSError):
            return False

    def get_stuck(client):
        client.lock("running")
        if manner == "stops in mid-message":
            client.socket.sendall(b"\n#100\n<rpc")
        elif manner == "reads nothing":
            for _ in range(40):
                client.send(f'<rpc xmlns="{NETCONF}" message-id="1"><get/></rpc>')
        wait_for(lambda: attempt(lambda other: other.config()), "another session's read")
        wait_for(lambda: attempt(lambda other: other.lock("running")), "the lock")
        client.socket.close()

    wait_for(lambda: attempt(get_stuck), "the stuck session to be closed")
    assert {"says nothing": "no request", "reads nothing": "read nothing"}.get(manner, "stalled") in node.log()


@pytest.fixture
def node_in_memory():
    """Spares a thousand commits their wait for the disk."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as directory, running(directory, ssh=False) as (node,):
        yield node


def test_memory_descriptors_and_the_file_stay_flat_over_1000_commits(node_in_memory):
    node = node_in_memory
    process = Path(f"/proc/{node.process.pid}")

    def commits(first, count):
        for start in range(first, first + count, 50):
            with node.client() as client:
                for number in range(start, start + 50):
                    text = f'<description xmlns="urn:nvo3:fabric:augments">{number}{"x" * 4000}</description>'
                    client.edit(
                        vnis(1000 + number, more=text), "running", "<default-operation>replace</default-operation>"
                    )
                    client.rpc(f'<get-digest xmlns="{AGENT}"/>')
        return resident(node), len(list((process / "fd").iterdir())), (node.state_dir / "datastore.db").stat().st_size

    memory, descriptors, size = commits(0, 100)
    later = commits(100, 1000)
    assert later[0] < memory + 2 * 2**20
    assert later[1] <= descriptors + 1  # the last session may still be closing
    assert later[2] <= size + 65536


def test_the_memory_of_a_huge_message_is_given_back(node, client):
    before = resident(node)
    with refused("unknown-element"):
        client.rpc(f"<get>{'<a/>' * 500_000}</get>")
    wait_for(lambda: resident(node) < before + 16 * 2**20, "the memory to shrink")


def test_systemd_is_told_once_the_socket_is_ready(own_node):
    node = own_node()
    node.kill()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(node.socket.with_name("notify")))
        systemd.settimeout(120)
        node.environment["NOTIFY_SOCKET"] = systemd.getsockname()
        node.launch()
        assert systemd.recv(100) == b"READY=1"
    assert node.config() == {}
