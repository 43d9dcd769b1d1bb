"""Hundreds of datastore-only agents in one process, since as many processes would not fit in memory.

Each has its own datastore, socket and SSH port, and starts with its part of a fabric already committed.
"""

import contextlib
import os
import resource
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile.compiler import Compiler
from nvo3d.backend import DatastoreOnly
from nvo3d.server import memory
from nvo3d.server.daemon import Daemon
from nvo3d.settings import Settings
from support.harness import agent

PROCESSES = 2


@contextlib.contextmanager
def deployed(directory, fabric_file, names):
    """Yield the agents. They have no process of their own to stop."""
    with contextlib.ExitStack() as stack:
        sockets = stack.enter_context(tempfile.TemporaryDirectory(prefix="nvo3d-"))
        agents = [agent.Agent(directory, name, sockets) for name in names]
        crowds = []
        for first in range(PROCESSES):
            command = [sys.executable, "-m", __name__, directory, sockets, fabric_file, *names[first::PROCESSES]]
            environment = os.environ | {"PYTHONPATH": str(agent.TESTS)}
            crowds.append(stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, env=environment)))
            stack.callback(crowds[-1].kill)
        stack.enter_context(agent.behind_sshd(directory, agents))
        for crowd in crowds:
            assert crowd.stdout.readline() == b"ready\n"
        yield agents


def _serve(directory, sockets, fabric_file, *names):
    memory.prepare()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    compiler = Compiler(loader.load_file(Path(fabric_file)))
    for name in names:
        one = agent.Agent(directory, name, sockets)
        daemon = Daemon(Settings(one.socket, one.state_dir, name, datastore_only=True), DatastoreOnly())
        daemon._datastores.running.commit(compiler.tree(name), one.user)
        daemon.start()
    print("ready", flush=True)
    threading.Event().wait()


if __name__ == "__main__":
    _serve(*sys.argv[1:])
