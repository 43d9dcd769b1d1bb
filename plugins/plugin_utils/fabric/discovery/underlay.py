"""Infer the design, the pools, the nodes and the links from devices."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import count

import netaddr

from ..compile.entries.interfaces import ETHERNET, Config, family, without_none
from ..compile.expected import subnet
from ..format import definition
from ..format.kinds import Record
from ..format.scalars import literal_port
from ..intent import TIERS, Port, allocation
from .devices import Device, addresses, dig, evpn, protocol, usual

Cable = tuple[Port, Port]
_IRB_MODES = {"DISTRIBUTED_ASYMETRIC": "asymmetric", "CENTRALIZED": "centralized"}


def brief(record: Record, **values: object) -> Config:
    """The values that are set and differ from the format's defaults."""
    return {key: one for key, one in values.items() if one not in (None, [], {}) and one != record.by_name[key].default}


def give_ids(devices: Sequence[Device]) -> None:
    """A device that we did not configure gets its loopback's last byte, or else a free number."""
    taken = {device.id for device in devices}
    for device in devices:
        if device.id is None:
            last_byte = int((device.loopback or "0").rpartition(".")[2])
            device.id = next(one for one in (count(last_byte or 1)) if one not in taken)
            taken.add(device.id)


def cables(devices: Mapping[str, Device], seen: Iterable[Cable]) -> list[Cable]:
    """From shared subnets, from descriptions that both ends agree on, from what was `seen` live, and from the rest."""
    described, subnets = [], defaultdict(list)
    for device in devices.values():
        inside = {
            member.get("interface")
            for instance in device.instances.values()
            for member in (instance.get("interfaces", ()) if instance is not device.default else ())
        }
        for name, interface in device.interfaces.items():
            if interface.get("type") != ETHERNET or name in inside:
                continue
            far = re.fullmatch(r"to (\S+) (\S+)", interface.get("description", ""))
            if far and far[1] in devices:
                described.append((Port(device.name, name), Port(far[1], far[2])))
            for address in addresses(device.subinterface(name, 0))[:1]:
                subnets[subnet(address)].append(Port(device.name, name))
    found: list[Cable] = []
    taken: set[Port] = set()
    agreed = sorted({(other, one) for one, other in described}.intersection(described))
    for one, other in (*(ports for ports in subnets.values() if len(ports) == 2), *agreed, *seen, *described):
        if one.node != other.node and taken.isdisjoint((one, other)):
            found.append((one, other))
            taken.update((one, other))

    def rank(port: Port) -> tuple[int, int, str]:
        return -TIERS[devices[port.node].role], devices[port.node].id or 0, port.name

    ordered = {
        (min(pair, key=rank), max(pair, key=rank)) for pair in found if {one.node for one in pair} <= devices.keys()
    }
    return sorted(ordered, key=lambda pair: (rank(pair[0])[:2], rank(pair[1])))


def _address(devices: Mapping[str, Device], port: Port) -> str | None:
    return dig(addresses(devices[port.node].subinterface(port.name, 0)), 0)


def _is_overlay(session: Config) -> bool:
    return bool(dig(session, "transport", "local_address"))


def underlay(devices: Mapping[str, Device], cabled: Sequence[Cable]) -> Config:
    ospf = [dig(protocol(one.default, "OSPF"), "ospfv2", "areas", 0, "interfaces") or () for one in devices.values()]
    isis = [dig(protocol(one.default, "ISIS"), "isis", "interfaces") or () for one in devices.values()]
    name = "ospf" if any(ospf) else "isis" if any(isis) else "ebgp"
    if name == "ebgp":
        ports = [one for device in devices.values() for one in device.sessions if not _is_overlay(one)]
        ports = ports or [group for device in devices.values() if (group := device.groups.get("fabric"))]
        holds = [dig(one, "timers", "hold_time") for one in ports]
    else:
        ports = [one for held in (ospf if name == "ospf" else isis) for one in held if not one.get("passive")]
        holds = [dig(one, "timers", "dead_interval") or _isis_hold(one) for one in ports]
    # IS-IS rounds the time to whole hellos, and BGP has it exactly.
    holds = [hold for one in devices.values() if (hold := dig(one.groups, "overlay", "timers", "hold_time"))] or holds
    passwords = (
        one.get("auth_password") or one.get("authentication_key") or dig(one, "authentication", "auth_password") or ""
        for one in ports
    )
    link_addresses = [_address(devices, upper) for upper, _ in cabled]
    mtus = [dig(devices[upper.node].interfaces, upper.name, "mtu") or 1500 for upper, _ in cabled]
    tunnels = [one.nve["mtu"] + (70 if ":" in (one.vtep or "") else 50) for one in devices.values() if "mtu" in one.nve]
    return brief(
        definition.UNDERLAY,
        protocol=name,
        addressing=usual(family(address) if address else "unnumbered" for address in link_addresses),
        mtu=usual(mtus or tunnels),
        bfd=usual(bool(dig(one, "enable_bfd", "enabled")) for one in ports),
        hold_time=usual(int(float(hold)) for hold in holds if hold),
        password=usual(passwords) or None,
    )


