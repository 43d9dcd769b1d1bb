"""A stand-in for someone else's NETCONF server: nvo3d's datastores, less its own operations, with others' habits.

It proves that we cope with a habit as its source describes it, and nothing about the real device.

    with StandIn(tmp_path, Startup(), OneLock()) as server:
        session = server.connect()         # in this process; also fit for `Operator(connect=...)`
        node = server.behind_sshd("pe1")   # for playbooks, with `node.inventory()`
"""

import contextlib
import functools
import itertools
import socket
import tempfile
import threading
from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import UnreachableError
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.session import Session
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.server import messages
from nvo3d.server import session as agent_session
from nvo3d.server.peers import Peer
from nvo3d.settings import Limits
from support.harness import agent, in_process


class Habit:
    """One way in which a server differs from nvo3d."""

    without = ()  # capabilities, as nvo3d's --without names them

    def hello(self, capabilities):
        return capabilities

    def answer(self, server, peer, request, proceed):
        """The content of the reply. `proceed(request)` gives what the server would say without this habit."""
        return proceed(request)


class StandIn:
    """`operations` has the name of each request so far."""

    def __init__(self, directory, *habits):
        self.directory, self.habits, self.operations = directory, habits, []
        without = {"agent", *(name for habit in habits for name in habit.without)}
        (directory / "stand-in").mkdir(parents=True)
        self._server = in_process.Server(directory / "stand-in", without=without)
        self.datastores = self._server.datastores
        self.hello = list(self._server.library.capabilities)
        for habit in habits:
            self.hello = habit.hello(self.hello)
        self._numbers, self._turn, self._stack = itertools.count(1), threading.Lock(), contextlib.ExitStack()

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self._stack.close()

    @property
    def running(self):
        self.datastores.expire()
        return self.datastores.read("running")

    def let_the_timer_run_out(self):
        self.datastores._pending = replace(self.datastores._pending, deadline=0)
        self.datastores.expire()

    def connect(self, _endpoint=None):
        return Session(_Direct(self))

    def behind_sshd(self, name):
        """An `agent.Agent` that has the port, the keys and the inventory variables, but no process."""
        node = agent.Agent(self.directory, name, self._stack.enter_context(tempfile.TemporaryDirectory()))
        listener = self._stack.enter_context(socket.create_server(str(node.socket), family=socket.AF_UNIX))
        self._stack.callback(listener.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=self._accept, args=(listener,), daemon=True).start()
        self._stack.enter_context(agent._sshd(self.directory, [node], None))
        return node

    def admit(self, connection=None):
        peer = Peer(next(self._numbers), self._server.peer.user, connection)
        self._server.peers.admit(peer)
        return peer

    def leave(self, peer):
        self.datastores.leave(peer)
        self._server.peers.remove(peer)

    def run(self, peer, request):
        proceed = functools.partial(self._server.operations.run, peer)
        for habit in reversed(self.habits):
            proceed = functools.partial(habit.answer, self, peer, proceed=proceed)
        with self._turn:
            self.datastores.expire()
            self.operations.append(messages.split_tag(request)[1])
            return proceed(request)

    def _accept(self, listener):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._converse, args=(listener.accept()[0],), daemon=True).start()

    def _converse(self, connection):
        with connection:
            peer = self.admit(connection)
            agent_session.Session(peer, self._server.peers, Limits(), self.run).converse(self.hello)
            self.leave(peer)


class _Direct:
    """A transport with no SSH and no framing."""

    def __init__(self, server):
        self._server, self._peer = server, server.admit()
        self.hello, self.server_session_id = server.hello, str(self._peer.id)

    def exchange(self, operation):
        if self._peer.ended:
            raise UnreachableError("the session is closed")
        rpc = messages.parse(in_process.wrapped(operation))
        try:
            content = self._server.run(self._peer, rpc[0])
        except YangError as error:
            content = messages.rpc_errors(error, base_1_1=True)
        return messages.reply(rpc, content)

    def close(self):
        self._peer.ended = True
        self._server.leave(self._peer)
