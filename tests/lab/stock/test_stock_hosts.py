"""The manual's way to real hosts, on a whole Debian 12 and a whole Debian 13. The tests follow their life, in order."""

import json
import shlex
import socket
import subprocess
import time

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.agent_setup import drop_ins
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import compiler
from support.harness.waiting import wait_for
from support.labs import stock_images
from support.labs.lab import at_once
from support.labs.machines import Machine, Room

pytestmark = pytest.mark.soak

HEALING_SECONDS = 20
BRIDGED, ROUTED, OTHER_TENANT = "198.19.0.3", "198.19.20.2", "198.19.30.2"
SAFEGUARDS = "ip route show table all proto 110; ip -6 route show table all proto 110; ip rule; nft list tables"
ECHO_REQUEST = bytes.fromhex("0800f7ff00000000")
BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
OFFER = "<capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities>"
HELLO = f'<hello xmlns="{BASE}">{OFFER}</hello>'


def fabric(*more):
    def network(name, vni, gateway, *ports):
        return {"name": name, "vni": vni, "gateways": [gateway], "ports": list(ports), "mtu": 1450}

    web = network("web", 10010, "198.19.0.1/21", "leaf1:vec2", "leaf2:vec2")
    red = {"name": "red", "vni": 50001, "networks": [web, network("db", 10020, "198.19.20.1/24", "leaf2:vec3")]}
    blue = {"name": "blue", "vni": 50002, "networks": [network("app", 10030, "198.19.30.1/24", "leaf2:vec4")]}
    counted = {"nvo3_vni_instance": [{"vni_id": 10010, "statistic": {"enable": True}}]}  # which needs a filter
    return {
        "name": "pair",
        "underlay": {"mtu": 1500},
        "pools": {"asn": "4200000000-4200009999", "loopback": "198.18.0.0/20", "vtep": "198.18.16.0/20"},
        "nodes": [{"name": f"leaf{n}", "id": n, "role": "leaf", "tags": ["all"], "config": counted} for n in (1, 2)],
        "links": [["leaf1:vec1", "leaf2:vec1"]],
        "tenants": [red, blue, *more],
    }


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    with Room(tmp_path_factory.mktemp("stock")) as room:
        stock_images.install_pair(room, ("uplink", "web1"), ("uplink", "web2", "db", "app"))
        room.web = room.host("web1", "198.19.0.2/21", "198.19.0.1")
        room.host("web2", f"{BRIDGED}/21", "198.19.0.1")
        room.host("db", f"{ROUTED}/24", "198.19.20.1")
        room.app = room.host("app", f"{OTHER_TENANT}/24", "198.19.30.1")
        room.fabric_file.write_text(json.dumps(fabric()))
        room.boot()
        yield room


def traffic_returns(room, seconds=HEALING_SECONDS):
    start = time.monotonic()
    for address in (BRIDGED, ROUTED):
        wait_for(lambda: room.web.pings(address, seconds=1), address, seconds + start - time.monotonic())  # noqa: B023
    print(f"MEASURED traffic after {time.monotonic() - start:.1f} s")


def assert_sound(room, seconds=HEALING_SECONDS):
    traffic_returns(room, seconds)
    assert room.app.pings("198.19.30.1")
    for host, address in ((room.web, OTHER_TENANT), (room.app, ROUTED), (room.web, room.machines["leaf1"].address)):
        assert not host.pings(address, seconds=1)
    assert "WARNING" not in room.succeed("verify").output


def test_install_agent_and_deploy_make_stock_systems_forward(room):
    assert room.each("cut -d. -f1 /etc/debian_version; systemctl is-active systemd-udevd; ! test -e /etc/frr") == [
        "12\nactive\n",
        "13\nactive\n",
    ]
    assert room.machines["leaf2"].sh("sysctl -n net.ipv4.conf.default.rp_filter") == "2\n"
    room.each("systemctl enable --now nftables")
    print(room.succeed("install_agent").output)
    room.succeed("deploy")
    assert_sound(room)
    assert room.each("journalctl -u nvo3d | grep -c 'put back' || true") == ["0\n", "0\n"]


def test_udev_starts_no_program_for_the_agents_links(room):
    for link, programs in (("br10010", False), ("vec1", True)):
        queued = room.each(f"udevadm test /sys/class/net/{link} 2>/dev/null")
        assert ["ifupdown-hotplug" in one for one in queued] == [programs] * 2


def test_restarting_the_network_managers_and_sysctl_loses_no_packet_route_or_rule(room):
    before = room.each(SAFEGUARDS)
    with room.web.entered():
        ping = subprocess.Popen(["ping", "-q", "-c80", "-i0.1", ROUTED], stdout=subprocess.PIPE, text=True)
    room.machines["leaf1"].sh("systemctl restart NetworkManager networking; nm-online --wait-for-startup --quiet")
    room.machines["leaf2"].sh("systemctl restart systemd-networkd systemd-networkd-wait-online")
    room.each("systemctl restart systemd-sysctl; udevadm trigger --settle --action=add --subsystem-match=net")
    assert " 0% packet loss" in ping.communicate()[0]
    assert room.each(SAFEGUARDS) == before
    assert room.each("journalctl -u nvo3d | grep 'put back' | grep -v addr_gen_mode || true") == ["", ""]
    assert_sound(room)


