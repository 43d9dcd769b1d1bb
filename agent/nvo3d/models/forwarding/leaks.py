"""Marks the VRFs whose leaks are `local-only`.

Every node makes such a leak for itself, where a packet enters the fabric. A packet that comes to the receiving VRF from
the fabric, or from another VRF, has therefore had its one leak, and must not follow another.
"""

from __future__ import annotations

from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree, entries, get
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Vrf

_INSTANCES = "openconfig-network-instance:network-instances/network-instance"


def confine(config: Tree, builder: PlanBuilder) -> None:
    vrfs, instances = builder.layout.vrfs, get(config, _INSTANCES, {})
    receivers = {name: sources for name in vrfs if (sources := _local_sources(instances.get((name,), {})))}
    if not receivers:
        return
    l3vnis = {one.instance: one.bridge for one in builder.layout.vnis.values() if one.layer3 and one.bridge}
    givers = {source for sources in receivers.values() for source in sources}
    for name in givers | receivers.keys():
        link = builder.links.get(vrfs.get(name) or "")
        if link and isinstance(link.kind, Vrf):
            entrances = (l3vnis[name],) if name in receivers and name in l3vnis else ()
            kind = replace(link.kind, gives_routes=name in givers, keeps_transit=name in receivers)
            builder.change(link.name, kind=replace(kind, l3vni_links=entrances))


def _local_sources(instance: Tree) -> list[str]:
    """None if the instance also gets routes in another way: other nodes may then send it packets to pass on."""
    policies = instance.get("inter-instance-policies", {})
    imports = entries(policies, "import-instance")
    by_target = get(policies, "import-export-policy/config/import-route-target")
    if (
        by_target
        or get(instance, "config/fallback-network-instance")
        or not all(one.get("local-only") for one in imports)
    ):
        return []
    return [one["name"] for one in imports]
