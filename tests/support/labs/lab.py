"""The lab, for tests: any topology, commands, pings, captures and configuration without Ansible."""

import contextlib
import functools
import json
import os
import shlex
import signal
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab import channel
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.errors import LabError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import client, twin_topology
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.topology import (
    ALL_DAEMONS,
    Host,
    Node,
    Router,
    Server,
    Topology,
)
from support.harness import agent, waiting

__all__ = ["ALL_DAEMONS", "Host", "Lab", "LabError", "Node", "Router", "Server", "Topology", "booted", "wait_for"]

RELEASE = os.environ.get("NVO3_LAB_RELEASE") or (Path(__file__).parents[2] / "default-release").read_text().strip()


wait_for = functools.partial(waiting.wait_for, pause=0.3)  # the pause leaves the guest's one core to the nodes


def at_once(work, items):
    items = list(items)
    with ThreadPoolExecutor(max(1, min(len(items), 32))) as pool:
        return list(pool.map(work, items))


class Process:
    """A command in the lab. `stdout` and `stderr` grow while it runs; `status` is set when it ends."""

    def __init__(self, lab, name, command, stdin=""):
        if isinstance(command, str):
            command = ["sh", "-c", command] if set(command) & set("|&;<>$`*(\n") else shlex.split(command)
        self.title = f"{name}: {shlex.join(command)}"
        self.status = self._failure = None
        self._output = {channel.STDOUT: bytearray(), channel.STDERR: bytearray()}
        self._channel = lab.open("run", name=name, command=command)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        with contextlib.suppress(OSError):
            if stdin:
                self._channel.send(channel.STDIN, stdin.encode() if isinstance(stdin, str) else stdin)
            self._channel.send(channel.STDIN, b"")

    @property
    def stdout(self):
        return self._output[channel.STDOUT].decode(errors="replace")

    @property
    def stderr(self):
        return self._output[channel.STDERR].decode(errors="replace")

    def _read(self):
        try:
            with self._channel:
                while (frame := self._channel.receive())[0] != channel.MESSAGE:
                    self._output[frame[0]] += frame[1]
                self.status = channel.decode(frame[1])["status"]
        except (OSError, LabError) as error:
            self._failure = error

    def wait(self, seconds=120):
        self._reader.join(seconds)
        if self._reader.is_alive():
            self._signal(signal.SIGKILL)
            raise AssertionError(f"{self.title} still ran after {seconds} s\n{self.stdout}{self.stderr}")
        if self._failure:
            raise LabError(f"{self.title}: {self._failure}")
        return self

    def wait_for_output(self, text, seconds=120):
        what = f"{text!r} from {self.title}"
        wait_for(lambda: text in self.stdout + self.stderr or not self._reader.is_alive(), what, seconds, pause=0.02)
        assert text in self.stdout + self.stderr, f"{self.title} ended: {self._failure}\n{self.stdout}{self.stderr}"

    def stop(self, number=signal.SIGINT):
        self._signal(number)
        return self.wait()

    def _signal(self, number):
        with contextlib.suppress(OSError):
            self._channel.send_message({"signal": number})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Capture(Process):
    """tcpdump. `packets` has one line of `tcpdump -enn` for each packet so far."""

    @property
    def packets(self):
        return [line for line in self.stdout.replace("\n\t", " ").splitlines() if line]

    def wait_for_packets(self, count=1, seconds=60):
        wait_for(lambda: len(self.packets) >= count, f"{count} packets in {self.title}", seconds, pause=0.02)
        return self.packets


class SteadyPing(Process):
    """After `stop`, `sent` counts the requests up to the last one answered, and `lost` lists those with no answer."""

    def stop(self, number=signal.SIGINT):
        if self.status is None:
            # Without a fresh answer, a loss that lasts until the end would look like requests still in flight.
            answered = self.stdout.count("bytes from")
            wait_for(lambda: self.stdout.count("bytes from") > answered, f"an answer to {self.title}", 60, pause=0.05)
        super().stop(number)
        replies = [line for line in self.stdout.splitlines() if "bytes from" in line]
        numbers = {int(line.split("icmp_seq=")[1].split()[0]) for line in replies}
        self.sent, self.duplicates = max(numbers), len(replies) - len(numbers)
        self.lost = sorted(set(range(1, self.sent)) - numbers)
        return self


