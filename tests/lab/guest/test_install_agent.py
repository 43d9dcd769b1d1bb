"""install_agent, on Debian under systemd with none of our files. The tests follow one host's life, in order."""

import json
import subprocess

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import compiler
from support.builders.lab_fabrics import two_leaves
from support.harness import playbooks
from support.labs.lab import Host, Node, Server, wait_for

# The lab has no mirror, so one package is taken out of the host and into a repository on its disk.
MAKE_A_PACKAGE_MISSING = """
    mkdir -p /srv/apt/tree/DEBIAN && cd /srv/apt
    dpkg -s dnsmasq-base | grep -E '^(Package|Version|Architecture|Maintainer|Description):' >tree/DEBIAN/control
    tar -cC / usr/sbin/dnsmasq | tar -xC tree; dpkg-deb -Znone --build tree dnsmasq.deb
    { cat tree/DEBIAN/control; echo Filename: ./dnsmasq.deb; stat -c 'Size: %s' dnsmasq.deb
      echo "SHA256: $(sha256sum <dnsmasq.deb | cut -c-64)"; } >Packages
    rm -f /etc/apt/sources.list.d/*; echo 'deb [trusted=yes] file:/srv/apt ./' >/etc/apt/sources.list
    dpkg --purge dnsmasq-base
"""
OURS = "ls -d /opt/nvo3d /var/lib/nvo3d /etc/systemd/system/nvo3d* /etc/systemd/system/*/nvo3d*; grep nvo3d /etc/group"
OPERATORS_SSHD = "systemctl show --property=MainPID ssh; cat /etc/ssh/sshd_config; ls /etc/ssh/sshd_config.d"
FABRIC = loader.load(two_leaves("leaf2:eth3"))
HELLO = (
    '<hello xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><capabilities>'
    "<capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>]]>]]>"
)


@pytest.fixture(scope="module", autouse=True)
def _network(lab):
    lab.build(
        Server("leaf1"),
        Node("leaf2"),
        Host("h1", ("leaf1:eth3",), ("192.0.2.1/24",)),
        Host("h2", ("leaf2:eth3",), ("192.0.2.2/24",)),
        links=[("leaf1:swp1", "leaf2:swp1")],
    )
    await_units(lab, "ssh", "frr")


def await_units(lab, *units):
    def states():
        return lab.run("leaf1", ["systemctl", "is-active", *units]).stdout.split()

    wait_for(lambda: states() == ["active"] * len(units), f"{units} to start", 300, pause=1)


def install(lab, *arguments, **variables):
    """With the inventory that the other playbooks take, whose connection and port are NETCONF's."""
    group = yaml.safe_load(lab.inventory.read_text())["lab_servers"]
    host = group["vars"] | {
        "ansible_connection": "ansible.netcommon.netconf",
        "ansible_port": 830,
        "agent_ssh_port": group["hosts"]["leaf1"]["ansible_port"],
        "agent_read_only_users": ["viewer"],
        "agent_frr_daemons": ["bgpd"],
        "ansible_ssh_pipelining": True,
        "ansible_ssh_timeout": 120,
    }
    run = playbooks.run("nvo3.fabric.install_agent", {"leaf1": host}, "-e", json.dumps(variables), *arguments)
    result = next((one for one in run.results if "Make the agent" in one["task"]), {})
    assert "changes" in result, run.output
    return result


def netconf_login(lab, user, request):
    """The reply to one request through the installed listener."""
    (address,) = [one["local"] for one in lab.json("leaf1", "ip -j -4 address show mgmt0")[0]["addr_info"]]
    port, ssh_port = (lab.request("forward", address=address, port=inside)["port"] for inside in (830, 22))
    login = ["-F", lab.dir / "ssh_config", f"-oHostKeyAlias=[127.0.0.1]:{ssh_port}", f"-p{port}", f"{user}@127.0.0.1"]
    rpc = f'<rpc xmlns="urn:ietf:params:xml:ns:netconf:base:1.0" message-id="1">{request}</rpc>]]>]]>'
    done = subprocess.run(["ssh", *login, "-s", "netconf"], input=HELLO + rpc, capture_output=True, text=True)
    return done.stdout.partition("]]>]]>")[2] or done.stderr