def test_the_filters_and_frrs_lines_return_after_the_firewall_and_frr_are_reloaded(room):
    room.each("systemctl reload nftables")
    wait_for(lambda: all("bridge nvo3d" in tables for tables in room.each("nft list tables")), "the filters", 5)
    room.each("apt-get -qq install frr-pythontools; systemctl reload frr")
    assert_sound(room)
    assert all(room.each("journalctl -u nvo3d | grep 'frr-reload has removed'"))


def test_traffic_returns_after_both_kernels_reboot(room):
    at_once(Machine.shut_down, room.machines.values())
    room.boot()
    assert_sound(room)


def test_a_power_cut_in_the_middle_of_a_commit_leaves_the_configuration_before_it(room):
    leaf = room.machines["leaf2"]
    networks = [{"name": f"n{at}", "vni": 20000 + at, "tags": ["all"], "mtu": 1450} for at in range(200)]
    tree = compiler.Compiler(loader.load(fabric({"name": "flat", "networks": networks}))).tree("leaf2")
    source = f"<source><config>{xml_codec.encode(tree)}</config></source>"
    copy = f"<copy-config><target><running/></target>{source}</copy-config>"
    leaf.sh("cat >/run/commit", f'{HELLO}]]>]]><rpc xmlns="{BASE}" message-id="1">{copy}</rpc>]]>]]>')
    commit = "(cat /run/commit; sleep 60) | python3 /opt/nvo3d/current/nvo3d/relay.py >/dev/null"
    with room.network.entered():
        watcher = subprocess.Popen(
            leaf.ssh(f"{commit} & nice -n -20 ip monitor link"), stdout=subprocess.PIPE, text=True
        )
    with watcher:
        assert any("br200" in line for line in watcher.stdout)
        leaf.power_off()
        watcher.kill()
    leaf.power_on()
    leaf.await_boot()
    assert_sound(room)  # in which `verify` compares the stored configuration with the file
    assert "br200" not in leaf.sh("ip -brief link")


@pytest.mark.parametrize("daemon", ["bgpd", "zebra"])
def test_traffic_returns_after_a_daemon_crashes(room, daemon):
    room.each(f"kill -KILL $(cat /run/frr/{daemon}.pid)")
    start = time.monotonic()
    # The kernel may forward for a moment with what the dead daemon left.
    answers = f"vtysh -d {daemon} -c 'show version' >/dev/null 2>&1"
    account = "ps -eo pid,stat,etimes,wchan,args | grep frr; journalctl -n 60 -o short-precise -u frr -u nvo3d"
    waiting = shlex.quote(f"until {answers}; do sleep 0.5; done")
    room.each(f"timeout {HEALING_SECONDS} sh -c {waiting} || ! ({account})")
    print(f"MEASURED {daemon} back after {time.monotonic() - start:.1f} s")
    assert_sound(room, HEALING_SECONDS + start - time.monotonic())


def test_1500_servers_reach_their_gateway(room):
    servers = [f"198.19.{1 + n // 250}.{1 + n % 250}" for n in range(1500)]
    room.web.ip(*(f"address add {one}/21 dev eth0" for one in servers))
    for server in servers:
        with room.web.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP) as ping:
            ping.settimeout(10)
            ping.bind((server, 0))
            ping.sendto(ECHO_REQUEST, ("198.19.0.1", 0))
            assert ping.recv(100)[20] == 0, server  # an echo reply
    leaf = room.machines["leaf1"]
    assert int(leaf.sh("ip -4 neighbour show dev br10010 | grep -c lladdr")) > len(servers)
    room.web.ip(*(f"address del {one}/21 dev eth0" for one in servers))
    leaf.sh("ip neighbour flush dev br10010")


def test_a_neighbour_table_near_its_limit_fails_verify(room):
    leaf = room.machines["leaf1"]
    assert leaf.sh("sysctl -n net.ipv4.neigh.default.gc_thresh3") == "16384\n"
    entry = "neighbour add 198.19.{}.{} dev vec1 lladdr 02:00:00:00:00:99 nud reachable\n"
    leaf.sh("ip -batch -", "".join(entry.format(128 + (n >> 8), n & 255) for n in range(15800)))
    run = room.play("verify", fabric_verify_wait=0)
    leaf.sh("ip neighbour flush to 198.19.128.0/17")
    assert run.status and "the IPv4 neighbour table is near its limit" in run.flat_output, run.output


def test_removal_takes_the_drop_ins_along(room):
    files = f"ls {drop_ins.SYSCTL} {drop_ins.UDEV} {drop_ins.NETWORKD} {drop_ins.NETWORK_MANAGER} || true"
    files += "; grep -c nvo3d /etc/frr/daemons || true"
    assert [len(listing.split()) for listing in room.each(files)] == [5, 4]
    room.succeed("install_agent", agent_state="absent")
    assert room.each(files) == ["0\n", "0\n"]
    traffic_returns(room)
