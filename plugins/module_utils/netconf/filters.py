"""Subtree filters (RFC 6241, section 6)."""

from __future__ import annotations

from collections.abc import Iterable

from ..yang import xml_codec
from ..yang.tree import Path


def subtree_filter(places: Iterable[Path]) -> str:
    """A filter that selects everything at and below the places."""
    return f'<filter type="subtree">{_selections([place.steps() for place in places])}</filter>'


def _selections(routes: list[list[Path]]) -> str:
    # Routes are merged, since servers repeat a top-level node that the filter repeats.
    below: dict[Path, list[list[Path]]] = {}
    for first, *rest in routes:
        below.setdefault(first, []).append(rest)
    return "".join(_selection(step, rests) for step, rests in below.items())


def _selection(step: Path, rests: list[list[Path]]) -> str:
    node = step.node
    inside = _selections(rests) if all(rests) else ""
    if step.key is not None:
        inside = xml_codec.encode(dict(zip(node.keys, step.key, strict=True)), node) + inside
    elif inside:
        # Not every server adds the keys by itself.
        inside = "".join(f"<{key}/>" for key in node.keys) + inside
    return f'<{node.name} xmlns="{node.namespace}">{inside}</{node.name}>'
