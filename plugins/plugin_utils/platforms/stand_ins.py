"""A fabric as the lab runs it, with a Linux node in place of each switch."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..fabric.intent import Fabric, Node, Port
from . import PLATFORMS, switches


def notice(fabric: Fabric) -> str | None:
    if not (names := switches(fabric)):
        return None
    return (
        f"In the lab, a Linux node stands in for each switch ({', '.join(names)}). It runs none of a switch's software."
    )


def with_stand_ins(fabric: Fabric) -> Fabric:
    """The same addresses, cables and services. Only the switches' platform and the names of their ports differ."""
    platforms = {name: PLATFORMS[fabric.nodes[name].platform] for name in switches(fabric)}

    def replaced(value: Any) -> Any:
        if isinstance(value, Port):
            return Port(value.node, platforms[value.node].linux_port(value.name)) if value.node in platforms else value
        if isinstance(value, Node):
            return dataclasses.replace(value, platform="linux", release=None) if value.name in platforms else value
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            fields = {one.name: replaced(getattr(value, one.name)) for one in dataclasses.fields(value)}
            return dataclasses.replace(value, **fields)
        if isinstance(value, Mapping):
            return {key: replaced(one) for key, one in value.items()}
        return tuple(map(replaced, value)) if isinstance(value, tuple) else value

    return replaced(fabric) if platforms else fabric