def _isis_hold(port: Config) -> int:
    timers = dig(port, "levels", 0, "timers") or {}
    return timers.get("hello_interval", 0) * timers.get("hello_multiplier", 0)


def _control_plane(devices: Iterable[Device]) -> str:
    planes = set()
    for device in devices:
        own_as = dig(device.bgp, "global", "as")
        families = dig(device.bgp, "global", "afi_safis") or ()
        if any(one.get("peer_as") == own_as or one.get("peer_type") == "INTERNAL" for one in device.sessions):
            planes.add("ibgp")
        if any(one["afi_safi_name"] == "L2VPN_EVPN" for one in (*families, *_families(device))):
            planes.add("ebgp")
        if any(vni.get("mcast_groups") for vni in device.vnis.values()) or protocol(device.default, "PIM"):
            planes.add("multicast")
    return next((plane for plane in ("ibgp", "ebgp", "multicast") if plane in planes), "static")


def _families(device: Device) -> list[Config]:
    return [one for session in device.sessions for one in session.get("afi_safis", ())]


def overlay(devices: Mapping[str, Device]) -> Config:
    every = list(devices.values())
    plane = _control_plane(every)
    domains = [instance for device in every for instance in device.of_type("L2VSI")]
    vrfs = [instance for device in every for instance in device.of_type("L3VRF")]
    mode = usual(member.get("irb_anycast_gateway") for vrf in vrfs for member in vrf.get("interfaces", ()))
    irb = _IRB_MODES.get(mode, "symmetric")
    if not mode and any(TIERS[device.role] > 0 and device.vtep for device in every):
        irb = "centralized"
    targets = (dig(evpn(one), "import_export_policy", "export_route_target", 0) or "" for one in domains + vrfs)
    administrator = usual(int(found[1]) for one in targets if (found := re.match("([0-9]{1,5}):", one)))
    suppressed = usual(bool(dig(domain, "fdb", "arp_proxy", "arp_suppression")) for domain in domains)
    return brief(
        definition.OVERLAY,
        control_plane=plane,
        irb=irb,
        asn=usual(dig(device.bgp, "global", "as") for device in every) if plane == "ibgp" else None,
        route_target_asn=administrator if administrator and administrator < 65535 else None,
        gateway_mac=usual(dig(device.default, "fdb", "anycast_gateway_mac") for device in every),
        arp_suppression=False if suppressed is False and plane in ("ebgp", "ibgp") else None,
        password=usual(one.get("auth_password") for device in every for one in device.sessions if _is_overlay(one)),
    )


def pool_of(placed: Iterable[tuple[str | None, int]]) -> str | None:
    """The prefix in which most addresses sit at their offsets. Devices do not know its size, so it is just enough."""
    known = [(netaddr.IPAddress(address.partition("/")[0]), offset) for address, offset in placed if address]
    start = usual((int(address) - offset, address.version) for address, offset in known if int(address) > offset)
    if start is None:
        return None
    needed = max(offset for address, offset in known if (int(address) - offset, address.version) == start).bit_length()
    aligned = (start[0] & -start[0]).bit_length() - 1
    if aligned < needed:
        return None
    length = (32 if start[1] == 4 else 128) - min(aligned, max(needed, 8))
    return f"{netaddr.IPAddress(*start)}/{length}"


def unless_allocated(address: str | None, pool: str | None, offset: int) -> str | None:
    return None if allocation.AddressPool("", pool).take(offset, "") == address else address


def _asn(device: Device, internal: bool) -> int | None:
    if not internal:
        return dig(device.bgp, "global", "as")
    return usual(one.get("local_as") for one in device.groups.values())


