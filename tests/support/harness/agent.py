"""Real nvo3d processes without a device, behind a private sshd on loopback ports."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import nvo3d
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from nvo3d.server import framing
from support.harness.waiting import wait_for

NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"
AGENT = "urn:nvo3:fabric:agent"
RELAY = Path(nvo3d.__file__).with_name("relay.py")
TESTS = Path(__file__).resolve().parents[2]


class RpcError(Exception):
    """The first rpc-error of a reply. `fields` has the text of all its elements, error-info included."""

    def __init__(self, reply):
        self.reply = reply
        self.fields = {one.tag.rpartition("}")[2]: one.text for one in reply[0].iter()}
        self.tag, self.message = self.fields["error-tag"], self.fields["error-message"]
        super().__init__(f"{self.tag}: {self.message}")


class Client:
    """A bare NETCONF client on the agent's own socket. With `hello=False` it sends nothing by itself."""

    def __init__(self, path, chunked=True, hello=True, connection=None):
        self.socket = connection or socket.socket(socket.AF_UNIX)
        if not connection:
            self.socket.connect(str(path))
        self.socket.settimeout(120)
        self.stream = framing.Unframer(2**31)
        greeting = self.receive()
        self.capabilities = [one.text for one in greeting.iter(f"{{{NETCONF}}}capability")]
        self.id = int(greeting.findtext(f"{{{NETCONF}}}session-id"))
        if hello:
            offer = f"<capability>urn:ietf:params:netconf:base:1.{int(chunked)}</capability>"
            self.send(f'<hello xmlns="{NETCONF}"><capabilities>{offer}</capabilities></hello>')
            self.stream.chunked = chunked

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.socket, contextlib.suppress(OSError, EOFError, RpcError):
            self.rpc("<close-session/>")

    def send(self, message):
        data = message.encode() if isinstance(message, str) else message
        self.socket.sendall(framing.frame(data, chunked=self.stream.chunked))

    def receive(self):
        """The next message. Raises RpcError if it is one, and EOFError once the agent has closed the session."""
        while (message := self.stream.take()) is None:
            try:
                data = self.socket.recv(1 << 18)
            except ConnectionResetError:
                data = b""
            if not data:
                raise EOFError
            self.stream.feed(data)
        self.last = message.decode()
        reply = xml_codec.parse(message)
        if reply.find(f"{{{NETCONF}}}rpc-error") is not None:
            raise RpcError(reply)
        return reply

    def rpc(self, operation):
        self.send(f'<rpc xmlns="{NETCONF}" xmlns:nc="{NETCONF}" message-id="1">{operation}</rpc>')
        return self.receive()

    def edit(self, xml, target="candidate", options=""):
        self.rpc(f"<edit-config><target><{target}/></target>{options}<config>{xml}</config></edit-config>")

    def lock(self, target):
        self.rpc(f"<lock><target><{target}/></target></lock>")

    def unlock(self, target):
        self.rpc(f"<unlock><target><{target}/></target></unlock>")

    def config(self, source="running", options=""):
        return xml_codec.decode(self.rpc(f"<get-config><source><{source}/></source>{options}</get-config>")[0])

    def get(self, subtree):
        return xml_codec.decode(self.rpc(f"<get><filter>{subtree}</filter></get>")[0], state=True)

    def status(self, part=""):
        """The agent's own state."""
        return self.get(f'<agent xmlns="{AGENT}">{part}</agent>').get("nvo3d:agent", {})


