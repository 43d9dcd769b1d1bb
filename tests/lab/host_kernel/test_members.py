"""Containers, cables and `exec`."""

import os
import pty
import signal
import subprocess

import pytest

from support.labs.lab import Host, LabError, Node, wait_for

BRIDGE = "link add br0 up type bridge\n" + "".join(f"link set eth{n} master br0 up\n" for n in (1, 3, 4))


@pytest.fixture(scope="module", autouse=True)
def _network(lab):
    lab.build(
        Node("a", agent_options=("--datastore-only",)),
        Node("b", agent=False, daemons=()),
        Host("h1", ("a:eth3",), ("192.0.2.1/24",)),
        Host("h2", ("b:eth3",), ("192.0.2.2/24",)),
        links=[("a:eth1", "b:eth1")],
    )
    for node in "ab":
        lab.sh(node, "ip -batch -", BRIDGE)


def execute(lab, *words, **options):
    return subprocess.run([lab.dir / "exec", *words], capture_output=True, timeout=120, **{"input": b"", **options})


def test_exec_passes_on_both_outputs_and_the_status(lab):
    done = execute(lab, "a", "sh", "-c", "hostname; echo oops >&2; exit 3")
    assert (done.returncode, done.stdout, done.stderr) == (3, b"a\n", b"oops\n")


def test_exec_carries_megabytes_both_ways_unchanged(lab):
    data = bytes(range(256)) * 20_000
    assert execute(lab, "h1", "cat", input=data).stdout == data


def test_exec_gives_the_status_of_a_command_that_leaves_its_input_unread(lab):
    assert execute(lab, "h1", "sh", "-c", "exit 7", input=b"x" * 5_000_000).returncode == 7


def test_exec_leaves_the_words_of_a_command_alone(lab):
    assert execute(lab, "a", "printf", "%s|", "$HOME", "a b", "", "é*").stdout.decode() == "$HOME|a b||é*|"


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [(("nobody", "true"), 125, "it has a, b, h1, h2"), (("a", "nonesuch"), 127, "nonesuch"), (("a",), 125, "usage")],
)
def test_exec_says_what_it_cannot_run(lab, words, status, message):
    done = execute(lab, *words)
    assert done.returncode == status
    assert message in done.stderr.decode()


def test_exec_returns_although_a_background_process_holds_its_output(lab):
    assert execute(lab, "h2", "sh", "-c", "sleep 1000 & echo started").stdout == b"started\n"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_command_ends_with_its_exec(lab, number):
    with subprocess.Popen([lab.dir / "exec", "h1", "sleep", "1001"], stdin=subprocess.DEVNULL) as client:
        wait_for(lambda: "sleep 1001" in lab.sh("h1", "ps ax"), "the command to start", pause=0.02)
        client.send_signal(number)
    wait_for(lambda: "sleep 1001" not in lab.sh("h1", "ps ax"), "the command to end", pause=0.02)


def test_exec_gives_a_terminal_to_a_caller_that_has_one(lab):
    ours, theirs = pty.openpty()
    command = ["setsid", "--ctty", "--wait", lab.dir / "exec", "a", "sh", "-c", "tty </dev/tty && test -t 0"]
    try:
        assert subprocess.call(command, stdin=theirs, stdout=theirs, timeout=120) == 0
        assert b"/dev/" in os.read(ours, 100)
    finally:
        os.close(ours)
        os.close(theirs)


def test_the_image_has_the_promised_tools(lab):
    assert len(lab.sh("h1", "which ip bridge ping tcpdump nft vtysh").split()) == 6


def test_nodes_have_no_route_out_and_no_way_to_each_other_through_management(lab):
    routes = lab.json("a", "ip -j route")
    assert [(route["dst"], route["dev"]) for route in routes] == [("100.127.0.0/16", "mgmt0")]
    other = lab.json("b", "ip -j -4 address show mgmt0")[0]["addr_info"][0]["local"]
    lab.assert_reaches(("a", "100.127.0.1"))
    lab.assert_silent(("a", other))


def ssh(lab, *options):
    command = ["ssh", *options, "-F", lab.dir / "ssh_config", "-oBatchMode=yes", "a", "id", "-Gn"]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120)


def test_known_hosts_has_each_nodes_own_key_and_no_other(lab, tmp_path):
    assert ssh(lab).stdout.split() == ["admin", "nvo3d"]
    (port_a, key_a), (_, key_b) = (line.split(" ", 1) for line in (lab.dir / "known_hosts").read_text().splitlines())
    assert key_a != key_b
    (tmp_path / "swapped").write_text(f"{port_a} {key_b}\n")
    assert "Host key verification failed" in ssh(lab, f"-oUserKnownHostsFile={tmp_path}/swapped").stderr


def test_a_host_is_plugged_into_a_spare_port_and_out_again_without_disturbing_others(lab):
    lab.assert_reaches(("h1", "192.0.2.2"))
    with lab.steady_ping("h1", "192.0.2.2", 0.01) as ping:
        for name in ("h3", "h4"):
            lab.add(Host(name, ("a:eth4",), ("192.0.2.3/24",)))
            lab.assert_reaches((name, "192.0.2.2"))
            lab.remove(name)
    assert ping.lost == []


def test_a_member_that_fails_to_start_is_named_and_the_lab_goes_on(lab):
    with pytest.raises(LabError, match="broken"):
        lab.add(Host("broken", ("a:eth4",), ("no address",)))
    lab.add(Host("broken", ("a:eth4",), ("192.0.2.4/24",)))
    lab.assert_reaches(("broken", "192.0.2.2"))
    lab.remove("broken")


def test_an_agent_that_cannot_start_is_reported_with_its_log(lab):
    with pytest.raises(LabError, match="unrecognized arguments: --nonsense"):
        lab.add(Node("c", daemons=(), agent_options=("--nonsense",)))
    lab.remove("c")


def test_a_reboot_keeps_files_and_mac_addresses_and_nothing_else(lab):
    def macs():
        return {link["ifname"]: link["address"] for link in lab.json("a", "ip -j link")}

    before = macs()
    lab.sh("a", "touch /var/kept /run/lost")
    lab.power_off("a")
    wait_for(lambda: "NO-CARRIER" in lab.sh("b", "ip link show eth1"), "the neighbour to lose carrier")
    lab.power_on("a")
    assert macs() == {name: mac for name, mac in before.items() if name != "br0"}
    assert lab.run("a", "ls /var/kept /run/lost").stdout == "/var/kept\n"
    lab.sh("a", "ip -batch -", BRIDGE)
    lab.assert_reaches(("h1", "192.0.2.2"))
    assert ssh(lab).returncode == 0
