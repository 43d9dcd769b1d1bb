"""Make an inferred fabric file compile to exactly what the devices have."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ....module_utils.resources import catalog
from ....module_utils.yang import diff, digest, schema, tree
from ....module_utils.yang.tree import Path, Tree
from .. import loader
from ..compile.compiler import Compiler
from ..compile.config_paths import entries, omitted, owner_of
from ..compile.entries.interfaces import Config
from ..format.faults import FabricError
from ..format.kinds import shown

_STEP = re.compile(r"\.?(\w+)|\[(.*?)\](?=\.\w|\[|$)")
_DISPENSABLE_LISTS = ("tenants", "bonds")


@dataclass(frozen=True)
class Fit:
    trees: Mapping[str, Tree]  # what the file compiles to
    differences: list[str]
    raw: list[str]


def fit(document: Config, candidates: Mapping[str, Tree]) -> Fit:
    """Give the document's nodes their `omit`, `config` and `adopt`. `candidates` are the entries that it may take."""
    compiled = _compiled_without_faults(document)
    scopes, raw = {}, []
    for node in (one for one in document["nodes"] if one["name"] in compiled):
        name = node["name"]
        live = scopes[name] = _taken(candidates[name], compiled[name])
        made, found = _comparable(compiled[name]), _comparable(live)
        omit = list(dict.fromkeys(_unwanted(made, found)))
        surplus: Tree = {}
        for path, _, value in diff.changes(omitted(made, omit)[0], found):
            if value is not None:
                surplus = tree.merge(schema.root(), surplus, _alone(path, value, live))
        adopt = [place for place, _, entry in entries(live) if not owner_of(entry)]
        added = {"config": catalog.to_config(surplus), "omit": omit, "adopt": adopt}
        node |= {key: value for key, value in added.items() if value}
        changed = {place for place, _ in digest.changed_parts(made, found) if _differs(place, made, found)}
        names = {place: text for config in (made, found) for text, place, _ in entries(config)}
        raw += sorted(f"{name}: {names[place]}" for place in changed)
    compiled = _compiled(document)
    return Fit(compiled, [line for name in scopes for line in _differences(name, scopes[name], compiled[name])], raw)


def _differs(place: digest.Place, one: Tree, other: Tree) -> bool:
    path = Path().child(place[0].path, *(place[1] or ()))
    return any(diff.changes(path.get(one, {}), path.get(other, {}), path))


def _compiled(document: Config) -> dict[str, Tree]:
    compiler = Compiler(loader.load(document))
    return {node: compiler.tree(node) for node in compiler.fabric.managed}


def _compiled_without_faults(document: Config) -> dict[str, Tree]:
    """Drop what devices may have and the format refuses. It comes back as raw config, or is listed."""
    while True:
        try:
            return _compiled(document)
        except FabricError as error:
            doomed = [found for fault in error.faults if (found := _dispensable(document, fault.place))]
            if not doomed and "asn" in document.get("pools", ()):  # what follows from it may collide with the rest
                doomed = [(document["pools"], "asn")]
            if not doomed:
                raise
            for holder, part in doomed:
                if isinstance(holder, dict):
                    holder.pop(part, None)
                else:
                    holder[:] = [item for item in holder if item is not part]


def _dispensable(document: Config, place: str) -> tuple[Any, Any] | None:
    """The key at the place, or else the nearest list item above it, with what holds it."""
    value: Any = document
    item = key = None
    for name, label in _STEP.findall(place):
        holder, key = value, None
        if isinstance(holder, dict) and name in holder:
            value, key = holder[name], (holder, name)
        elif isinstance(holder, list) and (found := [one for at, one in enumerate(holder) if _is(one, at, label)]):
            value = found[0]
            item = (holder, value) if place.startswith(_DISPENSABLE_LISTS) else None
        else:
            break
    return key if key and key[0] is not document and key[1] not in ("name", "id", "role", "loopback", "vtep") else item


def _is(item: Any, position: int, label: str) -> bool:
    return label == (shown(item["name"]) if isinstance(item, dict) and "name" in item else str(position))


def _taken(candidates: Tree, compiled: Tree) -> Tree:
    """The fabric's own entries, those in the place of compiled ones, and all that these refer to.

    Others, such as the management port, stay out of the file, so that a teardown leaves them alone.
    """
    wanted, rest = dict(digest.parts(compiled)), dict(digest.parts(candidates))
    taken: dict[digest.Place, Tree] = {}
    joining = [place for place, entry in rest.items() if place in wanted or owner_of(entry)]
    while joining:
        more = {place: rest.pop(place) for place in joining}
        taken |= more
        values = (value for _, value in tree.walk(digest.assembled(more)))
        named = {one for value in values for one in (value if isinstance(value, tuple) else [value]) if one != {}}
        joining = [place for place in rest if place[1] and isinstance(place[1][0], str) and place[1][0] in named]
    return digest.assembled(taken)


def _comparable(config: Tree) -> Tree:
    return tree.rewrite(schema.root(), config, lambda node, value: None if node.name == "owner" else value)


def _unwanted(made: Tree, found: Tree) -> Iterator[str]:
    """The places in the compiled tree that merging cannot put right, each as high up as it can be."""
    for path, old, new in diff.changes(made, found):
        if old is not None and (new is None or path.node.kind != "leaf"):
            own = catalog.place_of(path, made)
            absent = (step for step in path.steps() if step.get(found) is None and step.parent)
            tops = ((catalog.place_of(step, made), catalog.place_of(step.parent or step, made)) for step in absent)
            yield next((place for place, parent in tops if place != parent and "[" in place), own)


def _alone(path: Path, value: Any, whole: Tree) -> Tree:
    """A tree with one value, and the keys that lead to it."""
    for step in reversed(path.steps()):
        if step.key is not None:
            # Only its type tells an NVE from other interfaces.
            is_nve = step.get(whole).get("type") == catalog.NVE_TYPE
            typed = {"type": catalog.NVE_TYPE} if is_nve else {}
            value = {step.key: {**dict(zip(step.node.keys, step.key, strict=True)), **typed, **value}}
        value = {step.node.label: value}
    return value


def _differences(node: str, live: Tree, compiled: Tree) -> Iterator[str]:
    before, after = _comparable(live), _comparable(compiled)
    for path, old, new in diff.changes(before, after):
        verb = "adds" if old is None else "removes" if new is None else "alters"
        yield f"{node}: {verb} {catalog.place_of(path, before if new is None else after)}"
