"""The packets that a rule of policy forwarding matches."""

from __future__ import annotations

import ipaddress
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.openconfig.routing import defined_sets, icmp_messages
from nvo3d.models.openconfig.routing.scope import FAMILIES, Scope
from nvo3d.plan.policy_routes import ICMP, TCP, WITH_PORTS, Headers, PolicyRoute, Ports
from nvo3d.plan.routing import Family

ETHERTYPES: dict[str | int, Family] = {
    "ETHERTYPE_IPV4": "ipv4",
    "ETHERTYPE_IPV6": "ipv6",
    0x0800: "ipv4",
    0x86DD: "ipv6",
}

_ENDS = ("source", "destination")
_PROTOCOLS = {
    "IP_ICMP": 1,
    "IP_IGMP": 2,
    "IP_IN_IP": 4,
    "IP_TCP": TCP,
    "IP_UDP": 17,
    "IP_RSVP": 46,
    "IP_GRE": 47,
    "IP_AUTH": 51,
    "IP_PIM": 103,
    "IP_L2TP": 115,
}
_FLAGS = {f"TCP_{name}": 1 << bit for bit, name in enumerate(("FIN", "SYN", "RST", "PSH", "ACK", "URG", "ECE", "CWR"))}
_BUILT_IN = {
    "TCP_INITIAL": Headers(tcp_flags=(_FLAGS["TCP_SYN"], _FLAGS["TCP_SYN"] | _FLAGS["TCP_ACK"])),
    "TCP_ESTABLISHED": Headers(any_tcp_flag=_FLAGS["TCP_ACK"] | _FLAGS["TCP_RST"]),
    "FRAGMENT": Headers(later_fragment=True),
}
_WHOLE_MAC = "ff:ff:ff:ff:ff:ff"
_PORTS_OF_A_RULE = range(1, 65535)  # Linux's rules can name neither the lowest port nor the highest
_MOST_COMBINATIONS = 1000  # Linux tries its rules one by one, for each packet


def named_families(rule: Tree) -> set[Family]:
    named = {family for family in FAMILIES.values() if family in rule}
    ethertype = tree.get(rule, "l2/config/ethertype")
    return named if ethertype is None else named | {ETHERTYPES[ethertype]}


