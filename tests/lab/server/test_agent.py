"""The server over a real kernel and real logins, judged by packets."""

import pytest
import yaml
from lxml import etree
from ncclient import manager
from ncclient.operations import RPCError

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from support.harness.paper_device import key_chain, refused
from support.labs.lab import Host, Node, wait_for
from support.oracles import reference

KEPT, CHANGED = ("a10", "198.19.10.2"), ("a20", "198.19.20.2")
PORTS = {10: "eth3", 20: "eth4"}


def config(side, vnis):
    own, peer = ("192.0.2.1", "192.0.2.2") if side == "a" else ("192.0.2.2", "192.0.2.1")
    address = {"index": 0, "ipv4": {"addresses": [{"ip": own, "prefix_length": 24}]}}
    return {
        "nvo3_nve": [{"name": "nve1", "nve_ip": own}],
        "nvo3_vni_instance": [
            {"vni_id": n, "source_nve": "nve1", "static_ipv4_peers": [{"peer_ip": peer}]} for n in vnis
        ],
        "oc_interface": [
            {"name": "eth1", "type": "ethernetCsmacd", "mtu": 9000, "subinterfaces": [address]},
            *({"name": PORTS[n], "type": "ethernetCsmacd"} for n in vnis),
        ],
        "oc_network_instance": [
            {
                "name": f"net{n}",
                "type": "L2VSI",
                "interfaces": [{"id": PORTS[n], "interface": PORTS[n]}],
                "evpn": {"evpn_instances": [{"evi": str(n), "vxlan": {"vni": n}}]},
            }
            for n in vnis
        ],
    }


@pytest.fixture(scope="module")
def pair(host_lab):
    hosts = [
        Host(f"{side}{n}", (f"{side}:{port}",), (f"198.19.{n}.{number}/24",))
        for number, side in enumerate("ab", 1)
        for n, port in PORTS.items()
    ]
    return host_lab.build(Node("a"), Node("b"), *hosts, links=[("a:eth1", "b:eth1")])


@pytest.fixture
def net(pair):
    pair.push({side: config(side, PORTS) for side in "ab"})
    pair.assert_reaches(KEPT, CHANGED)
    return pair


def remove_a_network_unconfirmed(net):
    source = f"<source><config>{xml_codec.encode(catalog.to_tree(config('a', [10])))}</config></source>"
    with net.netconf("a") as session:
        session.rpc(f"<copy-config><target><candidate/></target>{source}</copy-config>")
        session.rpc("<commit><confirmed/><persist>token</persist></commit>")
    net.assert_silent(CHANGED)


def test_the_timer_brings_a_network_back_and_the_other_loses_no_packet(net):
    with net.steady_ping(*KEPT, interval=0.01) as ping:
        remove_a_network_unconfirmed(net)
        with net.netconf("a") as session:
            session.rpc(
                "<commit><confirmed/><confirm-timeout>1</confirm-timeout><persist-id>token</persist-id></commit>"
            )
        net.assert_reaches(CHANGED)
    assert ping.lost == []


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_a_restart_inside_the_window_brings_it_back_too(net, ending):
    with net.steady_ping(*KEPT, interval=0.01) as ping:
        remove_a_network_unconfirmed(net)
        net.service("a", ending, "nvo3d")
        net.service("a", "start", "nvo3d")
        net.assert_reaches(CHANGED)
    assert ping.lost == []


def test_a_node_with_a_damaged_datastore_goes_on_forwarding(net):
    file = "/var/lib/nvo3d/datastore.db"
    with net.steady_ping(*KEPT, interval=0.01) as ping:
        net.service("a", "stop", "nvo3d")
        net.sh("a", f"cp {file} /root/good.db && truncate -s 5000 {file}")
        net.sh("a", "lab-service start nvo3d")
        wait_for(lambda: "listens on" in net.log("a").rpartition("stopped")[2], "the agent")
        with net.netconf("a") as session, refused("operation-failed", f"{file} cannot be read"):
            session.config()
        net.sh("a", f"cp /root/good.db {file}")
        net.service("a", "restart", "nvo3d")
    assert ping.lost == []


def test_ssh_logins_get_the_rights_of_their_groups(net):
    port = yaml.safe_load(net.inventory.read_text())["lab"]["hosts"]["a"]["ansible_port"]
    options = {
        "key_filename": str(net.dir / "id_ed25519"),
        "allow_agent": False,
        "look_for_keys": False,
        "timeout": 120,
    }

    def login(user):
        return manager.connect(host="127.0.0.1", port=port, username=user, hostkey_verify=False, **options)

    with login("admin") as admin, login("viewer") as viewer:
        admin.edit_config(f"<config>{key_chain('s3cr3t')}</config>", target="candidate")
        theirs, ours = (session.get_config("candidate").xml for session in (viewer, admin))
        assert ("s3cr3t" in ours, "s3cr3t" in theirs, "md5" in theirs) == (True, False, True)
        with pytest.raises(RPCError, match="user viewer may only read"):
            viewer.discard_changes()
        admin.discard_changes()


def test_libyang_accepts_the_whole_state_of_a_real_node(net):
    with net.netconf("a") as session:
        data = session.rpc("<get/>")[0]
    (read,) = reference.assert_valid("".join(etree.tostring(top, encoding="unicode") for top in data), kind="get")
    assert [one["status"] for one in read["ietf-nvo3-base:nvo3"]["vni-instances"]["vni-instance"]] == ["up", "up"]
