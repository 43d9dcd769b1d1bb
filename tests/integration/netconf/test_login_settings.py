"""Modules and rollouts log in alike, whatever the inventory and the SSH configuration say."""

import contextlib
import os
import shutil
import socket
import subprocess
import threading
from dataclasses import replace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh, ssh_config
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.endpoint import Endpoint
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import UnreachableError
from ansible_collections.nvo3.fabric.plugins.plugin_utils import inventory
from support.builders import l3vpn as services
from support.harness import agent, playbooks, rollouts

BOTH_WAYS = """
- hosts: all
  gather_facts: false
  tasks:
    - {name: module, nvo3.fabric.nvo3_nve: {state: gathered}}
    - {name: rollout, nvo3.fabric.fabric_rollout: {job: l3vpn}, run_once: true, check_mode: true}
"""
INCLUDING = """
Include {0}/first.d/*.conf {0}/absent
Host leaf1
  Include "{0}/only leaf1"  # with a comment
  User after
Host leaf2
  Include {0}/nested
Host *
  User last
  Port 4
  IdentityFile /last
"""
INCLUDED = {
    "first.d/b.conf": "Host leaf3\n  Port 33\n  User b",
    "first.d/a.conf": "Host leaf3\n  Port 3\n  IdentityFile /three\n",
    "only leaf1": "Port 1\nHost leaf2 leaf4\n  Port 11\n",
    "nested": "Host *\n  include={0}/deepest\n",
    "deepest": "HostName 192.0.2.2\n",
}


def keygen(path, passphrase=""):
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", passphrase, "-f", path], check=True)
    return path


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    with agent.running(tmp_path_factory.mktemp("agent")) as (one,):
        yield one


@pytest.fixture(autouse=True)
def no_usual_keys(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)


@pytest.fixture
def closed_port():
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def started(work, *arguments):
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def hang_up(connection):
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


