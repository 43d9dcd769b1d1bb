"""Passwords, as keychains.

A switch shows a key only encrypted, so the keychain's description carries a fingerprint that tells when it changes.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import lru_cache

from ....fabric.compile.entries.interfaces import Config
from ....fabric.intent import Fabric, Neighbour, Node, Tenant, peering
from .. import names

UNDERLAY, OVERLAY = "underlay", "overlay"
_ROUNDS = 100_000


def outside(tenant: Tenant, neighbor: Neighbour) -> str:
    return f"{tenant.vni}-{neighbor.address.replace(':', '_')}"


def reference(fabric: Fabric, word: str, password: str | None) -> Config | None:
    """The `authentication` of whatever uses the keychain."""
    return {"keychain": names.prefixed(fabric.owner, word)} if password else None


def of(fabric: Fabric, node: Node) -> Iterator[Config]:
    if fabric.underlay.password:
        kind = "ospf" if fabric.underlay.protocol == "ospf" else "tcp-md5"
        yield _keychain(fabric, UNDERLAY, kind, fabric.underlay.password)
    if fabric.overlay.password and peering.overlay_peers(fabric, node):
        yield _keychain(fabric, OVERLAY, "tcp-md5", fabric.overlay.password)
    for tenant in fabric.tenants.values():
        for neighbor in (one for edge in tenant.external if edge.port.node == node.name for one in edge.neighbors):
            if neighbor.password:
                yield _keychain(fabric, outside(tenant, neighbor), "tcp-md5", neighbor.password)


def _keychain(fabric: Fabric, word: str, kind: str, password: str) -> Config:
    name = names.prefixed(fabric.owner, word)
    return {
        "name": name,
        "admin-state": "enable",
        "description": _fingerprint(name, password),
        "type": kind,
        "key": [{"index": 1, "algorithm": "md5", "authentication-key": password}],
    }


@lru_cache(maxsize=256)
def _fingerprint(salt: str, password: str) -> str:
    return "key-" + hashlib.pbkdf2_hmac("sha256", password.encode(), salt.encode(), _ROUNDS).hex()[:8]
