from types import SimpleNamespace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health.change_scope import INSTANCES
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.guests import StrandedGuests
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders.translation import instance, tree_of


def with_a_guest_in_each(paths):
    names = [path.parent.key[0] for path in paths]
    return tree.put({}, INSTANCES, {(name,): {"name": name, "state": {"guest-port": ("tap0",)}} for name in names})


@pytest.mark.parametrize(
    ("planned", "stranded"),
    [({"web": 10}, False), ({"renamed": 10}, False), ({"web": 11}, True), ({}, True)],
)
def test_guests_are_stranded_only_when_their_vni_leaves_the_node(planned, stranded):
    current = tree_of(instance("web", "L2VSI", vni=10), instance("db", "L2VSI", vni=20))
    edited = tree.get(tree_of(*(instance(name, "L2VSI", vni=vni) for name, vni in planned.items())), INSTANCES, {})
    untouched = {("db",): tree.get(current, INSTANCES)["db",]}
    guests, agent = StrandedGuests(), SimpleNamespace(is_agent=True)
    session = SimpleNamespace(capabilities=agent, get=with_a_guest_in_each)
    guests.look("kvm1", session, current, tree.put({}, INSTANCES, edited | untouched))
    assert ("guests: web on kvm1 (tap0). " in (guests.objection(Settings()) or "")) == stranded
