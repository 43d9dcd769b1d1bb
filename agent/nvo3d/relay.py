"""sshd's netconf subsystem: copy bytes between the SSH channel and the agent's socket.

    Subsystem netconf /usr/bin/python3 -IS /path/to/nvo3d/relay.py [SOCKET]

It runs as the user who logged in, which is how the agent learns who that is. It starts once for every session, so it
imports only modules that are built into the interpreter: `socket` and `threading` would double its start-up time.
"""

import _socket
import _thread
import os
import sys

BLOCK = 256 * 1024


def copy(source: int, sink: int) -> None:
    """Copy until either side closes."""
    try:
        while data := memoryview(os.read(source, BLOCK)):
            while data:
                data = data[os.write(sink, data) :]
    except OSError:
        return


def send_requests(agent: _socket.socket) -> None:
    """Pass on the client's bytes, and then the fact that it has gone, so that its locks are released."""
    copy(0, agent.fileno())
    try:
        agent.shutdown(_socket.SHUT_WR)
    except OSError:
        return


def main(path: str) -> int:
    agent = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM)
    try:
        agent.connect(path)
    except OSError as error:
        sys.stderr.write(f"nvo3d does not answer on {path}: {error.strerror}. Is the nvo3d service running?\n")
        return 1
    _thread.start_new_thread(send_requests, (agent,))
    copy(agent.fileno(), 1)
    return 0


if __name__ == "__main__":
    os._exit(main(sys.argv[1] if len(sys.argv) > 1 else "/run/nvo3d/netconf.sock"))
