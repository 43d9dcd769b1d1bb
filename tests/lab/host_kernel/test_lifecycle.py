"""lab_up and lab_down, and what they leave behind."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import client, kernels, lifecycle
from support.builders.lab_fabrics import two_leaves
from support.harness import playbooks
from support.labs.lab import Lab, LabError, platform, wait_for


@pytest.fixture
def lab(tmp_path):
    # Deep and with a space: a socket's path is limited to 107 bytes.
    lab = Lab(tmp_path / ("a rather long name " * 6).strip() / "lab")
    yield lab
    lab.stop()


def variables(lab, **more):
    given = {"lab_dir": str(lab.dir), "lab_frr_daemons": ["bgpd"], "lab_release": platform().release or "auto"}
    return "-e", json.dumps(given | more)


def play(name, lab, *arguments, **more):
    run = playbooks.run(f"nvo3.fabric.{name}", {}, *variables(lab, **more), *arguments)
    assert "Traceback" not in run.output
    return run.results[-1]


def processes(lab):
    """The keeper, and all that is in the namespaces that it made, each with its command."""
    table = [line.split(None, 3) for line in subprocess.getoutput("ps -eww -o pid=,ppid=,stat=,args=").splitlines()]
    found = {pid for pid, _, _, command in table if str(lab.dir) in command and "ansible-playbook" not in command}
    while more := {pid for pid, parent, _, _ in table if parent in found} - found:
        found |= more
    return {pid: command for pid, _, _, command in table if pid in found}


def alive(pids):
    return [pid for pid in pids if Path("/proc", pid, "exe").exists()]


def host_network():
    return subprocess.getoutput("ip -br link; ip -br address; ip route show table all; grep -c lab /proc/mounts")


def test_a_lab_comes_up_is_recabled_and_goes_without_a_trace(lab):
    before = host_network()
    assert play("lab_up", lab, "--check", fabric=two_leaves())["changed"]
    assert not lab.dir.exists()

    assert play("lab_up", lab, fabric=two_leaves())["kernel"] == "host"
    (host,) = json.loads((lab.dir / "hosts.json").read_text())
    assert {key: host[key] for key in ("node", "port", "network")} == {"node": "leaf1", "port": "eth3", "network": "n"}
    assert f"inet {host['addresses'][0]}/" in lab.sh(host["name"], "ip address")
    inventory = yaml.safe_load(lab.inventory.read_text())["lab"]
    assert list(inventory["hosts"]) == ["leaf1", "leaf2"]
    assert host_network() == before

    assert not play("lab_up", lab, fabric=two_leaves())["changed"]
    assert "run nvo3.fabric.lab_down first" in play("lab_up", lab, fabric=two_leaves(), lab_kernel="qemu")["msg"]
    lab.sh("leaf2", "touch /run/mark")
    assert play("lab_up", lab, fabric=two_leaves("leaf2:swp9"))["changed"]
    lab.sh("leaf2", "test -e /run/mark && ip link show swp9")

    running = processes(lab)
    assert len(running) > 10
    (lab.dir / "notes.txt").write_text("mine")
    assert play("lab_down", lab)["changed"]
    wait_for(lambda: not alive(running), "the lab's processes to end", pause=0.02)
    assert [path.name for path in lab.dir.iterdir()] == ["notes.txt"]
    assert not lab.stop()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_start_leaves_nothing(lab, number):
    command = [playbooks.BIN / "ansible-playbook", "nvo3.fabric.lab_up", *variables(lab, fabric=two_leaves())]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen(command, **streams, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)) as playbook:
        # The keys are made just before the nodes, and holding the keeper still keeps the start from finishing.
        wait_for((lab.dir / "id_ed25519").exists, "the lab to boot", pause=0.002)
        (keeper,) = (int(pid) for pid, command in processes(lab).items() if ".keeper " in command)
        os.kill(keeper, signal.SIGSTOP)
        running = processes(lab)
        playbook.send_signal(number)
        if number == signal.SIGKILL:
            playbook.wait()
        os.kill(keeper, signal.SIGCONT)
    wait_for(lambda: not alive(running) and not lab.dir.exists(), "the lab to go", pause=0.02)


def up(lab, document, kernel="auto"):
    said = []
    lifecycle.up(lab, loader.load(document), platform(kernel), ["bgpd"], said.append)
    return said


def test_a_start_that_fails_late_leaves_nothing(lab, monkeypatch):
    running = set()

    def refuse(self, name):
        running.update(processes(lab))
        raise LabError("no agent")

    monkeypatch.setattr(client.Lab, "await_agent", refuse)
    with pytest.raises(LabError, match="no agent"):
        up(lab, two_leaves())
    assert running
    wait_for(lambda: not alive(running), "the lab's processes to end", pause=0.02)
    assert not lab.dir.exists()


def test_a_kernel_that_does_not_boot_is_quoted_and_the_next_is_tried(lab, monkeypatch):
    monkeypatch.setattr(kernels, "candidates", lambda *_: ["uml", "host"])
    monkeypatch.setattr(kernels, "kit_recipe", lambda _, release: client.images.container_recipe(release))
    monkeypatch.setattr(kernels, "guest_command", lambda *_: ["sh", "-c", "echo Kernel panic; exit 1"])
    assert "Kernel panic" in "".join(up(lab, two_leaves()))
    assert lab.running_on()["kernel"] == "host"


def test_a_lab_whose_keeper_was_killed_dies_and_can_be_started_again(lab):
    up(lab, two_leaves())
    running, key = processes(lab), (lab.dir / "id_ed25519").read_text()
    lab._keeper.kill()
    wait_for(lambda: not alive(running), "the lab's processes to end", pause=0.02)
    assert "run nvo3.fabric.lab_up" in subprocess.getoutput(f"'{lab.dir}/exec' leaf1 true </dev/null")
    up(lab, two_leaves())
    assert lab.sh("leaf1", "hostname") == "leaf1\n"
    assert (lab.dir / "id_ed25519").read_text() != key


def test_a_users_own_inventory_is_neither_overwritten_nor_removed(lab):
    lab.dir.mkdir(parents=True)
    lab.inventory.write_text("mine")
    with pytest.raises(LabError, match=r"already has inventory\.yml"):
        up(lab, two_leaves())
    lab.stop()
    assert lab.inventory.read_text() == "mine"


def test_a_bad_fabric_is_refused_before_anything_is_made(lab):
    assert "leaf9" in play("lab_up", lab, fabric=two_leaves("leaf9:eth1"))["msg"]
    assert not lab.dir.parent.exists()
