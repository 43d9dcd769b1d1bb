"""The l3nm_to_openconfig filter."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ansible.errors import AnsibleFilterError

from ..module_utils.l3nm.entry import NODES, SERVICES
from ..module_utils.resources import catalog
from ..module_utils.yang import schema, validation
from ..module_utils.yang.errors import Fault, YangError
from ..module_utils.yang.values import BadValue
from ..plugin_utils.l3nm_export.instances import Router, export

DOCUMENTATION = r"""
name: l3nm_to_openconfig
short_description: Turn L3NM services into the OpenConfig configuration of one router
version_added: 0.1.0
author: The nvo3.fabric maintainers
description:
  - For routers that have OpenConfig but no L3NM. The result holds the VRFs, interfaces and CE-PE routing of one
    network element as the C(config) of M(nvo3.fabric.device_config), and lists every setting that it does not express.
  - VNIs, route distinguishers and route targets come out as on a Linux VTEP, so one service can span both kinds.
positional: ne_id
options:
  _input:
    description: One service or a list of them, written as for M(nvo3.fabric.l3nm_vpn_service).
    type: raw
    required: true
  ne_id:
    description: The network element to write for.
    type: str
    required: true
  profiles:
    description: The C(config) of M(nvo3.fabric.l3nm_vpn_profile), if the services use pools, aliases or profiles.
    type: list
    elements: dict
  key_chains:
    description: The C(config) of M(nvo3.fabric.ietf_key_chain), if the services refer to key chains.
    type: list
    elements: dict
  local_as:
    description: The AS of the router, for nodes that have no C(local_as).
    type: int
  router_id:
    description: The router id of the router, for nodes that have no C(router_id).
    type: str
  overlay_endpoint:
    description: The VXLAN endpoint in the router's network instance C(default) that carries the L3 VNI.
    type: str
"""

EXAMPLES = r"""
- name: Put the service on a router that has only OpenConfig
  vars:
    exported: "{{ service | nvo3.fabric.l3nm_to_openconfig(inventory_hostname, local_as=65000) }}"
  block:
    - name: Stop if something would be lost
      ansible.builtin.assert:
        that: exported.unexpressed == []
        fail_msg: "{{ exported.unexpressed }}"

    - name: Configure the router
      nvo3.fabric.device_config:
        config: "{{ exported.config }}"
"""

RETURN = r"""
_value:
  description: The configuration, and what it leaves out.
  type: dict
  contains:
    config:
      description: The C(config) of M(nvo3.fabric.device_config).
      type: dict
    unexpressed:
      description: The C(path) of each setting that C(config) does not express, with the C(reason).
      type: list
      elements: dict
"""


def l3nm_to_openconfig(
    services: Any,
    ne_id: Any,
    profiles: Any = None,
    key_chains: Any = None,
    local_as: Any = None,
    router_id: Any = None,
    overlay_endpoint: str | None = None,
) -> dict[str, Any]:
    given = {
        "l3nm_vpn_service": [services] if isinstance(services, Mapping) else services,
        "l3nm_vpn_profile": profiles,
        "ietf_key_chain": key_chains,
    }
    try:
        wanted = catalog.to_tree(given, "input")
        validation.validate(wanted)
        router = Router(
            str(ne_id), _node_leaf("local-as", local_as), _node_leaf("router-id", router_id), overlay_endpoint
        )
        config, losses = export(wanted, router)
    except YangError as error:
        raise AnsibleFilterError(f"l3nm_to_openconfig: {error}") from None
    return {
        "config": catalog.to_config(config),
        "unexpressed": [
            {"path": catalog.place_of(one.path, wanted), "reason": one.message} for one in losses if one.path
        ],
    }


def _node_leaf(name: str, value: Any) -> Any:
    """Read an argument as the leaf of a vpn-node that it stands in for."""
    try:
        return None if value is None else schema.find(f"/{SERVICES}/{NODES}/{name}").type.read(value)
    except BadValue as refusal:
        raise YangError(Fault(None, f"{value!r} {refusal}", place=name.replace("-", "_"))) from None


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"l3nm_to_openconfig": l3nm_to_openconfig}
