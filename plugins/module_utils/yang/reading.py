"""The rules that every reader of data shares, whether it reads XML, JSON or module options."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .errors import Fault
from .schema import Node
from .tree import Path, Tree
from .values import BadValue, ForeignIdentity, nearest

# Told of each node that is left out. It may raise; without one, readers raise YangError at the first fault.
OnFault = Callable[[Fault], None]

# The tags of faults that only say "this is not in our models".
FOREIGN = ("unknown-namespace", "unknown-element")


def shown(node: Node, value: Any) -> str:
    """A value for a message: short, and never a secret."""
    if node.secret or isinstance(value, dict | list | tuple):
        return "the value"
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else f"{text[:76]}..."


def bad_value(path: Path, value: Any, refusal: BadValue) -> Fault:
    message = f"{shown(path.node, value)} {refusal}"
    return Fault(path, message, app_tag="foreign-identity" if isinstance(refusal, ForeignIdentity) else "")


def is_foreign(fault: Fault) -> bool:
    """Whether the fault is only a node or an identity that our models lack."""
    return fault.app_tag == "foreign-identity" or (fault.tag in FOREIGN and fault.app_tag != "misplaced")


def unknown_node(path: Path, name: str, module: str, *, known_module: bool) -> Fault:
    info = (("bad-element", name),)
    if not known_module:
        return Fault(
            path,
            f"{name} ({module}) is in none of our models",
            "unknown-namespace",
            info=(*info, ("bad-namespace", module)),
        )
    if home := next((above for above in reversed(path.steps()[:-1]) if name in above.node.children), None):
        message = f"{name} does not belong in {path.node.name}; move it out to {home.node.name}"
        return Fault(path, message, "unknown-element", "misplaced", info)
    siblings = [child.name for child in path.node.children.values()]
    if name in siblings:
        owners = " or ".join(child.module for child in path.node.children.values() if child.name == name)
        return Fault(
            path, f"{name} belongs to {owners}, not to {module or 'no module'}", "unknown-element", "misplaced", info
        )
    if any(name in branch for child in path.node.children.values() for branch in child.cases):
        message = f"{name} is a choice or case, which data does not name; move its children up to {path.node.name}"
        return Fault(path, message, "unknown-element", "misplaced", info)
    return Fault(path, f"the model has no node {name} here{nearest(name, siblings)}", "unknown-element", info=info)


def missing_key(path: Path, name: str) -> Fault:
    return Fault(path, f"an entry lacks its key {name}", "missing-element", info=(("bad-element", name),))


def repeated(path: Path) -> Fault:
    return Fault(path, "is given twice", "bad-element", info=(("bad-element", path.node.name),))


def rivalry(path: Path, content: Tree) -> Fault | None:
    """The fault, if the content has nodes of two cases of one choice."""
    if "choices" not in path.node.facts:
        return None
    for name in content:
        if both := sorted(path.node.children[name].rivals.intersection(content)):
            message = f"{name} and {both[0]} are alternatives; give only one"
            return Fault(path, message, "bad-element", info=(("bad-element", name),))
    return None