def test_a_host_that_is_not_ready_is_left_alone_and_told_every_fault(lab):
    lab.sh("leaf1", "echo NoSuchOption yes >/etc/ssh/sshd_config.d/typo.conf")
    result = install(lab, agent_users=["nobody-here"])
    lab.sh("leaf1", "rm /etc/ssh/sshd_config.d/typo.conf")
    assert "NoSuchOption" in result["msg"]
    assert "there is no user 'nobody-here'" in result["msg"]
    assert lab.run("leaf1", OURS).stdout == ""


def test_the_port_of_the_operators_sshd_is_never_taken(lab):
    assert "the host's own sshd uses port 22" in install(lab, agent_port=22)["msg"]


def test_check_mode_tells_the_changes_and_makes_none(lab):
    assert "write /etc/systemd/system/nvo3d.service" in install(lab, "--check")["changes"]
    assert lab.run("leaf1", f"{OURS}; grep ^bgpd= /etc/frr/daemons").stdout == "bgpd=no\n"


def test_the_installed_agent_forwards_and_neither_sshd_nor_frr_was_restarted(lab):
    lab.sh("leaf1", ["sh", "-ec", MAKE_A_PACKAGE_MISSING], seconds=300)
    before = lab.sh("leaf1", f"{OPERATORS_SSHD}; cat /run/frr/zebra.pid")
    result = install(lab)
    assert not result.get("failed"), result
    assert result["changes"][0] == "install dnsmasq-base"
    assert lab.sh("leaf1", f"{OPERATORS_SSHD}; cat /run/frr/zebra.pid") == before
    for node in FABRIC.nodes:
        lab.load(node, compiler.Compiler(FABRIC).tree(node))
    lab.assert_reaches(("h1", "192.0.2.2"))


def test_the_login_user_may_write_and_the_read_only_user_may_not(lab):
    lock = "<lock><target><running/></target></lock>"
    assert "<ok/>" in netconf_login(lab, "admin", lock)
    assert "access-denied" in netconf_login(lab, "viewer", lock)


def test_the_hosts_own_rules_on_who_may_log_in_hold_for_netconf(lab):
    lab.sh("leaf1", "echo DenyUsers viewer >/etc/ssh/sshd_config.d/deny.conf")
    assert "Permission denied" in netconf_login(lab, "viewer", "<get/>")


def test_a_second_run_changes_nothing(lab):
    result = install(lab)
    assert (result["changed"], result["changes"]) == (False, [])


def test_an_upgrade_waits_for_a_confirmed_commit(lab):
    lab.sh("leaf1", "cd /opt/nvo3d && cp -al $(readlink current) older && ln -sfn older current")
    with lab.netconf("leaf1") as session:
        session.rpc("<commit><confirmed/><confirm-timeout>600</confirm-timeout></commit>")
        assert "a confirmed commit is waiting" in install(lab)["msg"]
        session.rpc("<commit/>")


def test_neither_a_failed_upgrade_nor_a_good_one_drops_a_packet(lab):
    def running():
        return lab.sh("leaf1", "readlink /opt/nvo3d/current; systemctl is-active nvo3d").split()

    with lab.steady_ping("h1", "192.0.2.2", 0.1) as ping:
        assert "the one before it runs again" in install(lab, agent_options=["--state-dir=/proc/none"])["msg"]
        assert running() == ["older", "active"]
        assert "systemctl restart nvo3d.service" in install(lab)["changes"]
        release, state = running()
    assert ping.lost == []
    assert state == "active"
    assert set(lab.sh("leaf1", "ls /opt/nvo3d").split()) == {"current", release} != {"current", "older"}


def test_the_host_forwards_again_after_a_reboot(lab):
    lab.reboot("leaf1")
    lab.assert_reaches(("h1", "192.0.2.2"), seconds=300)
    await_units(lab, "ssh", "nvo3d", "nvo3d-ssh.socket")


def test_removal_keeps_traffic_and_the_datastore_until_that_is_purged(lab):
    assert install(lab, agent_state="absent")["changed"]
    assert lab.run("leaf1", f"{OURS}; pgrep -f 'm [n]vo3d'; ss -Hltn sport 830").stdout == "/var/lib/nvo3d\n"
    lab.assert_reaches(("h1", "192.0.2.2"))
    assert install(lab, agent_state="absent", agent_purge=True)["changes"] == ["remove /var/lib/nvo3d"]
