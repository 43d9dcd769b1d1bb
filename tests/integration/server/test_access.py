"""Who may do what, and where secrets must not appear."""

import contextlib
import os
import stat
from pathlib import Path

import pytest

from support.harness.agent import AGENT, NETCONF
from support.harness.paper_device import CRASHES, KEY_CHAIN, NVO3, REFUSED, key_chain, numbers, refused, vnis

NOBODY, WRITERS, READERS, OTHERS = 61000, 61001, 61002, 61003
PASSWORD = "s3cr3t-word"
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")


@as_root
@pytest.mark.parametrize(("gid", "groups"), [(WRITERS, []), (OTHERS, [READERS, WRITERS])])
def test_a_member_of_the_read_write_group_may_commit_and_is_logged(node, gid, groups):
    with node.client_as(NOBODY, gid, groups) as writer:
        writer.edit(vnis(10), "running")
        assert numbers(writer.config()) == {10}
    *_, commit, _, change = node.log().splitlines()
    assert commit.endswith(f"committed by uid {NOBODY}")
    assert change.endswith("added /ietf-nvo3-base:nvo3/vni-instances/vni-instance[vni-id='10']")


@as_root
def test_a_user_in_neither_group_is_told_so_and_learns_nothing(node):
    with node.client_as(NOBODY, OTHERS) as stranger, refused("access-denied", f"neither of the groups {WRITERS}"):
        stranger.config()


@as_root
def test_a_reader_can_change_nothing(node, client):
    with node.client_as(NOBODY, OTHERS, [READERS]) as reader:
        for operation in (
            f"<edit-config><target><candidate/></target><config>{vnis(10)}</config></edit-config>",
            "<copy-config><target><running/></target><source><config/></source></copy-config>",
            "<lock><target><running/></target></lock>",
            "<validate><source><running/></source></validate>",
            "<commit/>",
            "<cancel-commit/>",
            "<discard-changes/>",
            f"<kill-session><session-id>{client.id}</session-id></kill-session>",
            f'<repair xmlns="{AGENT}"/>',
            f'<probe xmlns="{AGENT}"><key>{"0" * 64}</key><node>1</node></probe>',
            f'<ask-hosts xmlns="{AGENT}"><sample>1</sample></ask-hosts>',
            f'<reset-vni-instance-statistic xmlns="{NVO3}"><vni-id>10</vni-id></reset-vni-instance-statistic>',
        ):
            with refused("access-denied", "may only read"):
                reader.rpc(operation)


@as_root
def test_a_reader_can_neither_see_a_secret_nor_test_a_guess(node, client):
    client.edit(key_chain(PASSWORD), "running")
    (newest,) = max(client.status("<revisions/>")["revisions"]["revision"])
    key = f"<key><key-string><keystring>{PASSWORD}</keystring></key-string></key>"
    guess = f'<key-chains xmlns="{KEY_CHAIN}"><key-chain>{key}</key-chain></key-chains>'
    with node.client_as(NOBODY, READERS) as reader:
        for operation in (
            "<get/>",
            "<get-config><source><running/></source></get-config>",
            "<get-config><source><candidate/></source></get-config>",
            f'<get-revision xmlns="{AGENT}"><id>{newest}</id></get-revision>',
        ):
            client.rpc(operation)
            reader.rpc(operation)
            assert (PASSWORD in client.last, PASSWORD in reader.last, "md5" in reader.last) == (True, False, True)
        assert (bool(client.get(guess)), reader.get(guess)) == (True, {})
        before = client.status("<digest/>"), reader.status("<digest/>")
        client.edit(key_chain("another"), "running")
        assert client.status("<digest/>") != before[0]
        assert reader.status("<digest/>") == before[1]


@as_root
def test_readers_cannot_crowd_out_writers(own_node):
    node = own_node("--max-sessions=2")
    with node.client_as(NOBODY, READERS) as first, node.client_as(NOBODY, READERS) as second:
        with refused("resource-denied", "read-only sessions"):
            second.config()
        assert node.config() == first.config() == {}
        first.socket.sendall(b"\n#2000000\n")
        with refused("too-big"):
            first.receive()


def test_no_secret_reaches_the_log_or_an_error(node, client):
    client.edit(key_chain(f"old-{PASSWORD}"), "running")
    client.edit(key_chain(PASSWORD), "running")
    assert node.log().endswith(
        "changed /ietf-key-chain:key-chains/key-chain[name='k']/key[key-id='1']/key-string/keystring\n"
    )
    for bad in (REFUSED, CRASHES):
        with refused("operation-failed", "********"):
            client.edit(vnis(bad) + key_chain(f"new-{PASSWORD}"), "running")
        assert PASSWORD not in client.last
    with refused("malformed-message"):
        client.rpc(f"<a>&{PASSWORD};</a>")
    with node.client(hello=False) as confused:
        confused.send(f'<hello xmlns="{NETCONF}">&{PASSWORD};</hello>')
        with refused("operation-failed"):
            confused.receive()
    assert PASSWORD not in node.log()


def test_a_name_cannot_forge_a_line_of_the_log(node, client):
    client.edit(key_chain("x").replace("<name>k", "<name>k\nINFO forged"), "running")
    assert "k\\nINFO forged" in node.log()
    assert "\nINFO forged" not in node.log()


def test_the_datastore_is_private_and_the_only_listener_is_the_unix_socket(node):
    modes = {file.name: stat.S_IMODE(file.stat().st_mode) for file in (node.state_dir, *node.state_dir.iterdir())}
    assert modes.pop("state") == 0o700
    assert set(modes.values()) == {0o600}
    process = Path(f"/proc/{node.process.pid}")
    held = set()
    for descriptor in (process / "fd").iterdir():
        with contextlib.suppress(FileNotFoundError):  # a session that was just closing
            held.add(os.readlink(descriptor))

    def sockets(table, column):
        return {f"socket:[{line.split()[column]}]" for line in (process / "net" / table).read_text().splitlines()[1:]}

    assert held & sockets("unix", 6)
    assert not held & {one for table in ("tcp", "tcp6", "udp", "udp6") for one in sockets(table, 9)}
