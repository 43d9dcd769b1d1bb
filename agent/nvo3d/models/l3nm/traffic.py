"""Bandwidth and QoS of an access (RFC 9182, 7.6.6). The model's "inbound" is towards the customer."""

from __future__ import annotations

from decimal import Decimal
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.models.l3nm.multicast import multicast_families
from nvo3d.models.l3nm.sites import Site
from nvo3d.plan.traffic import Match, Policer, Rate, TrafficClass

_RULES = "qos/qos-classification-policy/rule"
_ACTIONS = "qos/qos-action/rule"
_TRANSPORTS = {"tcp": 6, "udp": 17}
_TCP_FLAGS = ("fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr")  # from the lowest bit

# Class names of the model get a prefix, so that none of them is one of these.
_CONTROL, _BLOCKED = "multicast-control", "multicast-data"
_NO_MULTICAST = {
    "ipv4": (
        (Match(4, destination="224.0.0.0/24"), _CONTROL),
        (Match(4, protocol=2), _CONTROL),  # IGMP reports go to the group's own address
        (Match(4, destination="224.0.0.0/4"), _BLOCKED),
    ),
    "ipv6": (
        (Match(6, destination="ff02::/16"), _CONTROL),
        (Match(6, destination="ff00::/8", protocol=58, ttl=1), _CONTROL),  # and so do some MLD messages
        (Match(6, destination="ff00::/8"), _BLOCKED),
    ),
}


def policers(site: Site) -> tuple[Policer | None, Policer | None]:
    """For what the customer sends, and for what it is sent."""
    service = site.access.entry.at("service")
    if site.access.attachment.kind == "loopback":
        for leaf in ("ce-to-pe-bandwidth", "pe-to-ce-bandwidth", "qos"):
            if service.given(leaf) is not None:
                raise YangError(service.fault(leaf, "no traffic passes through a loopback"))
    for rule in service.each(_RULES) + service.each(_ACTIONS):
        if rule["target-class-id"] is None:
            raise YangError(rule.fault("target-class-id", "is missing"))
    multicast = service["multicast/access-type"]
    blocks = [rule for family in multicast_families(site.access) for rule in _NO_MULTICAST[family]]
    return (
        _policer(service, "ce-to-pe-bandwidth", "outbound-rate-limit", blocks if multicast == "receiver-only" else []),
        _policer(service, "pe-to-ce-bandwidth", "inbound-rate-limit", blocks if multicast == "source-only" else []),
    )


def _policer(service: Entry, bandwidth: str, limit: str, no_multicast: list[tuple[Match, str]]) -> Policer | None:
    total = service[bandwidth]
    rules = [(_match(rule), f"class {rule['target-class-id']}") for rule in service.each(_RULES)]
    rates: dict[str, Rate | None] = dict.fromkeys(name for _, name in rules)
    for action in service.each(_ACTIONS):
        name = f"class {action['target-class-id']}"
        if action[limit] is None:
            continue
        if total is None:
            raise YangError(action.fault(limit, f"is a share of {bandwidth}, which the access does not have"))
        if name not in rates:
            raise YangError(action.fault("target-class-id", f"no classification rule puts traffic in {name}"))
        if rates[name] is not None:
            raise YangError(action.fault(limit, f"{name} has this limit from another rule"))
        rates[name] = Rate(int(Decimal(action[limit]) * total / 100))
    if not any(rates.values()):
        rules, rates = [], {}
    if no_multicast:
        rules, rates = [*no_multicast, *rules], {_CONTROL: None, _BLOCKED: Rate(0), **rates}
    if total is None and not rules:
        return None
    classes = tuple(TrafficClass(name, rate) for name, rate in rates.items())
    return Policer(None if total is None else Rate(total), tuple(rules), classes, service.path)


def _match(rule: Entry) -> Match:
    family: Literal[4, 6] | None = 4 if rule.given("ipv4") else 6 if rule.given("ipv6") else None
    name = f"ipv{family or 4}"
    ip, protocol = rule.at(name), rule[f"{name}/protocol"]
    transport = next((rule.at(one) for one in _TRANSPORTS if rule.given(one)), None)
    if transport is not None:
        implied = _TRANSPORTS[transport.path.node.name]
        if protocol not in (None, implied):
            raise YangError(
                ip.fault("protocol", f"is {protocol}, but the rule matches {transport.path.node.name} ports")
            )
        protocol = implied
    return Match(
        family,
        source=ip[f"source-{name}-network"],
        destination=ip[f"destination-{name}-network"],
        dscp=ip["dscp"],
        protocol=protocol,
        source_ports=_ports(transport.at("source-port-range-or-operator")) if transport else (),
        destination_ports=_ports(transport.at("destination-port-range-or-operator")) if transport else (),
        ecn=ip["ecn"],
        ttl=ip["ttl"],
        tcp_flags=sum(1 << _TCP_FLAGS.index(flag) for flag in (rule["tcp/flags"] or "").split()),
    )


def _ports(ports: Entry) -> tuple[tuple[int, int], ...]:
    if ports["lower-port"] is not None:
        return ((ports["lower-port"], ports["upper-port"]),)
    if (port := ports["port"]) is None:
        return ()
    ranges = {
        "eq": [(port, port)],
        "lte": [(0, port)],
        "gte": [(port, 65535)],
        "neq": [(0, port - 1), (port + 1, 65535)],
    }
    return tuple((low, high) for low, high in ranges[ports["operator"]] if low <= high)
