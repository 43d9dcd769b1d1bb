"""What a node can run."""

from __future__ import annotations

from collections.abc import Iterator

from ..fabric.intent import Fabric, Node
from .interface import Platform
from .linux import Linux
from .srlinux import SrLinux

PLATFORMS: dict[str, Platform] = {"linux": Linux(), "srlinux": SrLinux()}


def in_use(fabric: Fabric) -> Iterator[tuple[Platform, list[Node]]]:
    """Each platform that the fabric has, with its nodes."""
    for name, platform in PLATFORMS.items():
        if nodes := [node for node in fabric.nodes.values() if node.platform == name]:
            yield platform, nodes


def switches(fabric: Fabric) -> list[str]:
    """The nodes that we configure and that are not Linux."""
    return [name for name, node in fabric.managed.items() if node.platform != "linux"]
