"""The plan: what Linux must hold, free of any YANG model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from nvo3d.plan.dhcp import DhcpRelay, DhcpServer
from nvo3d.plan.links import Link
from nvo3d.plan.policy_routes import PolicyRoute
from nvo3d.plan.routing import Routing
from nvo3d.plan.traffic import PeerCounter, VniCounter


@dataclass(frozen=True, slots=True)
class Plan:
    """Everything that one configuration asks of the host. Order does not matter: the appliers find it."""

    links: Mapping[str, Link] = field(default_factory=dict)  # by Link.name
    sysctls: Mapping[str, int] = field(default_factory=dict)  # under /proc/sys/net, such as "ipv4/ip_forward"
    vni_counters: tuple[VniCounter, ...] = ()
    peer_counters: tuple[PeerCounter, ...] = ()
    dhcp_servers: tuple[DhcpServer, ...] = ()
    dhcp_relays: tuple[DhcpRelay, ...] = ()
    routing: Routing = field(default_factory=Routing)
    policy_routes: tuple[PolicyRoute, ...] = ()  # here the order matters
