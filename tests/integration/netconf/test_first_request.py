"""A busy server reads our hello and our first request at once."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import TOP
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from support.harness.netconfd import netconfd


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_netconfd_answers_a_request_that_arrives_with_the_hello(monkeypatch, version):
    exchange_hellos = ssh.SshTransport._post_connect

    def hold_back_the_hello(transport, timeout=None):
        send, held = transport._channel.sendall, []
        transport._channel.sendall = held.append
        exchange_hellos(transport)
        transport._channel.sendall = lambda data: send((held.pop() if held else b"") + data)

    monkeypatch.setattr(ssh.SshTransport, "_post_connect", hold_back_the_hello)
    with netconfd(f"--protocols=netconf{version}") as server, server.connect() as session:
        assert [session.get_config([TOP]) for _ in range(3)] == [{}] * 3
