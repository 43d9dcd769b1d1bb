"""The address that a tunnel takes from a source interface."""

from __future__ import annotations

from nvo3d.models.parts import Interface, family
from nvo3d.models.plan_builder import PlanBuilder


def source_address(builder: PlanBuilder, name: str, interface: Interface | None, version: int) -> str | None:
    """The first configured address of the interface, or else the first that the host gave it."""
    if interface is not None and (configured := interface.ip.first_address(version)):
        return configured
    existing = builder.host.ports.get(name)
    addresses = (prefix.partition("/")[0] for prefix in (existing.addresses if existing else ()))
    return next((one for one in addresses if family(one) == version and one != "::1" and one[:4] != "127."), None)
