"""A configuration as the `set` commands of the switch's command line, which it can run at boot."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ....module_utils.yang.schema import Node
from ....module_utils.yang.tree import Tree
from ....module_utils.yang.values import Value, to_text

_BARE = re.compile(r"[A-Za-z0-9_.:/-]+")


def lines(parent: Node, content: Tree, above: str = "set /") -> Iterator[str]:
    members = [parent.children[name] for name in content if name not in parent.keys]
    if not members and parent.kind != "root":
        yield above
    for node in sorted(members, key=lambda one: one.index):
        value, here = content[node.label], f"{above} {node.name}"
        if node.kind == "list":
            for entry in value.values():
                yield from lines(node, entry, here + _keys(node, entry))
        elif node.kind == "container":
            yield from lines(node, value, here)
        elif node.kind == "leaf-list":
            yield f"{here} [ {' '.join(map(_word, value))} ]"
        else:
            yield here if node.type.base == "empty" else f"{here} {_word(value)}"


def _keys(node: Node, entry: Tree) -> str:
    """The first key follows the list's name, and each further one its own."""
    first, *others = node.keys
    return f" {_word(entry[first])}" + "".join(f" {name} {_word(entry[name])}" for name in others)


def _word(value: Value) -> str:
    text = to_text(value)
    return text if _BARE.fullmatch(text) else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