@contextlib.contextmanager
def turning_one_away(port):
    """A port that hangs up on its first client, and passes the others on."""

    def copy(source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def serve():
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            listener.accept()[0].close()
            while near := stack.enter_context(listener.accept()[0]):
                far = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
                for source, sink in ((near, far), (far, near)):
                    # A thread that outlived its sockets could use their descriptors' next owners.
                    stack.callback(started(copy, source, sink).join)
                for end in (near, far):
                    stack.callback(hang_up, end)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = started(serve)
        try:
            yield listener.getsockname()[1]
        finally:
            hang_up(listener)
            server.join()


def test_both_ways_log_in_with_each_setting_and_a_rollout_warns_of_unchecked_host_keys(node, tmp_path):
    locked = shutil.copy(node.key, tmp_path / "locked")
    subprocess.run(["ssh-keygen", "-q", "-p", "-N", "sesame", "-f", locked], check=True, capture_output=True)
    (tmp_path / "more").write_text(f"Host included\n  HostName 127.0.0.1\n  Port {node.port}\n")
    (tmp_path / "config").write_text(
        f"Include {tmp_path}/more\nHost port\n  HostName 127.0.0.1\n  Port {node.port}\n"
        f"Host *\n  IdentityFile {keygen(tmp_path / 'wrong')}\n  IdentityFile {node.key}\n"
        f"  UserKnownHostsFile {node.known_hosts}\n"
    )
    named = {"ansible_connection": "ansible.netcommon.netconf", "ansible_netconf_ssh_config": f"{tmp_path}/config"}
    direct = named | {"ansible_host": "127.0.0.1", "ansible_port": node.port}
    with turning_one_away(node.port) as limited:
        hosts = {
            "two_keys": direct,
            "port": named,
            "included": named,
            "key_and_password": direct | {"ansible_private_key_file": str(node.key), "ansible_password": "other"},
            "passphrase": direct | {"ansible_private_key_file": str(locked), "ansible_password": "sesame"},
            "rate_limit": node.inventory() | {"ansible_port": limited},
        }
        (tmp_path / "play.yml").write_text(BOTH_WAYS)
        listed = playbooks.write_inventory(tmp_path / "hosts.json", hosts)
        service = services.service("acme", *map(services.node, hosts))
        run = playbooks.play(tmp_path / "play.yml", listed, l3vpn_services=[service])
    assert [one.get("gathered") for one in run.results if one["task"] == "module"] == [[]] * len(hosts), run.output
    assert (run["rollout"]["summary"]["failed"], set(run["rollout"]["summary"]["changed"])) == ({}, set(hosts))
    assert "host keys are not checked for rate_limit, so" in run.flat_output


def test_a_module_follows_delegation_loops_and_the_connection_keyword(node, tmp_path):
    login = {name: value for name, value in node.inventory().items() if name != "ansible_connection"}
    tasks = f"""
    - name: no connection
      nvo3.fabric.nvo3_nve: {{state: gathered}}
    - name: delegated
      nvo3.fabric.nvo3_nve: {{state: gathered}}
      connection: ansible.netcommon.netconf
      delegate_to: elsewhere
      vars: {login}
    - name: looped
      nvo3.fabric.nvo3_nve: {{state: gathered}}
      connection: ansible.netcommon.netconf
      vars: {login | {"ansible_port": "{{ ports[at] }}", "ports": [node.port]}}
      loop: [only]
      loop_control: {{index_var: at}}
    """
    run = playbooks.run_tasks(tasks, tmp_path, {"ansible_host": "127.0.0.1"}, "--connection=local")
    assert "needs ansible_connection: ansible.netcommon.netconf for this host, not local" in run["no connection"]["msg"]
    assert [one.get("gathered") for one in (run["delegated"], *run["looped"]["results"])] == [[], []], run.output


@pytest.mark.parametrize("host", ["leaf1", "leaf2", "leaf3", "leaf4"])
def test_includes_are_read_as_openssh_reads_them(host, tmp_path):
    (tmp_path / "first.d").mkdir()
    for name, text in {"config": INCLUDING, **INCLUDED}.items():
        (tmp_path / name).write_text(text.format(tmp_path))
    printed = subprocess.check_output(["ssh", "-G", "-T", "-F", tmp_path / "config", host], text=True).splitlines()
    theirs = [[line.split()[1] for line in printed if line.split()[0] == name] for name in ("hostname", "port", "user")]
    login = ssh_config.login_for(Endpoint(host, ssh_config=str(tmp_path / "config")))
    assert [[login.endpoint.host], [str(login.endpoint.port)], [login.endpoint.user]] == theirs
    assert login.key_files == [line.split()[1] for line in printed if line.startswith("identityfile ")]


def test_a_relative_include_is_in_the_user_s_ssh_folder_and_one_of_itself_is_refused(node, tmp_path):
    (tmp_path / ".ssh").mkdir()
    (tmp_path / ".ssh/config").write_text("Include config\n")
    with pytest.raises(UnreachableError, match=r"cannot read the SSH configuration .* nest too deeply"):
        ssh.connect(Endpoint("127.0.0.1", node.port, ssh_config="~/.ssh/config"))


def test_netconf_s_port_is_tried_after_that_of_the_ssh_configuration_unless_it_may_be_another_device(
    node, closed_port, tmp_path, monkeypatch
):
    monkeypatch.setattr(ssh_config, "NETCONF_PORT", node.port)
    (tmp_path / "config").write_text(f"Host tunnel\n  HostName 127.0.0.1\nHost *\n  Port {closed_port}\n")
    endpoint = replace(rollouts.agent_endpoints([node])[node.name], port=None, ssh_config=str(tmp_path / "config"))
    ssh.connect(endpoint).end()
    for other in (replace(endpoint, host="tunnel"), replace(endpoint, port=closed_port)):
        with pytest.raises(UnreachableError, match=f"port {closed_port}: .*refused"):
            ssh.connect(other)


def test_a_key_in_its_usual_place_is_tried_after_a_password_and_a_missing_one_is_named(node, tmp_path):
    endpoint = replace(rollouts.agent_endpoints([node])[node.name], key_file="~/absent", password="other")
    with pytest.raises(UnreachableError, match=r"refused the login .*; the private key file ~/absent does not exist"):
        ssh.connect(endpoint)
    (tmp_path / ".ssh").mkdir()
    shutil.copy(node.key, tmp_path / ".ssh/id_ed25519")
    ssh.connect(endpoint).end()


@pytest.mark.parametrize("methods", ["password", "publickey,password"])
def test_a_server_may_want_the_password_alone_or_after_the_key(methods, tmp_path, monkeypatch):
    if os.geteuid() and not os.environ.get("CI"):
        pytest.skip("an sshd that checks passwords needs root")
    usual = agent._sshd_config
    monkeypatch.setattr(agent, "_sshd_config", lambda *all: usual(*all).replace("ods password", f"ods {methods}"))
    with agent.running(tmp_path, password="sesame") as nodes:
        endpoint = rollouts.agent_endpoints(nodes)["node1"]
        with pytest.raises(UnreachableError, match="refused the login"):
            ssh.connect(endpoint)
        ssh.connect(replace(endpoint, password="sesame")).end()


def test_the_key_of_an_awx_network_credential_is_found_inside_the_job_s_container(tmp_path, monkeypatch):
    monkeypatch.setattr(inventory, "_AWX_FILES", str(tmp_path))
    monkeypatch.setenv("ANSIBLE_NET_SSH_KEYFILE", outside := f"{tmp_path}/awx_12_abc/env/tmpkey")
    assert inventory._from_network_credential("private_key_file") == outside
    (tmp_path / "tmpkey").touch()
    assert inventory._from_network_credential("private_key_file") == f"{tmp_path}/tmpkey"
