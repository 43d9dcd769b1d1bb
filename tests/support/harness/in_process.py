"""nvo3d's own layers without its socket, for property tests that send many thousand requests."""

import os

from hypothesis import HealthCheck, settings

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.backend import DatastoreOnly
from nvo3d.server import messages
from nvo3d.server.access import User
from nvo3d.server.datastores import Datastores
from nvo3d.server.device import Device
from nvo3d.server.journal import Journal
from nvo3d.server.library import Library
from nvo3d.server.operations import Operations
from nvo3d.server.peers import Peer, Peers
from nvo3d.server.reports import Reports
from nvo3d.server.running import Running
from nvo3d.server.store import Store
from nvo3d.settings import Settings


def examples(count):
    """Seeded and quick, unless FUZZ asks for that many times more examples, and new ones."""
    factor = int(os.environ.get("FUZZ", "0"))
    return settings(
        max_examples=count * max(factor, 1),
        derandomize=not factor,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


class Server:
    def __init__(self, state_dir, backend=None, without=()):
        chosen = Settings(state_dir=state_dir, without=frozenset(without))
        library, peers, device = Library(chosen), Peers(chosen.limits.sessions), Device(backend or DatastoreOnly())
        self.library, self.peers = library, peers
        self.store = Store(state_dir, chosen.revisions)
        self.datastores = Datastores(Running(self.store, device))
        reports = Reports(chosen, library, self.datastores, device, peers)
        self.operations = Operations(library, self.datastores, device, peers, reports, Journal(state_dir))
        self.peer = Peer(1, User("tester", may_read=True, may_write=True), None)

    def answer(self, message):
        """The reply to any bytes. Unlike a session, this lets an unforeseen exception through."""
        rpc = None
        try:
            rpc = messages.parse(message)
            content = self.operations.run(self.peer, messages.operation_of(rpc))
        except YangError as error:
            content = messages.rpc_errors(error, base_1_1=True)
        return messages.reply(rpc, content)

    def rpc(self, operation):
        """The reply's first element, and its error-tag if it has one."""
        reply = messages.parse(self.answer(wrapped(operation)))
        return reply[0], reply.findtext(f".//{{{messages.NETCONF}}}error-tag")


def wrapped(operation):
    return f'<rpc xmlns="{messages.NETCONF}" xmlns:nc="{messages.NETCONF}" message-id="1">{operation}</rpc>'.encode()