class Lab(client.Lab):
    """A running lab. `Lab(directory)` also attaches to one that `lab_up` started."""

    def build(self, *members, links=(), wait=True):
        """Replace everything in the lab. `wait` is for the agents."""
        self.apply(Topology())
        return self.add(*members, links=links, wait=wait)

    def build_fabric(self, fabric, daemons=("bgpd",)):
        """Replace everything with the twin of a loaded fabric, as `lab_up` would start it."""
        self.apply(Topology())
        return self.recable(fabric, daemons)

    def recable(self, fabric, daemons=("bgpd",)):
        """Become the twin of another fabric. Nodes that are in both keep running, with their configuration."""
        twin = twin_topology.topology(fabric, daemons)
        self.apply(twin)
        (self.dir / "hosts.json").write_text(json.dumps(twin_topology.listing(fabric)))
        return self._await_agents(twin.members)

    def add(self, *members, links=(), wait=True):
        now = self.topology
        self.apply(Topology((*now.members, *members), (*now.links, *map(tuple, links))))
        return self._await_agents(members if wait else ())

    def remove(self, *names):
        self.apply(self.topology.without(names))

    def _await_agents(self, members):
        for member in members:
            if isinstance(member, Node) and member.agent:
                self.await_agent(member.name)
        return self

    def spawn(self, name, command, stdin=""):
        return Process(self, name, command, stdin)

    def run(self, name, command, stdin="", seconds=120):
        """Run a list of words, or a line of shell, to its end. The result has `status`, `stdout` and `stderr`."""
        return self.spawn(name, command, stdin).wait(seconds)

    def sh(self, name, command, stdin="", seconds=120):
        """The output of a command that must succeed."""
        done = self.run(name, command, stdin, seconds)
        assert done.status == 0, f"{done.title} gave {done.status}\n{done.stdout}{done.stderr}"
        return done.stdout

    def json(self, name, command):
        return json.loads(self.sh(name, command))

    def vty(self, name, daemon, command):
        """Ask one FRR daemon directly, which is many times quicker than vtysh. JSON is decoded."""
        with self._socket(name, f"/run/frr/{daemon}.vty") as connection:
            for line in ("enable", command):
                connection.sendall(line.encode() + b"\0")
                reply = b""
                while reply[-4:-1] != b"\0\0\0":
                    chunk = connection.recv(1 << 20)
                    assert chunk, f"{daemon} on {name} closed the connection"
                    reply += chunk
        text = reply[:-4].decode()
        assert reply[-1] in (0, 1), f"{daemon} on {name} refused {command!r}: {text}"
        return json.loads(text or "{}") if command.endswith("json") else text

    def ping(self, source, address, *, size=None, seconds=1, options=""):
        """Whether an answer comes within `seconds`. `size` is that of the IP packet, which may not be fragmented."""
        if size:
            options += f" -M do -s {size - (48 if ':' in address else 28)}"
        deadline = time.monotonic() + seconds
        while True:
            done = self.run(source, f"ping -n -q -c 1 -i 0.3 -w {min(seconds, 5)} {options} {address}")
            assert "Usage" not in done.stderr and "invalid" not in done.stderr, done.stderr
            if done.status == 0 or time.monotonic() > deadline:
                return done.status == 0
            time.sleep(0.3)

    def assert_reaches(self, *pairs, size=None, seconds=90):
        """Each (source, address) must answer before the deadline. They are tried side by side."""
        answers = at_once(lambda pair: self.ping(*pair, size=size, seconds=seconds), pairs)
        assert all(answers), f"no answer: {[pair for pair, answer in zip(pairs, answers, strict=True) if not answer]}"

    def assert_silent(self, *pairs, size=None, seconds=1):
        """No (source, address) may answer. Show first that the network has converged, or this proves nothing."""
        answers = at_once(lambda pair: self.ping(*pair, size=size, seconds=seconds), pairs)
        assert not any(answers), f"answered: {[pair for pair, answer in zip(pairs, answers, strict=True) if answer]}"

    def steady_ping(self, source, address, interval=0.05):
        ping = SteadyPing(self, source, f"ping -n -i {interval} {address}")
        ping.wait_for_output("bytes from")
        return ping

    def capture(self, name, interface, expression="", options=""):
        """Start tcpdump, and return once it listens."""
        words = f"tcpdump -enn -l -t --immediate-mode -Z root -s 256 -B 1024 -i {interface} {options}".split()
        capture = Capture(self, name, [*words, expression])
        capture.wait_for_output("listening on")
        return capture

    def netconf(self, name, **options):
        """A `support.harness.agent.Client` on the agent's own socket: as root, and without the management network."""
        return agent.Client(None, connection=self._socket(name, "/run/nvo3d/netconf.sock"), **options)

    def _socket(self, name, path):
        connection = self.open("connect", name=name, path=path)
        try:
            connection.receive_message()
        except LabError:
            connection.socket.close()
            raise
        connection.socket.settimeout(120)
        return connection.socket

    def load(self, name, tree):
        """Replace a node's whole configuration with a Tree. A refusal is a `support.harness.agent.RpcError`."""
        with self.netconf(name) as session:
            source = f"<source><config>{xml_codec.encode(tree)}</config></source>"
            session.rpc(f"<copy-config><target><running/></target>{source}</copy-config>")

    def push(self, configs):
        """Replace the whole configuration of nodes, side by side: {name: a `device_config` config}."""
        trees = {name: catalog.to_tree(config) for name, config in configs.items()}
        at_once(lambda name: self.load(name, trees[name]), trees)

    def service(self, name, action, *services):
        """start, stop, kill or restart nvo3d, sshd, frr or one FRR daemon. Nothing restarts by itself."""
        self.sh(name, ["lab-service", action, *services])
        if "nvo3d" in services and action in ("start", "restart"):
            self.await_agent(name)

    def power_off(self, name):
        """Its neighbours lose carrier. Only its files survive."""
        self.request("power", name=name, on=False)

    def power_on(self, name):
        self.request("power", name=name, on=True)
        self._await_agents(member for member in self.topology.members if member.name == name)

    def reboot(self, name):
        self.power_off(name)
        self.power_on(name)

    def log(self, name):
        """The agent's log."""
        return self.run(name, "cat /var/log/nvo3d.log").stdout

    def diagnostics(self):
        script = """
            tail -n 25 /var/log/nvo3d.log; ip -br address | grep -v '^eth.*DOWN *$'
            for family in 4 6; do ip -$family route show table all proto bgp; done
            [ -e /run/frr/zebra.pid ] && vtysh -c 'show running-config' -c 'show bgp vrf all summary' -c 'show evpn vni'
        """
        parts = [f"kernel\n{self.console()}"]
        for member in self.topology.members:
            if isinstance(member, Node | Router):
                with contextlib.suppress(LabError, AssertionError):
                    parts.append(f"{member.name}\n{self.run(member.name, script, seconds=20).stdout}")
        return "\n".join(f"======== {part}" for part in parts)


def platform(kernel="guest"):
    """NVO3_LAB_KERNEL chooses the guest, uml or qemu, and NVO3_LAB_RELEASE the image's Debian release."""
    if kernel == "guest":
        kernel = os.environ.get("NVO3_LAB_KERNEL", kernel)
    return client.Platform(kernel, RELEASE)


@contextlib.contextmanager
def booted(kernel="guest"):
    """An empty lab, which ends with the block or with this process."""
    with tempfile.TemporaryDirectory(prefix="nvo3-lab-") as directory:
        lab = Lab(Path(directory) / "lab")
        lab.start(platform(kernel), (), lambda text: print(text, file=sys.stderr))
        try:
            yield lab
        finally:
            lab.stop()
