"""The remote VTEPs that the kernel sends to, whichever model made their VNIs."""

from __future__ import annotations

import ipaddress
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from nvo3d.models.layout import CarriedVni
from nvo3d.models.observed import Observed
from nvo3d.plan.links import Geneve, Nvgre, Vxlan
from nvo3d.plan.live import LiveLink


class Remote(NamedTuple):
    vni: int
    source: str
    address: str
    link: str
    static: bool
    out_vni: int


def remotes(seen: Observed) -> list[Remote]:
    """Configured peers and proxies, and those that BGP or the data plane has found."""
    found: dict[tuple[str, str], Remote] = {}
    for name, link in seen.plan.links.items():
        kind = link.kind
        if isinstance(kind, Geneve | Nvgre) and kind.local:
            found[name, kind.remote] = Remote(kind.vni, kind.local, kind.remote, name, True, kind.vni)
        elif isinstance(kind, Vxlan):
            carried = seen.layout.vnis.get(kind.vni)
            listed = {one.address: one.out_vni for one in (carried.vni.peers if carried else ())}
            listed |= {one.peer: one.vni for one in link.fdb if one.peer}
            for peer, out_vni in listed.items():
                if (":" in peer) == (":" in kind.local):
                    found[name, peer] = Remote(kind.vni, kind.local, peer, name, True, out_vni or kind.vni)
    tunnels = {name: link.kind for name, link in seen.plan.links.items() if isinstance(link.kind, Vxlan)}
    for (name, peer), out_vni in seen.kernel.peers().items():
        if (name, peer) not in found and (tunnel := tunnels.get(name)) and _is_vtep(peer):
            found[name, peer] = Remote(tunnel.vni, tunnel.local, peer, name, False, out_vni or tunnel.vni)
    return list(found.values())


@lru_cache(maxsize=16384)  # each VTEP is met once for every VNI
def _is_vtep(address: str) -> bool:
    parsed = ipaddress.ip_address(address)
    return not parsed.is_multicast and not parsed.is_unspecified


def is_up(links: Mapping[str, LiveLink], name: str) -> bool:
    return name in links and links[name].admin_up and links[name].oper_up


def is_carried(seen: Observed, carried: CarriedVni) -> bool:
    """Whether the VNI has tunnels, and they are up and in their bridge."""
    links, bridge = seen.kernel.links(), carried.bridge and seen.layout.switch(carried.bridge)
    if bridge is not None and not (bridge in links and links[bridge].admin_up):
        return False
    return bool(carried.tunnels) and all(
        is_up(links, one.link) and links[one.link].master == bridge for one in carried.tunnels
    )


def usable(seen: Observed, found: list[Remote]) -> dict[tuple[str, str], bool]:
    """For each source and peer, whether a link to the peer is up and a route leads there."""
    links, pairs = seen.kernel.links(), dict.fromkeys(((one.source, one.address) for one in found), False)
    pairs |= {(one.source, one.address): True for one in found if is_up(links, one.link)}
    return {pair: up and seen.kernel.reachable(pair[1]) for pair, up in pairs.items()}
