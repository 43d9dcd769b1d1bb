"""VNIs, route distinguishers and route targets that a service does not spell out.

Each is a function of the service alone, so every node works out the same value and no other service can move it.
Running networks depend on these values: the functions must never change.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

from ..yang.errors import YangError
from ..yang.spelling import typed_rd
from ..yang.tree import Path
from .entry import DEFINITIONS, Entry

MAX_VNI = 2**24 - 1
# The upper half of the VNI space and of the 16-bit RD numbers, away from those that people choose.
_AUTO_VNIS = range(2**23, MAX_VNI)
_AUTO_SUFFIXES = range(2**15, 2**16)
_PRIVATE_ASNS = range(64512, 65535)
# Above every VNI, so that no ASN:VNI target of a fabric can be one of these.
_AUTO_NUMBERS = range(2**24, 2**31)

RD_MODES = ("rd", "rd-suffix", "rd-auto", "rd-auto-suffix", "no-rd")


@dataclass(frozen=True)
class Distinguisher:
    mode: str  # one of RD_MODES, other than no-rd
    path: Path
    whole: str | None = None  # typed, as in RFC 8294
    suffix: int | None = None  # otherwise this, after the node's router id

    def value(self, router_id: str | None) -> str | None:
        """The typed RD, or None while the router id that it needs is unknown."""
        return self.whole or (f"1:{router_id}:{self.suffix}" if router_id else None)


def digest(*parts: str) -> int:
    return int.from_bytes(hashlib.sha256("\0".join(parts).encode()).digest()[:16], "big")


def _pick(numbers: range, seed: int) -> int:
    return numbers[seed % len(numbers)]


def _automatic(*parts: str) -> str:
    seed = digest(*parts)
    return f"0:{_pick(_PRIVATE_ASNS, seed >> 64)}:{_pick(_AUTO_NUMBERS, seed)}"


def plain(typed: str) -> str:
    """An RD or route target of type 0, 1 or 2 as routers write it."""
    return typed.partition(":")[2]


def l3_vni(service: Entry) -> int:
    given = (service["underlay-transport/transport-instance-id"] or "").strip()
    if not (given.isascii() and given.isdigit()):
        return _pick(_AUTO_VNIS, digest("vni", service["vpn-id"]))
    if len(given) > 20 or not 1 <= int(given) <= MAX_VNI:
        message = f"a number here is the L3 VNI, which must be from 1 to {MAX_VNI}"
        raise YangError(service.fault("underlay-transport/transport-instance-id", message))
    return int(given)


def role_target(vpn_id: str, role: str) -> str:
    """The route target that the nodes of one role export."""
    return _automatic("target", vpn_id, role)


def distinguisher(root: Entry, levels: list[Entry], vni: int, identity: tuple[str, ...]) -> Distinguisher | None:
    """The RD of the first level that has a mode, or None for no-rd. `identity` tells this VRF from all others."""
    level, mode = next(
        ((level, mode) for level in levels for mode in RD_MODES if level.given(mode) is not None),
        (levels[0], "rd-auto"),
    )
    path = level.path.child(mode) if level.given(mode) is not None else level.path
    if mode == "no-rd":
        return None
    if mode == "rd":
        return Distinguisher(mode, path, whole=level["rd"])
    if mode == "rd-suffix":
        return Distinguisher(mode, path, suffix=level["rd-suffix"])
    if level.given(f"{mode}/rd-pool-name") is not None:
        return _from_pool(root, level.at(mode), vni)
    if mode == "rd-auto":
        return Distinguisher(mode, path, whole=_automatic("rd", *identity))
    return Distinguisher(mode, path, suffix=_pick(_AUTO_SUFFIXES, vni))


def _from_pool(root: Entry, choice: Entry, vni: int) -> Distinguisher:
    name, mode = choice["rd-pool-name"], choice.path.node.name
    pool = root.at(f"{DEFINITIONS}/rd-pool", name)
    if not pool:
        raise YangError(
            choice.fault("rd-pool-name", f"there is no pool {name}; define it as an rd-pool in vpn-profiles")
        )
    administrator = pool["administrator"] if mode == "rd-auto" else None
    wide = isinstance(administrator, int) and administrator < 2**16
    if pool["last"] >= 2**16 and not wide:
        message = f"pool {name} ends at {pool['last']}, but after a router id or a 4-byte AS an RD has room for 65535"
        raise YangError(choice.fault("rd-pool-name", message))
    number = _pick(range(pool["first"], pool["last"] + 1), vni)
    if administrator is None:
        return Distinguisher(mode, choice.path, suffix=number)
    return Distinguisher(mode, choice.path, whole=typed_rd(f"{administrator}:{number}"))


def isis_net(area: str, host: str) -> str:
    """The model gives an area and no system id, so that comes from the name of the device."""
    system = f"{digest('isis', host) % 2**48:012x}"
    return f"{area.lower()}.{system[:4]}.{system[4:8]}.{system[8:]}.00"
