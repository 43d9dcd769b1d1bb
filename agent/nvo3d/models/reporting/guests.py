"""The ports that others have put in the bridges of OpenConfig network instances."""

from __future__ import annotations

from collections import defaultdict

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree, get, put
from nvo3d.models.observed import Observed
from nvo3d.models.openconfig.instances import INSTANCES


def state(config: Tree, seen: Observed) -> Tree:
    if not seen.host.guests or f"/{INSTANCES}/state/guest-port" not in seen.wanted:
        return {}
    ports = defaultdict(list)
    for port, bridge in sorted(seen.host.guests.items()):
        if port not in seen.plan.links:
            ports[bridge].append(port)
    found = {
        (name,): {"name": name, "state": {"guest-port": tuple(guests)}}
        for name, bridge in seen.layout.bridges.items()
        if (guests := ports.get(seen.layout.switch(bridge))) and (name,) in get(config, INSTANCES, {})
    }
    return put({}, INSTANCES, found)