def nodes(devices: Mapping[str, Device], design: Config) -> tuple[Config, list[Config]]:
    """The pools, and the nodes with the values that do not follow from them."""
    internal = design.get("control_plane") == "ibgp"
    every = [(device, device.id or 0) for device in devices.values()]
    asns = {
        device.name: (_asn(device, internal), 0 if device.role == "spine" and not device.vtep else id_)
        for device, id_ in every
    }
    starts = [asn - offset for asn, offset in asns.values() if asn and asn > offset]
    start = usual(starts) if len(set(starts)) < len(starts) else None
    end = start and min(
        start + max(255, *(offset for _, offset in asns.values())), 65534 if start < 65535 else 2**32 - 2
    )
    pools = brief(
        definition.POOLS,
        asn=f"{start}-{end}" if start not in (None, 4200000000) else None,
        loopback=pool_of((device.loopback, id_) for device, id_ in every),
        vtep=pool_of((device.vtep, id_) for device, id_ in every),
    )
    reflectors = _named_reflectors(devices) if internal else set()
    below_spines = Counter(asns[device.name][0] for device, _ in every if TIERS[device.role] <= 0)
    entries = []
    for device, id_ in sorted(every, key=lambda pair: pair[1]):
        asn, offset = asns[device.name]
        vrfs = device.of_type("L3VRF")
        is_gateway = design.get("irb") == "centralized" and bool(vrfs or (TIERS[device.role] > 0 and device.vtep))
        entries.append(
            brief(
                definition.NODE,
                name=device.name,
                id=id_,
                role=device.role,
                description=device.default.get("description"),
                asn=None
                if asn == (start or 4200000000) + offset and not _shares_as(device, below_spines[asn])
                else asn,
                loopback=unless_allocated(device.loopback, pools.get("loopback"), id_),
                vtep=unless_allocated(device.vtep, pools.get("vtep"), id_),
                router_mac=usual(vrf.get("router_mac", "") for vrf in vrfs) or None,
                gateway=is_gateway or None,
                route_reflector=device.name in reflectors or None,
                drained=_is_drained(device),
            )
        )
    return pools, entries


def _shares_as(device: Device, holders: int) -> bool:
    return holders > 1 or any(dig(group, "as_path_options", "allow_own_as") for group in device.groups.values())


def _is_drained(device: Device) -> bool:
    if device.role == "hypervisor":  # which OSPF and IS-IS always avoid
        return bool(dig(device.bgp, "global", "graceful_shutdown"))
    return bool(
        dig(device.bgp, "global", "graceful_shutdown")
        or dig(protocol(device.default, "OSPF"), "ospfv2", "global", "timers", "max_metric", "set")
        or dig(protocol(device.default, "ISIS"), "isis", "global", "lsp_bit", "overload_bit", "set_bit")
    )


def _named_reflectors(devices: Mapping[str, Device]) -> set[str]:
    """The reflectors, unless the sessions just follow the cables."""
    names = {device.loopback: device.name for device in devices.values()}
    reflectors, follow_cables = set(), True
    for device in devices.values():
        sessions = {names.get(one.get("neighbor_address")): one for one in device.sessions if _is_overlay(one)}
        sessions.pop(None, None)  # those with unmanaged switches
        clients = {name for name, one in sessions.items() if dig(one, "route_reflector", "route_reflector_client")}
        described = (re.match(r"to (\S+) ", one.get("description", "")) for one in device.interfaces.values())
        cabled = {found[1] for found in described if found} & devices.keys()
        below = {name for name in cabled if TIERS[devices[name].role] < TIERS[device.role]}
        follow_cables &= sessions.keys() == cabled and clients == below
        if clients:
            reflectors.add(device.name)
    return set() if follow_cables else reflectors


def links(devices: Mapping[str, Device], cabled: Sequence[Cable], mtu: int) -> tuple[str | None, list[object]]:
    """The pool of link addresses, and the links."""
    per_node = definition.POOLS.by_name["p2p_per_node"].default
    offsets = [allocation.link_offset(devices[lower.node].id or 0, lower.name, per_node) for _, lower in cabled]
    uppers = [_address(devices, upper) for upper, _ in cabled]
    pool = pool_of(zip(uppers, offsets, strict=True))
    entries: list[object] = []
    for (upper, lower), address, offset in zip(cabled, uppers, offsets, strict=True):
        ip, _, length = (address or "").partition("/")
        by_hand = address and (length not in ("31", "127") or unless_allocated(ip, pool, offset))
        own_mtu = dig(devices[upper.node].interfaces, upper.name, "mtu") or 1500
        extra = without_none(
            prefix=subnet(address) if address and by_hand else None, mtu=None if own_mtu == mtu else own_mtu
        )
        ends = [literal_port(upper), literal_port(lower)]
        entries.append({"ends": ends, **extra} if extra else ends)
    return pool, entries
