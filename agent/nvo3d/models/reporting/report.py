"""The state of every model. A part is read from the device only if the request touches it."""

from __future__ import annotations

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema, tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.models import l3nm
from nvo3d.models.observed import Observed
from nvo3d.models.openconfig import routing
from nvo3d.models.reporting import applied, guests, ietf, instances, interfaces

_REPORTERS = (applied.state, ietf.state, interfaces.state, instances.state, guests.state, routing.state, l3nm.state)


def state(config: Tree, seen: Observed) -> Tree:
    found: Tree = {}
    for report in _REPORTERS:
        found = tree.merge(schema.root(), found, report(config, seen))
    return found