class Agent:
    """One nvo3d. `port`, `key` and `known_hosts` are set once it is behind an sshd."""

    def __init__(self, directory, name, sockets, arguments=(), backend=None, environment=None):
        self.name, self.user = name, getpass.getuser()
        self.directory = Path(directory) / name
        self.state_dir = self.directory / "state"
        self.socket = Path(sockets) / f"{name}.sock"
        self.arguments, self.backend, self.environment = list(arguments), backend, dict(environment or {})
        self.process = self.port = self.key = self.known_hosts = None
        self.directory.mkdir(parents=True, exist_ok=True)

    def launch(self, wrapper=()):
        program = ["-m", "nvo3d", "--datastore-only"]
        if self.backend:
            module, _, factory = self.backend.partition(":")
            program = ["-c", f"import {module}, nvo3d.__main__; nvo3d.__main__.main({module}.{factory})"]
        places = ["--socket", self.socket, "--state-dir", self.state_dir, "--node-name", self.name]
        search = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
        self.socket.unlink(missing_ok=True)
        with (self.directory / "log").open("ab") as log:
            self.process = subprocess.Popen(
                [*wrapper, sys.executable, *program, *places, *self.arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {"PYTHONPATH": search} | self.environment,
            )

    def wait(self):
        wait_for(lambda: self.socket.exists() or self.process.poll() is not None, f"{self.name} to start")
        assert self.process.poll() is None, self.log()

    def start(self, wrapper=()):
        self.launch(wrapper)
        self.wait()

    def stop(self):
        self.process.terminate()
        self.process.wait(120)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def log(self):
        return (self.directory / "log").read_text()

    def client(self, **options):
        return Client(self.socket, **options)

    def client_as(self, uid, gid, groups=()):
        """A client with other credentials, which only root can have. A child process connects our socket."""
        connection, path = socket.socket(socket.AF_UNIX), str(self.socket)
        subprocess.run(
            ["true"],
            user=uid,
            group=gid,
            extra_groups=list(groups),
            preexec_fn=lambda: connection.connect(path),
            check=True,
        )
        return Client(self.socket, connection=connection)

    def config(self):
        with self.client() as client:
            return client.config()

    def load(self, tree):
        """Replace the whole configuration."""
        with self.client() as client:
            target = "candidate" if any(":candidate:" in one for one in client.capabilities) else "running"
            source = f"<source><config>{xml_codec.encode(tree)}</config></source>"
            client.rpc(f"<copy-config><target><{target}/></target>{source}</copy-config>")
            if target == "candidate":
                client.rpc("<commit/>")

    def inventory(self):
        """Ansible's variables for this host. Its key is in `known_hosts`, for tests that turn checking on."""
        return {
            "ansible_connection": "ansible.netcommon.netconf",
            "ansible_host": "127.0.0.1",
            "ansible_port": self.port,
            "ansible_user": self.user,
            "ansible_private_key_file": str(self.key),
            "ansible_host_key_checking": False,
            "ansible_python_interpreter": sys.executable,
        }


@contextlib.contextmanager
def running(
    directory, count=1, *, names=None, without=(), arguments=(), backend=None, environment=None, ssh=True, password=None
):
    """Yield a list of agents, called node1, node2 and so on unless `names` is given.

    `backend` is `module:callable`, importable from tests/; it is called with the agent's Settings.
    With `password`, which needs root, sshd takes that and no key.
    """
    arguments = [*arguments, *(f"--without={capability}" for capability in without)]
    with contextlib.ExitStack() as stack:
        # A Unix socket's path is limited to 107 bytes, which pytest's directories can exceed.
        sockets = stack.enter_context(tempfile.TemporaryDirectory(prefix="nvo3d-"))
        os.chmod(sockets, 0o755)
        names = names or [f"node{number}" for number in range(1, count + 1)]
        agents = [Agent(directory, name, sockets, arguments, backend, environment) for name in names]
        for agent in agents:
            stack.callback(agent.kill)
            agent.launch()
        stack.enter_context(behind_sshd(directory, agents if ssh else [], password))
        for agent in agents:
            agent.wait()
        yield agents


@contextlib.contextmanager
def behind_sshd(directory, agents, password=None):
    with contextlib.ExitStack() as stack:
        for first in range(0, len(agents), 16):  # one sshd listens on 16 ports at most
            stack.enter_context(_sshd(Path(directory), agents[first : first + 16], password))
        yield


@contextlib.contextmanager
def _sshd(directory, agents, password):
    for key in (directory / "host_key", directory / "client_key"):
        if not key.exists():
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)
    if os.geteuid() == 0:
        os.makedirs("/run/sshd", exist_ok=True)  # for privilege separation
    config, log = (agents[0].directory / name for name in ("sshd_config", "sshd.log"))
    with contextlib.ExitStack() as stack:
        for agent in agents:
            # A bound socket that does not listen keeps others off the port, yet lets sshd bind it too.
            reservation = stack.enter_context(socket.socket())
            reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            reservation.bind(("127.0.0.1", 0))
            agent.port = reservation.getsockname()[1]
            agent.key, agent.known_hosts = directory / "client_key", directory / "known_hosts"
            with agent.known_hosts.open("a") as known:
                known.write(
                    f"[127.0.0.1]:{agent.port} {' '.join((directory / 'host_key.pub').read_text().split()[:2])}\n"
                )
        config.write_text(_sshd_config(directory, agents, password))
        log.write_text("")
        program = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
        private = _with_password(agents[0], password) if password else []
        # From OpenSSH 9.8 on, a few refused logins shut their address out, and all of ours come from one.
        lenient = [program, "-f", config, "-oPerSourcePenalties=no"]
        command = lenient[:-1] if subprocess.run([*lenient, "-t"], capture_output=True).returncode else lenient
        sshd = subprocess.Popen([*private, *command, "-D", "-E", log], stdin=subprocess.DEVNULL)
        stack.callback(sshd.wait)
        stack.callback(sshd.terminate)
        wait_for(lambda: log.read_text().count("Server listening") == len(agents) or sshd.poll() is not None, "sshd")
        assert sshd.poll() is None, log.read_text()
        yield


def _with_password(agent, password):
    """A command prefix under which the user has this password. Only that command's mount namespace sees it."""
    hashed = subprocess.check_output(["openssl", "passwd", "-6", "-stdin"], input=password.encode()).decode().strip()
    shadow = agent.directory / "shadow"
    shadow.touch(0o600)
    shadow.write_text(f"{agent.user}:{hashed}:::::::\n")
    return [
        "unshare",
        "--mount",
        "--propagation=private",
        "sh",
        "-ec",
        'mount --bind "$0" /etc/shadow; exec "$@"',
        shadow,
    ]


def _sshd_config(directory, agents, password):
    relay = f"{sys.executable} -IS {RELAY}"
    lines = [
        *(f"ListenAddress 127.0.0.1:{agent.port}" for agent in agents),
        f'HostKey "{directory}/host_key"',
        f'AuthorizedKeysFile "{directory}/client_key.pub"',
        f'SetEnv "HOME={directory}"',  # keeps the login shell from reading the user's own files
        f"AllowUsers {agents[0].user}",
        f"AuthenticationMethods {'password' if password else 'publickey'}",
        "PermitRootLogin yes",
        "PidFile none",
        "UsePAM no",
        "StrictModes no",
        "DisableForwarding yes",
        "PermitTTY no",
        "PermitUserRC no",
        "MaxStartups 200",
        f"Subsystem netconf {relay} {agents[0].socket}",
        *(f"Match LocalPort {agent.port}\n  ForceCommand {relay} {agent.socket}" for agent in agents),
    ]
    return "\n".join(lines) + "\n"
