"""Differences and lists of nodes, as people read them. Places are named as the modules' options name them."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ...module_utils.resources import catalog
from ...module_utils.yang import diff, options, secrets
from ...module_utils.yang.schema import Node
from ...module_utils.yang.tree import Path, Tree

_PLAIN = re.compile(r"[\w./:@-]+( [\w./:@-]+)*")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """One line, with nothing in it that a terminal would obey."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def listing(names: Collection[str], most: int = 8, separator: str = ", ") -> str:
    shown = separator.join(list(names)[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def shortened(lines: Sequence[str], most: int = 12) -> list[str]:
    return [*lines[:most], f"{len(lines) - most} more"] if len(lines) > most + 1 else list(lines)


def clipped(text: str, most: int = 900) -> str:
    """At most that many bytes."""
    return text if len(text.encode()) <= most else text.encode()[: most - 3].decode(errors="ignore") + "..."


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def summary(before: Tree, after: Tree) -> str:
    """How many top-level entries come, change and go."""
    verbs: dict[Path, str] = {}
    for path, old, new in diff.changes(before, after):
        entry = next((step for step in path.steps() if step.key is not None), path)
        verbs[entry] = (
            "changed" if entry is not path else "added" if old is None else "removed" if new is None else "changed"
        )
    counts = Counter(verbs.values())
    return ", ".join(f"{counts[verb]} {verb}" for verb in ("added", "changed", "removed") if counts[verb])


def difference(before: Tree, after: Tree) -> str:
    """Lines that start with - for what goes and + for what comes. Secrets are masked."""
    lines = []
    for path, old, new in diff.changes(before, after):
        for sign, value, config in (("-", old, before), ("+", new, after)):
            if value is not None:
                lines += [printable(f"{sign} {line}") for line in _described(path, value, config)]
    return "\n".join(lines)


def _described(path: Path, value: Any, config: Tree) -> Iterator[str]:
    place, node = catalog.place_of(path, config), path.node
    if node.secret:
        yield f"{place}: {secrets.MASK}"
    elif isinstance(value, dict):
        yield place
        content = options.encode(node, secrets.mask(value, node))
        yield from _indented({name: one for name, one in content.items() if name not in _key_options(node)}, "    ")
    else:
        yield f"{place}: {_scalar(value)}"


def _key_options(node: Node) -> list[str]:
    return [options.option_name(node.children[key]) for key in node.keys]


def _indented(content: dict[str, Any], margin: str) -> Iterator[str]:
    for name, value in content.items():
        if isinstance(value, dict) and value:
            yield f"{margin}{name}:"
            yield from _indented(value, margin + "  ")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield f"{margin}{name}:"
            for entry in value:
                for position, line in enumerate(_indented(entry, "")):
                    yield f"{margin}  {'  ' if position else '- '}{line}"
        else:
            yield f"{margin}{name}: {_scalar(value)}"


def _scalar(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_scalar, value))}]"
    if isinstance(value, str) and (value == secrets.MASK or _PLAIN.fullmatch(value)):
        return value
    return json.dumps(value, ensure_ascii=False)
