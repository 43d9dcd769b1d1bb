import os
import shutil
import socket
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.endpoint import Endpoint
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import UnreachableError
from support.harness import agent, rollouts

RELAY = """
import os, socket, sys, threading
far = socket.create_connection((sys.argv[1], int(sys.argv[2])))
def back():
    while data := far.recv(65536):
        os.write(1, data)
threading.Thread(target=back, daemon=True).start()
while data := os.read(0, 65536):
    far.sendall(data)
"""


def keygen(path, kind="ed25519"):
    subprocess.run(
        ["ssh-keygen", "-q", "-t", kind, *["-b", "2048"] * (kind == "rsa"), "-N", "", "-f", path], check=True
    )
    return " ".join(path.with_suffix(".pub").read_text().split()[:2])


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    directory = tmp_path_factory.mktemp("agent")
    keygen(directory / "host_key", "rsa")  # the kind whose name differs from that of its signatures
    with agent.running(directory) as (one,):
        yield one


@pytest.fixture
def endpoint(node):
    return rollouts.agent_endpoints([node])[node.name]


def logs_in(endpoint):
    with ssh.connect(endpoint) as session:
        return session.get_config(["ietf-nvo3-base:nvo3"]) == {}


def test_a_known_host_connects_though_its_entry_is_hashed_and_others_are_odd(endpoint, tmp_path):
    known = tmp_path / "known hosts"
    shutil.copy(endpoint.known_hosts, known)
    subprocess.run(["ssh-keygen", "-q", "-H", "-f", known], check=True, capture_output=True)
    odd = f"@cert-authority * {keygen(tmp_path / 'ca')}\n# a b c\n127.0.0.1 ssh-rsa !\n|1|x ssh-rsa AAAA\n"
    known.write_text(odd + known.read_text())
    assert logs_in(replace(endpoint, known_hosts=str(known)))


def test_an_unknown_host_is_refused_unless_checking_is_off(endpoint, tmp_path):
    stranger = replace(endpoint, known_hosts=str(tmp_path / "absent"))
    with pytest.raises(UnreachableError, match=r"host key .*SHA256:.* is not in .*absent"):
        ssh.connect(stranger)
    assert logs_in(replace(stranger, host_key_checking=False))


@pytest.mark.parametrize("kind", ["rsa", "ed25519"])
def test_a_changed_host_key_is_refused(endpoint, tmp_path, kind):
    (tmp_path / "known").write_text(f"[127.0.0.1]:{endpoint.port} {keygen(tmp_path / 'old', kind)}\n")
    with pytest.raises(UnreachableError, match=r"host key .* differs"):
        ssh.connect(replace(endpoint, known_hosts=str(tmp_path / "known")))


def test_a_revoked_host_key_is_refused(endpoint, node, tmp_path):
    line = node.known_hosts.read_text()
    (tmp_path / "known").write_text(f"{line}@revoked {line}")
    with pytest.raises(UnreachableError, match=r"host key .* is not in"):
        ssh.connect(replace(endpoint, known_hosts=str(tmp_path / "known")))


def test_a_refused_login_does_not_show_the_password(endpoint):
    wrong = replace(endpoint, key_file=None, look_for_keys=False, password="hunter2")
    with pytest.raises(UnreachableError, match="refused the login") as caught:
        ssh.connect(wrong)
    assert "hunter2" not in f"{caught.value} {wrong}"


def test_the_ssh_agent_supplies_the_key(endpoint, tmp_path_factory, monkeypatch):
    path = tmp_path_factory.mktemp("a") / "s"
    monkeypatch.setenv("SSH_AUTH_SOCK", str(path))
    with subprocess.Popen(["ssh-agent", "-D", "-a", path], stdout=subprocess.PIPE) as keeper:
        try:
            keeper.stdout.readline()
            subprocess.run(["ssh-add", "-q", endpoint.key_file], check=True)
            assert logs_in(replace(endpoint, key_file=None, look_for_keys=False))
        finally:
            keeper.terminate()


def ssh_config(tmp_path, endpoint, more):
    known = shutil.copy(endpoint.known_hosts, tmp_path / "known hosts")
    (tmp_path / "config").write_text(
        f"Host leaf\n  HostName 127.0.0.1\n{more}\n"
        f'Host *\n  User {endpoint.user}\n  IdentityFile {endpoint.key_file}\n  UserKnownHostsFile "{known}"\n'
    )
    return Endpoint("leaf", endpoint.port, ssh_config=str(tmp_path / "config"), look_for_keys=False)


def test_a_proxy_command_gets_the_inventory_s_port(endpoint, tmp_path):
    (tmp_path / "relay.py").write_text(f"open({str(tmp_path / 'used')!r}, 'w')\n{RELAY}")
    assert logs_in(ssh_config(tmp_path, endpoint, f"  ProxyCommand {sys.executable} {tmp_path}/relay.py %h %p"))
    assert (tmp_path / "used").exists()


def test_a_jump_host_is_used(endpoint, node, tmp_path):
    keys, log = node.key.parent, tmp_path / "log"
    (tmp_path / "sshd").write_text(
        f"HostKey {keys}/host_key\nAuthorizedKeysFile {keys}/client_key.pub\nStrictModes no\nUsePAM no\n"
        f"PermitOpen 127.0.0.1:{endpoint.port}\n"
    )
    sshd = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
    # The jump host is an sshd in inetd mode, so it needs no port of its own.
    more = (
        "  ProxyJump bastion\nHost bastion\n  StrictHostKeyChecking accept-new\n"
        f"  ProxyCommand {sshd} -i -f {tmp_path}/sshd -E {log}"
    )
    assert logs_in(ssh_config(tmp_path, endpoint, more))
    assert "Accepted publickey" in log.read_text()


def test_a_host_that_says_nothing_is_given_up_in_time(endpoint):
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(UnreachableError, match=r"no answer in 0\.2 s"):
        ssh.connect(replace(endpoint, port=mute.getsockname()[1], connect_timeout=0.2))


@pytest.mark.timeout(120)
def test_the_time_also_runs_out_while_the_name_is_looked_up(endpoint, monkeypatch):
    dial, give_up, late = ssh.SshTransport._dial, ssh.SshTransport._give_up, threading.Event()
    monkeypatch.setattr(ssh.SshTransport, "_give_up", lambda self: (give_up(self), late.set()))
    monkeypatch.setattr(ssh.SshTransport, "_dial", lambda self: late.wait() and dial(self))
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(UnreachableError, match=r"no answer in 0\.2 s"):
        ssh.connect(replace(endpoint, port=mute.getsockname()[1], connect_timeout=0.2))


@pytest.mark.parametrize("line", ["Port many", 'UserKnownHostsFile "open', "Unparsable"])
def test_a_faulty_ssh_configuration_is_named(tmp_path, line):
    (tmp_path / "config").write_text(line)
    with pytest.raises(UnreachableError, match="cannot read the SSH configuration"):
        ssh.connect(Endpoint("127.0.0.1", ssh_config=str(tmp_path / "config")))
