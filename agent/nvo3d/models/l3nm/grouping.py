"""Which VRFs a service has on one node. Running hosts depend on these names: never change them."""

from __future__ import annotations

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.service import Instance, Service
from nvo3d.models.l3nm.core import unsupported
from nvo3d.plan.names import link_name

Groups = dict[str, list[Instance]]
"""The active profiles of each VRF. The first VRF has the L3 VNI; the others exchange routes only within the node."""


def vrf_name(service: Service) -> str:
    return link_name(service.id, prefix="vpn-")


def groups_of(service: Service, host: str) -> Groups:
    """Profiles that are alike share a VRF."""
    groups: list[list[Instance]] = []
    for instance in service.on(host):
        if same := next((group for group in groups if _traits(group[0]) == _traits(instance)), None):
            same.append(instance)
        else:
            groups.append([instance])
    groups.sort(key=lambda group: (not _partner(service, group[0]), group[0].role != "hub-role", _label(group)))
    first, *others = groups
    for group in others:
        if partner := _partner(service, group[0]):
            mine, theirs = _traits(group[0]), _traits(first[0])
            reason = (
                f"needs a VRF of its own, as its {next(name for name in mine if mine[name] != theirs[name])} differs "
                f"from another part of the service on {host}, and it exchanges routes with {partner}. The service has "
                "one L3 VNI, which leads into one VRF of a node; move one of the two parts to another node"
            )
            raise unsupported((group[0].levels[0] if group[0].levels else group[0].node).path, reason)
    names = [vrf_name(service), *(link_name(f"{service.id}/{_label(group)}", prefix="vpn-") for group in others)]
    return dict(zip(names, groups, strict=True))


def _label(group: list[Instance]) -> str:
    return min(f"{one.levels[0]['profile-id'] if one.levels else ''}/{one.node['vpn-node-id']}" for one in group)


def _partner(service: Service, instance: Instance) -> str | None:
    """Another node with which it exchanges routes."""
    for other in service.instances:
        talks = any(instance.hears(other, name) or other.hears(instance, name) for name in instance.families)
        if talks and other.host != instance.host:
            return other.host
    return None


def _traits(one: Instance) -> dict[str, object]:
    policies = {
        name: [holder and holder.data for holder in (family.import_policy, family.export_policy)]
        for name, family in one.families.items()
    }
    return {
        "role": one.role,
        "list of address families": sorted(one.families),
        "set of route targets": {name: (family.imports, family.exports) for name, family in one.families.items()},
        "RD": one.rd and (one.rd.whole, one.rd.suffix),
        "local-as": one.local_as,
        "router-id": one.router_id,
        "policy": policies,
    }