@dataclass
class Match:
    """One rule, for one family."""

    scope: Scope
    rule: Tree
    family: Family
    path: Path

    def routes(self, template: PolicyRoute) -> Iterator[PolicyRoute]:
        """One for each combination of its sets' members. An empty set matches nothing."""
        ip, transport = (tree.get(self.rule, f"{layer}/config", {}) for layer in (self.family, "transport"))
        if "dscp" in ip and "dscp-set" in ip:
            self._refuse("give dscp or dscp-set, not both")
        dscps = ip.get("dscp-set", (ip.get("dscp"),))
        sources, destinations = (self._prefixes(ip, end) for end in _ENDS)
        source_ports, destination_ports = (self._port_ranges(transport, end) for end in _ENDS)
        headers = self._headers(ip, transport)
        protocol = self._protocol(ip, headers, ported=any(source_ports) or any(destination_ports))
        count = math.prod(map(len, (dscps, sources, destinations, source_ports, destination_ports)))
        if count > _MOST_COMBINATIONS:
            reason = f"its sets make {count} routing rules, and {_MOST_COMBINATIONS} are the most for one rule"
            self.scope.builder.unsupported(self.path, reason)
            return
        for dscp, source, destination in itertools.product(dscps, sources, destinations):
            route = replace(template, source=source, destination=destination, dscp=dscp, protocol=protocol)
            for ports in itertools.product(source_ports, destination_ports):
                if all(port in _PORTS_OF_A_RULE for one in ports for port in one or ()):
                    yield replace(route, source_ports=ports[0], destination_ports=ports[1], headers=headers)
                else:
                    yield replace(route, headers=replace(headers, source_ports=ports[0], destination_ports=ports[1]))

    def _refuse(self, message: str) -> None:
        self.scope.builder.refuse(self.path, message)

    def _set_name(self, settings: Tree, leaf: str, set_leaf: str) -> str | None:
        if leaf in settings and set_leaf in settings:
            self._refuse(f"give {leaf} or {set_leaf}, not both")
        return settings.get(set_leaf)

    def _prefixes(self, ip: Tree, end: str) -> list[str | None]:
        name = self._set_name(ip, f"{end}-address", f"{end}-address-prefix-set")
        if name is None:
            return [_prefix(ip.get(f"{end}-address"))]
        return [_prefix(one) for one in defined_sets.prefixes(self.scope.config, self.family, name)]

    def _port_ranges(self, transport: Tree, end: str) -> list[Ports | None]:
        name = self._set_name(transport, f"{end}-port", f"{end}-port-set")
        given = [transport.get(f"{end}-port", "ANY")] if name is None else defined_sets.ports(self.scope.config, name)
        return [None] if "ANY" in given else [*sorted({self._port_range(one) for one in given})]

    def _port_range(self, value: int | str) -> Ports:
        first, _, last = str(value).partition("..")
        low, high = int(first), int(last or first)
        if low > high:
            self._refuse(f"the port range {value} must rise")
        return low, high

    def _protocol(self, ip: Tree, headers: Headers, *, ported: bool) -> int | None:
        protocol: int | None = _PROTOCOLS.get(ip.get("protocol", ""), ip.get("protocol"))
        if protocol == 0:
            self.scope.builder.unsupported(self.path, "to Linux, protocol 0 means any")
        carriers = {
            "ports": WITH_PORTS if ported else None,
            "TCP flags": (TCP,) if headers.tcp_flags or headers.any_tcp_flag else None,
            "ICMP type": (ICMP[self.family],) if headers.icmp_type is not None else None,
        }
        asked = {what: set(protocols) for what, protocols in carriers.items() if protocols}
        for what, protocols in asked.items():
            if protocol is not None and protocol not in protocols:
                self._refuse(f"protocol {ip['protocol']} has no {what} in IPv{self.family[-1]}")
        if asked and (headers.later_fragment or not set.intersection(*asked.values())):
            self._refuse(f"no packet has {' and '.join([*asked, *['a fragment offset'] * headers.later_fragment])}")
        return protocol

    def _headers(self, ip: Tree, transport: Tree) -> Headers:
        labels = {ip[leaf] for end in _ENDS if (leaf := f"{end}-flow-label") in ip}
        if len(labels) > 1:
            self._refuse("a packet has one flow label, so the source's and the destination's must be the same")
        icmp_type, icmp_code = self._icmp()
        return replace(
            self._details(transport),
            source_mac=self._mac("source"),
            destination_mac=self._mac("destination"),
            length=ip.get("length"),
            hop_limit=ip.get("hop-limit"),
            flow_label=min(labels, default=None),
            icmp_type=icmp_type,
            icmp_code=icmp_code,
        )

    def _mac(self, end: str) -> tuple[int, int] | None:
        l2 = tree.get(self.rule, "l2/config", {})
        if f"{end}-mac" not in l2:
            if f"{end}-mac-mask" in l2:
                self._refuse(f"{end}-mac-mask needs {end}-mac")
            return None
        mac, mask = (int(l2.get(f"{end}-{leaf}", _WHOLE_MAC).replace(":", ""), 16) for leaf in ("mac", "mac-mask"))
        return (mac & mask, mask) if mask else None

    def _icmp(self) -> tuple[int | None, int | None]:
        settings = tree.get(self.rule, f"{self.family}/icmpv{self.family[-1]}/config", {})
        kind = icmp_messages.type_number(self.family, settings["type"]) if "type" in settings else None
        if "code" not in settings:
            return kind, None
        implied, code = icmp_messages.code_numbers(self.family, settings["code"])
        if kind not in (None, implied):
            self._refuse(f"{settings['code']} is no code of the ICMP type {settings['type']}")
        return implied, code

    def _details(self, transport: Tree) -> Headers:
        if "builtin-detail" in transport:
            return _BUILT_IN[transport["builtin-detail"]]
        flags = sum(_FLAGS[one] for one in transport.get("explicit-tcp-flags", ()))
        mode = transport.get("explicit-detail-match-mode")
        if "detail-mode" in transport and not flags:
            self._refuse("detail-mode needs builtin-detail or explicit-tcp-flags")
        elif flags.bit_count() > 1 and mode is None:
            self._refuse("several TCP flags need explicit-detail-match-mode, ANY or ALL")
        return Headers(tcp_flags=(flags, flags)) if flags and mode == "ALL" else Headers(any_tcp_flag=flags)


def _prefix(text: str | None) -> str | None:
    network = ipaddress.ip_network(text, strict=False) if text else None
    return str(network) if network and network.prefixlen else None
