"""The ipv4 and ipv6 containers of a subinterface or an IRB."""

from __future__ import annotations

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models.addresses import check_mac, check_unicast
from nvo3d.models.openconfig import gateways
from nvo3d.models.parts import NO_IP, Borrowing, Ip, Reference, Relay, family
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Address, Neighbour


def reference(config: Tree | None) -> Reference | None:
    """What a container with the leaves `interface` and `subinterface` points at."""
    return (config["interface"], config.get("subinterface")) if config and "interface" in config else None


def read(builder: PlanBuilder, content: Tree, path: Path) -> Ip:
    if "ipv4" not in content and "ipv6" not in content:
        return NO_IP
    families = [
        (version, content[name], path.child(name))
        for version, name in ((4, "ipv4"), (6, "ipv6"))
        if name in content and get(content[name], "config/enabled", True)
    ]
    marked = [found for _, settings, here in families for found in _addresses(builder, settings, here)]
    says_anycast = any(anycast is not None for _, anycast in marked)
    return Ip(
        addresses=tuple(address for address, _ in marked),
        anycast=frozenset(address.prefix for address, anycast in marked if anycast) if says_anycast else None,
        borrowings=tuple(found for one in families if (found := _borrowing(builder, *one))),
        neighbours=tuple(found for _, settings, here in families for found in _neighbours(builder, settings, here)),
        sysctls=_sysctls(content),
        relays=tuple(relay for one in families if (relay := _relay(builder, *one))),
        mtu=get(content, "ipv4/config/mtu"),
        advertisement=gateways.advertisement(builder, content, path),
        virtual_routers=tuple(found for one in families for found in gateways.virtual_routers(builder, *one)),
    )


def _addresses(builder: PlanBuilder, settings: Tree, path: Path) -> list[tuple[Address, bool | None]]:
    found = []
    for entry in sorted(entries(settings, "addresses/address"), key=lambda one: get(one, "config/type") == "SECONDARY"):
        address, config = entry["ip"], entry["config"]
        origin = path.child("addresses/address", address)
        check_unicast(builder, address, origin)
        if "prefix-length" not in config:
            builder.refuse(origin, "the address needs a prefix-length")
        if config.get("type") == "LINK_LOCAL_UNICAST" and not address.startswith("fe80:"):
            builder.refuse(origin.child("config/type"), f"{address} is not link-local")
        found.append((Address(f"{address}/{config.get('prefix-length', 32)}", origin=origin), config.get("anycast")))
    return found


def _neighbours(builder: PlanBuilder, settings: Tree, path: Path) -> list[Neighbour]:
    found = []
    for entry in entries(settings, "neighbors/neighbor"):
        origin, mac = path.child("neighbors/neighbor", entry["ip"]), entry["config"]["link-layer-address"]
        check_mac(builder, mac, origin)
        found.append(Neighbour(entry["ip"], mac, origin))
    return found


def _borrowing(builder: PlanBuilder, version: int, settings: Tree, path: Path) -> Borrowing | None:
    if not get(settings, "unnumbered/config/enabled"):
        return None
    lender = reference(get(settings, "unnumbered/interface-ref/config"))
    if lender is None and version == 4:  # IPv6 has its link-local address
        builder.refuse(
            path.child("unnumbered"), "an unnumbered interface needs an interface-ref to take its address from"
        )
    return lender and Borrowing(version, lender, path.child("unnumbered"))


def _relay(builder: PlanBuilder, version: int, settings: Tree, path: Path) -> Relay | None:
    servers, source = get(settings, "config/dhcp-relay", ()), get(settings, "config/dhcp-relay-source")
    if not servers:
        if source:
            builder.refuse(path.child("config/dhcp-relay-source"), "there is no dhcp-relay server to use it for")
        return None
    origin = path.child("config/dhcp-relay")
    for address in (*servers, *([source] if source else [])):
        check_unicast(builder, address, origin)
        if family(address) != version:
            builder.refuse(origin, f"{address} is not an IPv{version} address")
    if "addresses" not in settings:
        builder.refuse(
            origin, f"a relay needs an IPv{version} address on the interface, by which servers choose a pool"
        )
    return Relay(servers, source, origin)


def _sysctls(content: Tree) -> tuple[tuple[str, int], ...]:
    found = []
    if not get(content, "ipv4/config/enabled", True):
        found += [("ipv4/conf/forwarding", 0), ("ipv4/conf/arp_ignore", 8)]
    elif (mode := get(content, "ipv4/proxy-arp/config/mode", "DISABLE")) != "DISABLE":
        found.append(("ipv4/conf/proxy_arp", 1))
        if mode == "ALL":
            # The gateway then forwards between hosts of one subnet, and must not tell them to go direct.
            found += [("ipv4/conf/proxy_arp_pvlan", 1), ("ipv4/conf/send_redirects", 0)]
    ipv6 = get(content, "ipv6/config", {})
    if not ipv6.get("enabled", True):
        return (*found, ("ipv6/conf/disable_ipv6", 1))
    if "mtu" in ipv6:
        found.append(("ipv6/conf/mtu", ipv6["mtu"]))
    if ipv6.get("dup-addr-detect-transmits", 1) != 1:
        found.append(("ipv6/conf/dad_transmits", ipv6["dup-addr-detect-transmits"]))
    return tuple(found)
