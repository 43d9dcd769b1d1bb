"""A session over the ansible.netcommon.netconf persistent connection, for the modules of other collections.

Ours open their own, since ncclient takes a warning for an error, and strips the namespaces of some platforms' replies.
"""

from __future__ import annotations

import json

from ansible.module_utils.connection import Connection
from ansible.module_utils.connection import ConnectionError as AnsibleConnectionError

from .errors import UnreachableError
from .session import BASE, Session


class PersistentTransport:
    """Passes requests to the daemon that holds the connection between tasks."""

    def __init__(self, socket_path: str) -> None:
        self._connection = Connection(socket_path)
        try:
            facts = json.loads(self._connection.get_capabilities())
        except AnsibleConnectionError as error:
            raise UnreachableError(f"cannot open a NETCONF session: {error}") from None
        self.hello: list[str] = facts["server_capabilities"]
        self.server_session_id = str(facts.get("session_id", ""))

    def exchange(self, operation: str) -> bytes:
        try:
            # Of netcommon's calls only `rpc` sends our XML as it is and hands back whole rpc-errors.
            return self._connection.rpc(operation).encode()
        except AnsibleConnectionError as error:
            text = str(error).strip()
            if not (text.startswith("<") and "rpc-error" in text):
                raise UnreachableError(f"the NETCONF session broke: {text}") from None
            element = text.partition("?>")[2] if text.startswith("<?xml") else text
            if "rpc-reply" in element.partition(">")[0]:
                return element.encode()
            return f'<rpc-reply xmlns="{BASE}">{element}</rpc-reply>'.encode()

    def close(self) -> None:
        """The connection belongs to Ansible, which keeps it for the next task."""


def connect(socket_path: str) -> Session:
    """Open a session over the connection whose daemon listens at `socket_path`."""
    return Session(PersistentTransport(socket_path))
