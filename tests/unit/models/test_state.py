"""Live facts become state, and only what a request asks for is read."""

from dataclasses import replace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from nvo3d import models
from nvo3d.backend import Wanted
from nvo3d.models.observed import Observed
from nvo3d.plan.links import FLOOD
from nvo3d.plan.live import LiveFdbEntry, LiveLink
from support.builders.translation import HOST, instance, nve, port, tagged, tree_of, vni

VNIS = "ietf-nvo3-base:nvo3/vni-instances/vni-instance"
INSTANCES = "openconfig-network-instance:network-instances/network-instance"
INTERFACES = "openconfig-interfaces:interfaces/interface"
NEAR, FAR = "02:00:00:00:00:01", "02:00:00:00:00:02"
CONFIG = tree_of(
    nve(),
    vni(100, protocol_bgp=True, statistic={"enable": True}),
    vni(200, ("192.0.2.3", 300)),
    port("eth3", subinterfaces=[tagged(10)]),
    instance("lan", "L2VSI", "eth3.10", vni=100),
    instance("default", "DEFAULT_INSTANCE"),
)
ROWS = (
    LiveFdbEntry(FLOOD, "vx100", peer="192.0.2.2", static=True),
    LiveFdbEntry(FLOOD, "vx100", peer="233.252.0.1", static=True),
    LiveFdbEntry(FLOOD, "theirs", peer="192.0.2.9", static=True),
    LiveFdbEntry(FAR, "vx100", peer="192.0.2.2", external=True),
    LiveFdbEntry(FAR, "vx100", bridge="br100", external=True),
    LiveFdbEntry(NEAR, "eth3.10", bridge="br100", age=7),
    LiveFdbEntry("02:00:00:00:00:03", "br100", bridge="br100", local=True),
)


class Kernel:
    """Holds what the plan asks for, and notes which tables are read. It has no neighbours or counters to give."""

    def __init__(self, plan, **changes):
        self.read = set()
        self._links = {
            name: replace(LiveLink(name, index, "", True, True, 1500, master=link.master), **changes.get(name, {}))
            for index, (name, link) in enumerate(plan.links.items(), 1)
            if changes.get(name, {}) is not None
        }

    def links(self):
        self.read.add("links")
        return self._links

    def fdb(self):
        self.read.add("fdb")
        return ROWS

    def peers(self):
        return {(row.link, row.peer): row.vni for row in self.fdb() if row.peer}

    def reachable(self, address):
        return address == "192.0.2.2"

    def tunnel_age(self, source, peer):
        return 5


def state(names, **changes):
    translation = models.Translator().translate(CONFIG, HOST)
    kernel = Kernel(translation.plan, **changes)
    seen = Observed(Wanted(frozenset({f"/{names}"})), translation.plan, translation.layout, HOST, kernel, None)
    return models.state(CONFIG, seen), kernel.read


def test_vni_status_reads_the_links_alone():
    found, read = state(f"{VNIS}/status")
    assert [entry["status"] for entry in tree.entries(found, VNIS)] == ["up", "up"]
    assert read == {"links"}


@pytest.mark.parametrize(
    "damage",
    [{"vx100": None}, {"vx100": {"master": None}}, {"vx100": {"admin_up": False}}, {"br100": {"admin_up": False}}],
)
def test_a_vni_is_down_when_a_link_is_missing_down_or_out_of_its_bridge(damage):
    found, _ = state(f"{VNIS}/status", **damage)
    assert [entry["status"] for entry in tree.entries(found, VNIS)] == ["down", "up"]


def test_peers_are_the_vteps_of_our_own_tunnels_and_need_the_fdb_alone():
    found, read = state("ietf-nvo3-base:vni-peer-infos")
    listed = tree.get(found, "ietf-nvo3-base:vni-peer-infos/peers/peer")
    assert {key: (entry["type"], entry["out-vni-id"]) for key, entry in listed.items()} == {
        (100, "192.0.2.1", "192.0.2.2"): ("dynamic", 100),
        (200, "192.0.2.1", "192.0.2.3"): ("static", 300),
    }
    assert read == {"fdb"}


def test_a_domain_without_a_vlan_still_has_a_mac_table():
    found, _ = state(f"{INSTANCES}/fdb/mac-table")
    rows = tree.get(found, INSTANCES)["lan",]["fdb"]["mac-table"]["entries"]["entry"]
    assert rows.keys() == {(NEAR, 1), (FAR, 1)}
    assert rows[NEAR, 1]["interface"]["interface-ref"]["state"] == {"interface": "eth3", "subinterface": 10}
    assert (rows[NEAR, 1]["state"]["age"], rows[FAR, 1]["state"]["evi"]) == (7, 100)


def test_openconfig_shows_the_remote_vteps_of_an_nvo3_nve():
    found, _ = state(f"{INSTANCES}/connection-points")
    [point] = tree.entries(tree.get(found, INSTANCES)["default",], "connection-points/connection-point")
    peers = tree.entries(point["endpoints"]["endpoint"]["nve1",], "vxlan/endpoint-peers/endpoint-peer")
    assert {one["peer-address"]: (one["state"]["peer-state"], one["state"]["uptime"]) for one in peers} == {
        "192.0.2.2": ("UP", 5 * 10**9),
        "192.0.2.3": ("DOWN", 0),
    }


def test_an_interface_that_has_gone_is_not_present():
    found, _ = state(f"{INTERFACES}/state", eth3=None)
    assert tree.get(found, INTERFACES)["eth3",]["state"]["oper-status"] == "NOT_PRESENT"
