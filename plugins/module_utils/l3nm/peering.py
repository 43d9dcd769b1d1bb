"""What the CE-PE routing settings of an access come to, whichever router realises them (RFC 9182, 7.6.3 and 7.6.4)."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..yang.errors import YangError
from ..yang.spelling import family_of
from ..yang.tree import Path
from .attachment import Address, address, customer_addresses, families
from .entry import DEFINITIONS, KEY_CHAINS, Entry, first_given
from .service import Access

LAN_PREFIXES = ("static/cascaded-lan-prefixes/ipv4-lan-prefixes", "static/cascaded-lan-prefixes/ipv6-lan-prefixes")


@dataclass(frozen=True)
class Key:
    path: Path
    id: int | None
    algorithm: str | None  # an identity of ietf-key-chain
    secret: str = field(repr=False)


@dataclass(frozen=True)
class BfdTimers:
    transmit: int  # microseconds
    receive: int
    multiplier: int


def lan_prefixes(protocol: Entry) -> list[Entry]:
    return [route for routes in LAN_PREFIXES for route in protocol.each(routes)]


def routing_profiles(protocol: Entry, direction: str) -> list[Entry]:
    """The profiles for `import` or `export`. One without a type is for both."""
    return [one for one in protocol.each("routing-profiles") if one["type"] in (direction, "import-export", None)]


def protocol_families(access: Access, settings: Entry) -> tuple[str, ...]:
    """The families that a protocol runs in: those that it names, or else those that the access has."""
    named = families(settings["address-family"]) if settings["address-family"] else tuple(access.addresses)
    if lacking := [family for family in named if family not in access.addresses]:
        raise YangError(settings.fault("address-family", f"the access has no {lacking[0]} address"))
    if not named:
        raise YangError(settings.fault("", "the access has no address; give it an ip-connection"))
    return named


def bgp_neighbours(access: Access, bgp: Entry) -> dict[Address, tuple[str, ...]]:
    """Each neighbour with the families that its session carries. Unless listed, they are the primary customers."""
    wanted = families(bgp["address-family"])
    neighbours = [address(text) for text in bgp["neighbor"] or ()]
    neighbours = neighbours or [one for family in wanted for one in customer_addresses(access.entry, family)[:1]]
    if not neighbours:
        raise YangError(bgp.fault("neighbor", "is missing, and the access has no customer-address to stand in for it"))
    transports = {family_of(one) for one in neighbours}
    if bgp["address-family"] is None or (len(wanted) == 2 and len(transports) == 2):
        return {one: (family_of(one),) for one in neighbours}
    return dict.fromkeys(neighbours, wanted)


def advertises_subnet(access: Access, family: str) -> bool:
    """Other nodes learn the subnet of an access unless redistribute-connected says no."""
    for protocol in access.protocols("bgp-routing"):
        for name in ("dual-stack", family):
            if (enable := protocol.at("bgp/redistribute-connected", name)["enable"]) is not None:
                return bool(enable)
    return True


def bfd_timers(root: Entry, access: Access) -> BfdTimers | None:
    """None unless the access has BFD. Its own timers override those of its profile."""
    bfd = access.entry.at("oam/bfd")
    if not bfd or not bfd.enabled:
        return None
    profile = [root.at(f"{DEFINITIONS}/bfd-profile-identifier", bfd["profile"])] if bfd["profile"] else []
    leaves = ("desired-min-tx-interval", "required-min-rx-interval", "local-multiplier")
    return BfdTimers(*(first_given([bfd, *profile, bfd], leaf) for leaf in leaves))


def key(root: Entry, settings: Entry) -> Key | None:
    """The one key that a protocol authenticates with, written in place or in a key chain."""
    authentication = settings.at("authentication")
    if not authentication["enable"]:
        return None
    material = authentication.at("keying-material")
    for leaf in ("key-chain", "md5-keychain"):
        if (name := material.given(leaf)) is not None:
            return _sole_key(root.at(KEY_CHAINS, name), material, leaf)
    if not material["key"]:
        raise YangError(authentication.fault("keying-material", "authentication is enabled; give a key or a key chain"))
    return Key(material.path, material.given("key-id"), material["crypto-algorithm"], material["key"])


def _sole_key(chain: Entry, material: Entry, leaf: str) -> Key:
    keys = chain.each("key")
    if len(keys) != 1:
        message = f"key chain {material[leaf]} has {len(keys)} keys, and a protocol is given exactly one"
        raise YangError(material.fault(leaf, message, "operation-not-supported"))
    only = keys[0]
    if not only["key-string/keystring"]:
        raise YangError(only.fault("key-string", "needs a keystring, because a routing protocol uses this key"))
    return Key(only.path, only["key-id"], only["crypto-algorithm"], only["key-string/keystring"])
