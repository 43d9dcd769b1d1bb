"""What things are called on a switch, and how they are marked as a fabric's."""

from __future__ import annotations

import re

from ....module_utils.yang.tree import Tree
from ...fabric.intent import Bond

IRB = "irb0"
TUNNELS = "vxlan0"
SYSTEM = "system0"
LOOPBACK = "lo0"
# The indexes of untagged subinterfaces lie above those of the tagged ones, which are their VLANs.
UNTAGGED_BRIDGED = 4096
UNTAGGED_ROUTED = 4097

_MARK = re.compile(r"\[(fabric:[^\[\]]+)\]$")


def lag(bond: Bond) -> str:
    """The LAG has the bond's number, unless the bond names its interface."""
    return f"lag{bond.id}" if bond.interface == f"bond{bond.id}" else bond.interface


def marked(owner: str, description: str | None = None) -> str:
    """A description that ends with the fabric's mark."""
    return " ".join([*(description or "").split(), f"[{owner}]"])


def owner_by_mark(entry: Tree) -> str | None:
    found = _MARK.search(entry.get("description", ""))
    return found[1] if found else None


def without_mark(description: str) -> str:
    return _MARK.sub("", description).strip()


def prefixed(owner: str, word: str) -> str:
    """The name of something that has no description. The word has no colon."""
    return f"{owner}:{word}"


def owner_by_prefix(name: str) -> str | None:
    owner = name.rpartition(":")[0]
    return owner if owner.startswith("fabric:") else None
