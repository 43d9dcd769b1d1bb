"""The rows of the support table: what a Linux VTEP does with each setting.

A path is a schema path in which `{a,b}` stands for each of its parts. The row with the longest path decides. A list key
that only repeats a leaf of its OpenConfig `config` container follows that leaf, and needs no row.
"""

from __future__ import annotations

import enum
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.values import Value

_INNERMOST_BRACES = re.compile(r"\{([^{}]*)\}")


class Support(enum.Enum):
    EFFECTIVE = "effective"
    DESCRIPTIVE = "descriptive"
    NOT_BUILT = "not built"
    IMPOSSIBLE = "cannot be done"


@dataclass(frozen=True)
class Row:
    path: str
    support: Support
    note: str
    values: tuple[Value, ...] | None = None  # the only values accepted; None leaves it to `support`
    accepts_default: bool = False
    others: Support = Support.IMPOSSIBLE  # the class of the values that are not accepted

    def paths(self) -> list[str]:
        return list(dict.fromkeys(_expanded(self.path)))


def effective(
    path: str, note: str = "", *, only: tuple[Value, ...] | None = None, others: Support = Support.IMPOSSIBLE
) -> Row:
    """Leaves that change what the node does. With `only`, the `others` are refused, and `note` is the reason.

    The path must name leaves, so that a leaf which a later model adds is never accepted unseen.
    """
    return Row(path, Support.EFFECTIVE, note, only, others=others)


def descriptive(path: str, note: str = "", *, only: tuple[Value, ...] | None = None) -> Row:
    """Leaves or subtrees that by nature change nothing: descriptions, labels, and what is only checked."""
    return Row(path, Support.DESCRIPTIVE, note, only)


def impossible(path: str, reason: str, *, unless: tuple[Value, ...] = (), unless_default: bool = False) -> Row:
    """Leaves or subtrees for which neither Linux nor FRR has a mechanism. They fail the commit.

    `unless` and `unless_default` admit values that are true anyway.
    """
    return Row(path, Support.IMPOSSIBLE, reason, unless, unless_default)


def not_built(path: str, reason: str, *, unless: tuple[Value, ...] = (), unless_default: bool = False) -> Row:
    """As `impossible`, where Linux, FRR or a usual program has a mechanism that the agent does not drive."""
    return Row(path, Support.NOT_BUILT, reason, unless, unless_default, Support.NOT_BUILT)


def _expanded(path: str) -> Iterator[str]:
    braces = _INNERMOST_BRACES.search(path)
    if braces is None:
        yield path
        return
    for part in braces[1].split(","):
        yield from _expanded(path[: braces.start()] + part.strip() + path[braces.end() :])
