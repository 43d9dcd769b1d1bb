"""From a configuration to the plan, through every model's translator."""

from __future__ import annotations

from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.models import l3nm
from nvo3d.models.forwarding import assembly, leaks, multihoming, node
from nvo3d.models.ietf import instances, interfaces, nvo3, vxlan
from nvo3d.models.layout import Layout
from nvo3d.models.openconfig import instances as oc_instances
from nvo3d.models.openconfig import interfaces as oc_interfaces
from nvo3d.models.openconfig import routing, segments
from nvo3d.models.parts import Inventory
from nvo3d.models.plan_builder import Memory, PlanBuilder
from nvo3d.models.support import table
from nvo3d.plan import Plan
from nvo3d.plan.host import HostFacts
from nvo3d.plan.routing import combine

# Later readers refer to the interfaces and NVEs that earlier ones found.
_READERS = (oc_interfaces.read, interfaces.read, nvo3.read, vxlan.read, oc_instances.read, instances.read)


@dataclass(frozen=True)
class Translation:
    plan: Plan
    layout: Layout


class Translator:
    """Remembers its last translation, so that the next one works only on the entries that changed.

    The memory never shows in the result: one configuration on one host always gives one plan.
    """

    def __init__(self) -> None:
        self._host = HostFacts()
        self._supported: Tree = {}
        self._memory: Memory = {}

    def translate(self, config: Tree, host: HostFacts) -> Translation:
        """Raises YangError with every fault that it can find. `config` must be valid by the schema."""
        own = l3nm.own_part(config, host.name)
        if faults := table.faults(own, self._supported):
            raise YangError(*faults)
        self._supported = own
        if host != self._host:
            self._host, self._memory = host, {}
        builder, inventory = PlanBuilder(self._host, self._memory), Inventory()
        for read in _READERS:
            read(config, builder, inventory)
        assembly.assemble(builder, inventory)
        nvo3.count_peers(config, builder)
        segments.translate(config, builder)
        # The translators that follow build on links, which a fault may have left out.
        _raise_faults(builder)
        routing.translate(config, builder)
        l3nm.translate(config, builder)
        leaks.confine(config, builder)
        node.finish(builder, inventory)
        multihoming.reshape(builder)
        _raise_faults(builder)
        self._memory = builder.memory
        return Translation(_plan(builder), builder.layout)


def translate(config: Tree, host: HostFacts) -> Plan:
    return Translator().translate(config, host).plan


def _raise_faults(builder: PlanBuilder) -> None:
    if builder.faults:
        raise YangError(*dict.fromkeys(builder.faults))


def _plan(builder: PlanBuilder) -> Plan:
    return Plan(
        links=builder.links,
        sysctls=builder.sysctls,
        vni_counters=tuple(builder.vni_counters),
        peer_counters=tuple(builder.peer_counters),
        dhcp_servers=tuple(builder.dhcp_servers),
        dhcp_relays=tuple(builder.dhcp_relays),
        routing=combine(builder.routing),
        policy_routes=tuple(builder.policy_routes),
    )
