"""netconfd, a NETCONF server that we did not write, behind a private sshd on a loopback port."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.endpoint import Endpoint
from support.oracles import reference

# netconfd cannot load OpenConfig.
MODULES = "iana-if-type ietf-interfaces ietf-nvo3-base ietf-vxlan ietf-vpn-common ietf-key-chain ietf-l3vpn-ntw"


@dataclass(frozen=True)
class Netconfd:
    port: int
    folder: Path

    @property
    def endpoint(self):
        key, known = str(self.folder / "client_key"), str(self.folder / "known_hosts")
        return Endpoint("127.0.0.1", self.port, user=getpass.getuser(), key_file=key, known_hosts=known)

    def connect(self, **settings):
        return ssh.connect(replace(self.endpoint, **settings))

    @property
    def host_vars(self):
        """Inventory variables for this server."""
        return {
            "ansible_host": "127.0.0.1",
            "ansible_port": self.port,
            "ansible_user": getpass.getuser(),
            "ansible_connection": "ansible.netcommon.netconf",
            "ansible_private_key_file": str(self.folder / "client_key"),
            "ansible_netconf_ssh_config": str(self.folder / "ssh_config"),
        }

    @property
    def log(self):
        """netconfd's log, which names each RPC when it was started with `debug`."""
        return (self.folder / "netconfd.log").read_text(errors="replace")


def _wait(ready, process, log):
    deadline = time.monotonic() + 120
    while not ready():
        assert process.poll() is None and time.monotonic() < deadline, log.read_text(errors="replace")[-2000:]
        time.sleep(0.02)


def _spawn(stack, command, log, **options):
    with log.open("ab") as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **options)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


@contextmanager
def netconfd(*options, debug=False):
    """Run a server with an empty datastore. `--target=running` among the options makes it running-only."""
    yang = reference.yang_dir()
    with ExitStack() as stack:
        folder = Path(tempfile.mkdtemp(prefix="netconfd"))  # short, since it holds a Unix socket
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        # A socket that is bound but does not listen keeps the port from others, and sshd can still take it.
        holder = stack.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        server = Netconfd(holder.getsockname()[1], folder)
        _write_files(server)
        command = [
            "/usr/sbin/netconfd",
            f"--config={folder}/netconfd.conf",
            f"--port={server.port}",
            f"--ncxserver-sockname={folder}/ncx.sock",
            f"--modpath={yang}/netconfd:{yang}/ietf:/usr/share/yuma/modules",
            *(f"--{name}={folder}" for name in ("home", "datapath")),
            f"--startup={folder}/startup-cfg.xml",
            "--with-url=false",
            f"--superuser={getpass.getuser()}",
            f"--log-level={'debug' if debug else 'info'}",
            *(f"--module={name}" for name in MODULES.split()),
            *(options if any(one.startswith("--target") for one in options) else ("--target=candidate", *options)),
        ]
        log = folder / "netconfd.log"
        daemon = _spawn(stack, command, log, cwd=folder, env={**os.environ, "HOME": str(folder)})
        _wait((folder / "ncx.sock").exists, daemon, log)
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)
        log = folder / "sshd.log"
        sshd = _spawn(stack, ["/usr/sbin/sshd", "-D", "-e", "-f", folder / "sshd_config"], log)
        _wait(lambda: "Server listening" in log.read_text(), sshd, log)
        yield server


def _write_files(server):
    folder = server.folder
    # Without these two, netconfd keeps its state in the real home folder.
    (folder / "startup-cfg.xml").write_text('<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"/>\n')
    (folder / "startup-cfg-txid.txt").write_text("0\n")
    (folder / "netconfd.conf").touch()
    for key in ("host_key", "client_key"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
    host_key = " ".join((folder / "host_key.pub").read_text().split()[:2])
    (folder / "known_hosts").write_text(f"[127.0.0.1]:{server.port} {host_key}\n")
    (folder / "ssh_config").write_text(f"Host *\n  UserKnownHostsFile {folder}/known_hosts\n")
    subsystem = f"/usr/sbin/netconf-subsystem --ncxserver-sockname={server.port}@{folder}/ncx.sock"
    settings = {
        "ListenAddress": f"127.0.0.1:{server.port}",
        "HostKey": folder / "host_key",
        "PidFile": "none",
        "AuthorizedKeysFile": folder / "client_key.pub",
        "AuthenticationMethods": "publickey",
        "UsePAM": "no",
        "StrictModes": "no",
        "DisableForwarding": "yes",
        "MaxStartups": 100,
        "SetEnv": f"HOME={folder}",  # keeps the login shell from reading the user's own rc files
        "Subsystem": f"netconf {subsystem}",
        "ForceCommand": subsystem,
    }
    (folder / "sshd_config").write_text("".join(f"{name} {value}\n" for name, value in settings.items()))
