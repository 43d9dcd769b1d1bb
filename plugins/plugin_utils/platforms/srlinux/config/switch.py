"""All that a fabric puts on one switch."""

from __future__ import annotations

from .....module_utils.yang import json_codec, validation
from .....module_utils.yang.errors import YangError
from .....module_utils.yang.tree import Tree
from ....fabric.format.faults import FabricError, Fault
from ....fabric.intent import Fabric, Node
from .. import consistency, names
from ..releases import Release
from . import interfaces, keychains, policies, services, underlay


def configuration(fabric: Fabric, node: Node, release: Release) -> Tree:
    segments = list(interfaces.ethernet_segments(fabric, node))
    evpn = {"evpn": {"ethernet-segments": {"bgp-instance": [{"id": 1, "ethernet-segment": segments}]}}}
    tunnels = list(services.vxlan_interfaces(fabric, node))
    bfd = [{"id": name, "admin-state": "enable"} for name in interfaces.with_bfd(fabric, node)]
    document = {
        "interface": list(interfaces.of(fabric, node)),
        "network-instance": [
            underlay.default_instance(fabric, node, release),
            *services.instances(fabric, node, release),
        ],
        "tunnel-interface": [{"name": names.TUNNELS, "vxlan-interface": tunnels}] if tunnels else [],
        "routing-policy": policies.of(fabric, node, release),
        **({"bfd": {"subinterface": bfd}} if bfd else {}),
        "system": {
            "authentication": {"keychain": list(keychains.of(fabric, node))},
            **(
                {"network-instance": {"protocols": evpn | {"bgp-vpn": {"bgp-instance": [{"id": 1}]}}}}
                if segments
                else {}
            ),
        },
    }
    try:
        config = json_codec.decode(document, release.root)
        validation.validate(config)
        reasons = list(consistency.faults(config, release))
    except YangError as error:
        reasons = [str(fault) for fault in error.faults]
    if reasons:
        place = f"nodes[{node.name}]"
        raise FabricError(*(Fault(place, f"SR Linux {release.name} cannot take this: {one}") for one in reasons))
    return config
