"""NVEs and VNI instances of ietf-nvo3-base."""

from __future__ import annotations

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models.addresses import check_group, check_tunnel_end
from nvo3d.models.parts import Inventory, Nve, Peer, Vni, family
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.traffic import PeerCounter

INTERFACES = "ietf-interfaces:interfaces/interface"
VNI_INSTANCES = "ietf-nvo3-base:nvo3/vni-instances/vni-instance"

_UDP_PORTS = {"vxlan": 4789, "geneve": 6081, "nvgre": 0}
_ADDRESSES = ("nve-ip", "nve-ipv6", "bypass-nve-ip", "bypass-nve-ipv6", "bypass-peer-ip")


def read(config: Tree, builder: PlanBuilder, inventory: Inventory) -> None:
    for entry in entries(config, INTERFACES):
        if entry["type"] == "Nve":
            inventory.nves[entry["name"]] = builder.reuse(_nve, entry)
    vnis = builder.reuse_each(_vni, entries(config, VNI_INSTANCES), *inventory.nves.values())
    inventory.vnis = {vni.number: vni for vni in vnis}


def count_peers(config: Tree, builder: PlanBuilder) -> None:
    """Add the counters for each peer, once the tunnels are known."""
    for interface in entries(config, INTERFACES):
        for number, peer, direction in get(interface, "nvo3-nve/statistics/statistic", {}):
            path = Path().child(INTERFACES, interface["name"])
            path = path.child("nvo3-nve/statistics/statistic", number, peer, direction)
            check_tunnel_end(builder, peer, path)
            carried = builder.layout.vnis.get(number)
            if carried is None:
                continue  # A VNI needs its NVE first, so a statistic may have to wait for it.
            if carried.vni.nve is not builder.layout.nves[interface["name"]]:
                builder.refuse(path, f"VNI {number} belongs to {carried.vni.nve.name}, not to this NVE")
                continue
            links = [one.link for one in carried.tunnels if one.peer == peer]
            links += [one.link for one in carried.tunnels if not one.peer and family(one.source) == family(peer)]
            if links:
                builder.peer_counters.append(PeerCounter(number, peer, direction, links[0], origin=path))
            else:
                builder.refuse(path, f"VNI {number} has no tunnel that could reach {peer}")


def _nve(builder: PlanBuilder, entry: Tree) -> Nve:
    origin = Path().child(INTERFACES, entry["name"])
    path, settings = origin.child("nvo3-nve"), entry.get("nvo3-nve", {})
    for name in ("ipv4", "ipv6", "bind-ni-name"):
        if entry.get(name):
            builder.unsupported(origin.child(name), "an NVE takes its addresses from nvo3-nve, in the default instance")
    for name in _ADDRESSES:
        if name in settings:
            check_tunnel_end(builder, settings[name], path.child(name))
    for own, bypass in (("nve-ip", "bypass-nve-ip"), ("nve-ipv6", "bypass-nve-ipv6")):
        if bypass in settings and settings.get(own) in (None, settings[bypass]):
            builder.refuse(
                path.child(bypass), f"a bypass address needs another address in {own}, which the pair shares"
            )
    encapsulation = settings.get("encapsulation", "vxlan")
    if encapsulation == "nvgre" and "udp-port" in settings:
        builder.refuse(path.child("udp-port"), "NVGRE does not run over UDP")
    nve = Nve(
        entry["name"],
        origin,
        ipv4=settings.get("nve-ip"),
        ipv6=settings.get("nve-ipv6"),
        bypass_ipv4=settings.get("bypass-nve-ip"),
        bypass_ipv6=settings.get("bypass-nve-ipv6"),
        bypass_peer=settings.get("bypass-peer-ip"),
        encapsulation=encapsulation,
        udp_port=settings.get("udp-port", _UDP_PORTS[encapsulation]),
        ttl=settings.get("ttl", 64),
        mtu=settings.get("mtu"),
        multicast_interface=settings.get("multicast-interface"),
        enabled=entry.get("enabled", True),
    )
    if nve.bypass_peer:
        _check_bypass_peer(builder, nve, nve.bypass_peer, path.child("bypass-peer-ip"))
    return nve


def _check_bypass_peer(builder: PlanBuilder, nve: Nve, peer: str, path: Path) -> None:
    own = nve.bypass(family(peer))
    if own is None:
        builder.refuse(path, f"the NVE needs an IPv{family(peer)} bypass address of its own to reach {peer}")
    elif peer in (own, nve.source(family(peer))):
        builder.refuse(path, f"{peer} is this NVE's own address; give the other member's bypass address")
    elif nve.encapsulation != "vxlan":
        builder.unsupported(path, "a bypass tunnel needs VXLAN")


def _vni(builder: PlanBuilder, entry: Tree, *nves: Nve) -> Vni:
    number, nve = entry["vni-id"], next(nve for nve in nves if nve.name == entry["source-nve"])
    path = Path().child(VNI_INSTANCES, number)
    builder.claim(f"VNI {number}", path)
    peers = _peers(builder, entry, path, "static-ipv4-peers/static-peer")
    peers += _peers(builder, entry, path, "static-ipv6-peers/static-ipv6-peer")
    groups = tuple(
        Peer(group, path.child("mcast-groups/mcast-group", group))
        for (group,) in get(entry, "mcast-groups/mcast-group", {})
    )
    for group in groups:
        check_group(builder, group.address, group.origin)
    if entry.get("vni-mode") == "global":
        for peer in (peer for peer in peers if peer.out_vni):
            message = f"a global VNI has the same number everywhere; remove {peer.out_vni} or set vni-mode to local"
            builder.refuse(peer.origin.child("out-vni-id"), message)
    proxies = _peers(builder, entry, path, "flood-proxys/flood-proxy")
    counted = get(entry, "statistic/enable", False)
    return Vni(number, nve, path, entry.get("protocol-bgp", False), peers, proxies, groups, counted)


def _peers(builder: PlanBuilder, entry: Tree, path: Path, names: str) -> tuple[Peer, ...]:
    found = []
    for peer in entries(entry, names):
        origin, out_vni = path.child(names, peer["peer-ip"]), peer.get("out-vni-id")
        check_tunnel_end(builder, peer["peer-ip"], origin)
        found.append(Peer(peer["peer-ip"], origin, None if out_vni == entry["vni-id"] else out_vni))
    return tuple(found)
