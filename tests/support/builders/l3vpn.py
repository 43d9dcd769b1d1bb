"""Short ways to write L3NM services, as the options of l3nm_vpn_service."""

import ipaddress

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import validation


def access(port, *addresses, vlan=None, **options):
    """An access on a port, with provider addresses such as `192.0.2.1/30`. `ipv4` and `ipv6` add to those."""
    entry = {"id": f"{port}.{vlan}" if vlan else port, "interface_id": port}
    if vlan:
        entry["connection"] = {"encapsulation": {"type": "dot1q", "dot1q": {"cvlan_id": vlan}}}
    for address in map(ipaddress.ip_interface, addresses):
        family = f"ipv{address.version}"
        settings = {"local_address": str(address.ip), "prefix_length": address.network.prefixlen}
        entry.setdefault("ip_connection", {})[family] = settings | options.pop(family, {})
    return entry | options


def protocol(kind, **settings):
    return {"id": kind, "type": f"{kind}-routing"} | ({kind: settings} if settings else {})


def node(host, *accesses, profile=None, override=None, **options):
    entry = {"vpn_node_id": host, "ne_id": host, "vpn_network_accesses": list(accesses)}
    if profile:
        entry["active_vpn_instance_profiles"] = [{"profile_id": profile, **(override or {})}]
    return entry | options


def service(vpn_id, *nodes, profiles=None, vni=None, **options):
    """`profiles` maps each profile's id to its options."""
    entry = {"vpn_id": vpn_id, "vpn_nodes": list(nodes)}
    if profiles:
        entry["vpn_instance_profiles"] = [{"profile_id": name, **settings} for name, settings in profiles.items()]
    if vni:
        entry["underlay_transport"] = {"transport_instance_id": str(vni)}
    return entry | options


def targets(*values, kind="both", family="dual-stack", rule=1):
    """One entry of a profile's address_family."""
    rules = [{"id": rule, "route_target_type": kind, "route_targets": [{"route_target": one} for one in values]}]
    return {"address_family": family, "vpn_targets": {"vpn_target": rules}}


def admin(status):
    return {"admin_status": {"status": f"admin-{status}"}}


def definitions(**lists):
    """The config of l3nm_vpn_profile."""
    return [{"valid_provider_identifiers": lists}]


HUB_AND_SPOKE = {"hub": {"role": "hub-role"}, "spoke": {"role": "spoke-role"}}


def tree_of(*services, validate=True, **resources):
    config = catalog.to_tree({"l3nm_vpn_service": list(services), **resources})
    if validate:
        validation.validate(config)
    return config
