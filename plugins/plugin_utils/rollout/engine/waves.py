"""The order in which nodes change."""

from __future__ import annotations

from collections.abc import Collection, Sequence


def waves(
    nodes: Sequence[str], canary: Collection[str], batch_size: int, apart: Collection[frozenset[str]]
) -> list[list[str]]:
    """The canaries, then batches. With neither asked for, all nodes change together."""
    if not canary and not batch_size:
        return [list(nodes)] if nodes else []
    partners: dict[str, set[str]] = {}
    for group in apart:
        for node in group:
            partners.setdefault(node, set()).update(group)
    first = [node for node in nodes if node in canary]
    rest = [node for node in nodes if node not in canary]
    return _batches(first, 0, partners) + _batches(rest, batch_size, partners)


def _batches(nodes: Sequence[str], size: int, partners: dict[str, set[str]]) -> list[list[str]]:
    batches: list[list[str]] = []
    for node in nodes:
        others = partners.get(node, set())
        fitting = (batch for batch in batches if (not size or len(batch) < size) and others.isdisjoint(batch))
        if (batch := next(fitting, None)) is None:
            batches.append([node])
        else:
            batch.append(node)
    return batches
