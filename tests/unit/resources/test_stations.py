"""The agent's MAC tables, as oc_info and trace read them."""

from types import SimpleNamespace

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.views import REPORTS
from nvo3d import models
from nvo3d.backend import Wanted
from nvo3d.models.observed import Observed
from nvo3d.plan.live import LiveFdbEntry, LiveNeighbour
from support.builders.translation import HOST, instance, nve, port, tree_of, vni

NEAR, FAR = "02:00:00:00:00:01", "02:00:00:00:00:02"


def test_a_remote_mac_has_its_vtep_and_its_addresses():
    config = tree_of(nve(), vni(100, protocol_bgp=True), port("eth3"), instance("lan", "L2VSI", "eth3", vni=100))
    kernel = SimpleNamespace(
        fdb=lambda: (
            LiveFdbEntry(FAR, "vx100", peer="192.0.2.2", external=True),
            LiveFdbEntry(FAR, "vx100", bridge="br100", external=True),
            LiveFdbEntry(NEAR, "eth3", bridge="br100"),
        ),
        neighbours=lambda: [LiveNeighbour(one, FAR, "br100", external=True) for one in ("198.19.0.2", "2001:db8::2")],
    )
    made = models.Translator().translate(config, HOST)
    wanted = Wanted(frozenset({"/openconfig-network-instance:network-instances/network-instance/fdb"}))
    state = models.state(config, Observed(wanted, made.plan, made.layout, HOST, kernel, None))
    view = REPORTS["oc_info"].views["mac_table"]
    assert {row["mac_address"]: (row.get("remote_vtep"), row["addresses"]) for row in view.rows(state, [])} == {
        FAR: ("192.0.2.2", ["198.19.0.2", "2001:db8::2"]),
        NEAR: (None, []),
    }
    assert [len(view.selection([], lambda module, agent=agent: agent)) for agent in (True, False)] == [2, 1]
