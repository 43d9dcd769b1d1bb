"""Warns of a policy in a node's raw `config` that cannot filter, because the compiled default accepts the rest."""

from __future__ import annotations

from collections.abc import Iterator

from ....module_utils.resources import catalog
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Path, Tree

_DEFINITIONS = "openconfig-routing-policy:routing-policy/policy-definitions/policy-definition"


def toothless(raw: Tree, whole: Tree) -> Iterator[tuple[str, str]]:
    """The place of each such policy, and what to say of it."""
    for path, names in tree.walk(raw):
        if path.node.name not in ("import-policy", "export-policy"):
            continue
        leaf = f"default-{path.node.name}"
        default = next((found for place in _layers(path, whole) if (found := place.child(leaf)).get(whole)), None)
        if default and default.get(whole) == "ACCEPT_ROUTE" and not default.get(raw) and not _rejects(whole, names):
            advice = f"set {leaf.replace('-', '_')} beside it to REJECT_ROUTE, or to ACCEPT_ROUTE if that is meant"
            yield catalog.place_of(path, whole), f"filters nothing, as the compiled default accepts the rest; {advice}"


def _layers(policy: Path, whole: Tree) -> Iterator[Path]:
    """Where the policy's default may stand: beside it, on its session, or on that session's group."""
    steps = policy.steps()
    yield steps[-2]
    bgp = next((step for step in steps if step.node.name == "bgp"), None)
    for session in (step for step in steps if step.key and step.node.name in ("neighbor", "peer-group")):
        yield session.child("apply-policy/config")
        if bgp and (group := tree.get(session.get(whole), "config/peer-group")):
            yield bgp.child("peer-groups/peer-group", group).child("apply-policy/config")


def _rejects(whole: Tree, names: tuple[str, ...]) -> bool:
    definitions = (tree.get(whole, _DEFINITIONS, {}).get((name,)) for name in names)
    statements = (one for definition in definitions for one in tree.entries(definition, "statements/statement"))
    return any(tree.get(one, "actions/config/policy-result") == "REJECT_ROUTE" for one in statements)
