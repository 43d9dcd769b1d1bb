"""The whole Backend, from configuration to kernel, on a host without FRR."""

import contextlib

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema, tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.backend import Wanted
from nvo3d.frr.apply.applier import Frr
from nvo3d.settings import Settings
from nvo3d.vtep import Vtep

RESET = schema.rpc("ietf-nvo3-base:reset-vni-instance-statistic")


def config(*vnis, **more):
    static = {"source_nve": "nve1", "static_ipv4_peers": [{"peer_ip": "198.18.0.2"}], "statistic": {"enable": True}}
    instances = [{"vni_id": vni, **static} for vni in vnis]
    return catalog.to_tree(
        {"nvo3_nve": [{"name": "nve1", "nve_ip": "192.0.2.1"}], "nvo3_vni_instance": instances, **more}
    )


@contextlib.contextmanager
def started(node, directory):
    with node.namespace.entered():
        vtep = Vtep(Settings(state_dir=directory, node_name="leaf"), Frr(directory, directory / "no-frr"))
        with contextlib.closing(vtep):
            yield vtep


@pytest.fixture
def node(bench):
    return bench.node()


@pytest.fixture
def vtep(node, tmp_path):
    with started(node, tmp_path) as vtep:
        vtep.restore({})
        yield vtep


def test_a_commit_refused_part_way_is_undone_and_the_next_one_works(node, vtep):
    node.namespace.ip("link add theirs type vxlan id 30 dstport 4789")
    untouched = node.state()
    vtep.apply(config(10))
    before = node.state()
    with pytest.raises(YangError, match=r"vni-id='30'.*VNI already exists"):
        vtep.apply(config(20, 30))
    assert (node.state(), vtep.drift(), vtep.needs_restore()) == (before, [], False)
    vtep.apply({})
    assert node.state() == untouched


def test_drift_names_the_configuration_that_is_not_met(node, vtep):
    vtep.apply(config(10))
    node.namespace.ip("link del vx10")
    [drift] = vtep.drift()
    assert (drift.subject, drift.detail) == ("link vx10", "is missing")
    assert "vni-instance[vni-id='10']" in drift.path


def test_a_reset_needs_statistics_to_be_enabled(vtep):
    vtep.apply(config(10))
    assert vtep.call(config(10), RESET, {"vni-id": 10}) == {}
    with pytest.raises(YangError, match="statistics are not enabled for VNI 20"):
        vtep.call(config(10), RESET, {"vni-id": 20})


def test_a_tunnel_is_up_while_there_is_a_route_to_its_peer(node, vtep):
    def status():
        vtep.tend()
        [tunnel] = tree.entries(vtep.state(config(10), Wanted()), "ietf-nvo3-base:tunnel-infos/tunnel-info")
        return tunnel["status"]

    vtep.apply(config(10))
    assert status() == "down"
    node.namespace.ip("route add 198.18.0.2 dev lo")
    assert status() == "up"


def test_peers_are_read_from_flood_and_mac_entries_with_their_own_vnis(node, vtep):
    vtep.apply(config(10, 20))
    entries = (
        "append 00:00:00:00:00:00 dev vx10 dst 198.18.0.3",
        "append 00:00:00:00:00:00 dev vx10 dst 198.18.0.4 vni 99",
        "add 02:00:00:00:00:01 dev vx20 dst 198.18.0.5",
    )
    node.namespace.run("bridge", "-batch", "-", script="".join(f"fdb {entry}\n" for entry in entries))
    peers = tree.entries(vtep.state(config(10, 20), Wanted()), "ietf-nvo3-base:vni-peer-infos/peers/peer")
    assert {(one["vni-id"], one["peer-ip"], one["out-vni-id"]) for one in peers if one["type"] == "dynamic"} == {
        (10, "198.18.0.3", 10),
        (10, "198.18.0.4", 99),
        (20, "198.18.0.5", 20),
    }


def test_a_port_lost_in_a_reboot_holds_up_only_what_uses_it(bench, node, vtep, tmp_path):
    node.ports("eth1")
    node.namespace.ip("address add 203.0.113.1/24 dev eth1")
    endpoint = {"name": "eth1", "vtep_instances": [{"vtep_id": 1, "source_interface": "eth1"}]}
    wanted = config(10, vxlan_vtep=[endpoint])
    vtep.apply(wanted)
    rebooted = bench.node()
    with started(rebooted, tmp_path) as again:
        with pytest.raises(YangError, match="eth1"):
            again.restore(wanted)
        assert "link vx10 up True" in rebooted.state()
        assert again.drift()
        rebooted.ports("eth1")
        rebooted.namespace.ip("address add 203.0.113.1/24 dev eth1")
        again.restore(wanted)
        assert again.drift() == []


def test_a_stored_default_that_linux_cannot_follow_is_restored_and_is_a_warning(node, vtep):
    def warnings():
        return [(one.problem, one.warning) for one in vtep.findings() if "has no effect" in one.problem]

    node.ports("eth1")
    vtep.restore(config(10, ietf_interface=[{"name": "eth1", "type": "ethernetCsmacd", "ipv6": {"forwarding": False}}]))
    [(problem, is_warning)] = warnings()
    assert is_warning and "[name='eth1']/ipv6/forwarding" in problem
    assert vtep.drift() == []
    vtep.apply(config(10))
    assert warnings() == []
