"""A change as people read it in `--diff`."""

from __future__ import annotations

from collections.abc import Iterable

import yaml

from ..module_utils.resources import catalog
from ..module_utils.resources.catalog import Resource
from ..module_utils.yang import diff, edits, secrets, tree
from ..module_utils.yang.tree import Tree

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def difference(before: Tree, after: Tree, resources: Iterable[Resource] | None = None) -> dict[str, str]:
    """Ansible's `diff` result: the entries that differ, as options in YAML, with secrets masked."""
    old: Tree = {}
    new: Tree = {}
    for resource in catalog.RESOURCES.values() if resources is None else resources:
        if resource.top not in before and resource.top not in after:
            continue
        sides = resource.held(before), resource.held(after)
        changed = [key for key in sides[0] | sides[1] if sides[0].get(key) != sides[1].get(key)]
        old, new = (
            tree.put(
                side, resource.path, tree.get(side, resource.path, {}) | {k: held[k] for k in changed if k in held}
            )
            for side, held in zip((old, new), sides, strict=True)
        )
    shown = secrets.mask(new)
    for path, was, now in diff.changes(old, new):
        if path.node.secret and was and now:
            shown = edits.apply(shown, edits.at(path, "merge", f"{secrets.MASK} (a new one)"))
    return {"before": _text(secrets.mask(old)), "after": _text(shown)}


def _text(config: Tree) -> str:
    options = catalog.to_config(config)
    return yaml.dump(options, Dumper=_DUMPER, sort_keys=False, allow_unicode=True) if options else ""
