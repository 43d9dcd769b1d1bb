"""The order in which nodes change."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence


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


def objection(order: Sequence[Sequence[str]], agreements: Mapping[str, Collection[str]]) -> str | None:
    """Why the waves cannot work: nodes in different ones change something that they must have alike."""
    first: dict[str, tuple[int, str]] = {}
    for number, wave in enumerate(order, 1):
        for node in wave:
            for name in sorted(agreements[node]):
                earlier, other = first.setdefault(name, (number, node))
                if earlier != number:
                    return (
                        f"{name} must change on {other} and {node} at once, but they are in waves {earlier} and "
                        f"{number}; leave out fabric_canary and fabric_batch_size for this change. It was not run"
                    )
    return None
