"""The schema, read from the generated tables. A table is loaded when its top-level node is first looked into."""

from __future__ import annotations

import json
import pathlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from .values import Type, Value

_TABLES = pathlib.Path(__file__).parent / "tables"


@dataclass(frozen=True)
class Module:
    name: str
    namespace: str
    prefix: str
    revision: str
    implemented: bool  # false for modules that only lend types, groupings and identities
    features: tuple[str, ...]
    submodules: tuple[tuple[str, str], ...]  # name and revision


class _Table:
    def __init__(self, top: str) -> None:
        content = json.loads((_TABLES / f"{top.replace(':', '.')}.json").read_bytes())
        self.row: dict[str, Any] = content["node"]
        self._facts: list[dict[str, Any]] = content["types"]
        self._types: dict[int, Type] = {}

    def type(self, index: int) -> Type:
        if index not in self._types:
            self._types[index] = Type(self._facts[index])
        return self._types[index]


class Node:
    """One data node. Choices and cases are not nodes: `cases` says which ones a node stands in."""

    def __init__(self, row: dict[str, Any], parent: Node | None, table: _Table | None = None, index: int = 0) -> None:
        self.parent = parent
        self.index = index  # the place among its siblings, keys first
        self.name: str = row["name"]
        self.kind: str = row["kind"]  # root, container, list, leaf, leaf-list or rpc
        self.module: str = row.get("module") or (parent.module if parent else "")
        self.config: bool = not row.get("state")
        self.keys: tuple[str, ...] = tuple(row.get("keys", ()))
        self.presence: bool = row.get("presence", False)
        self.ordered: bool = row.get("ordered", False)  # ordered-by user
        self.secret: bool = row.get("secret", False)
        self.cases: tuple[tuple[str, str], ...] = tuple((choice, case) for choice, case in row.get("cases", ()))
        # The name that trees use: qualified at the top, bare below.
        self.label = f"{self.module}:{self.name}" if parent and parent.kind == "root" else self.name
        self._row = row
        self._known_table = table

    def __repr__(self) -> str:
        return f"Node({self.path or '/'})"

    @cached_property
    def _table(self) -> _Table:
        return self._known_table or _Table(self.label)

    @cached_property
    def facts(self) -> Mapping[str, Any]:
        """The node's row, for the constraints that only validation reads."""
        return self._row if self._known_table or self.kind == "root" else self._table.row

    @cached_property
    def children(self) -> dict[str, Node]:
        rows = self.facts.get("children", [])
        table = None if self.kind == "root" else self._table
        keys = self.keys
        rows = sorted(rows, key=lambda row: keys.index(row["name"]) if row["name"] in keys else len(keys))
        nodes = (Node(row, self, table, index) for index, row in enumerate(rows))
        return {node.label: node for node in nodes}

    @cached_property
    def namespace(self) -> str:
        return modules()[self.module].namespace if self.module else ""

    @cached_property
    def tag(self) -> str:
        """The XML element's name, in Clark notation."""
        return f"{{{self.namespace}}}{self.name}"

    @cached_property
    def by_tag(self) -> dict[str, Node]:
        return {child.tag: child for child in self.children.values()}

    @cached_property
    def path(self) -> str:
        return f"{self.parent.path}/{self.label}" if self.parent else ""

    @cached_property
    def type(self) -> Type:
        """Leaves and leaf-lists only."""
        return self._table.type(self.facts["type"])

    @cached_property
    def default(self) -> Value | tuple[Value, ...] | None:
        texts = self._row.get("default")
        if not texts:
            return None
        # An identity's default carries its YANG prefix, not its module's name.
        values = [self.type.parse(text.rpartition(":")[2] if self.type.identities else text) for text in texts]
        return values[0] if self.kind == "leaf" else tuple(values)

    @cached_property
    def mandatory(self) -> bool:
        return bool(self.facts.get("mandatory") or self.facts.get("min"))

    @cached_property
    def is_key(self) -> bool:
        return self.parent is not None and self.name in self.parent.keys

    @cached_property
    def rivals(self) -> frozenset[str]:
        """The siblings in other cases of the same choices: they cannot exist beside this node."""
        if not self.cases or self.parent is None:
            return frozenset()
        mine = dict(self.cases)
        siblings = self.parent.children.values()
        return frozenset(
            one.label for one in siblings if any(mine.get(choice, case) != case for choice, case in one.cases)
        )

    def find(self, path: str) -> Node:
        """The descendant at a path of names. Raises KeyError if there is none."""
        node = self
        for name in filter(None, path.split("/")):
            if name not in node.children:
                raise KeyError(f"{node.path or '/'} has no child {name}")
            node = node.children[name]
        return node


@cache
def _index() -> dict[str, Any]:
    return json.loads((_TABLES / "index.json").read_bytes())


@cache
def modules() -> dict[str, Module]:
    return {
        name: Module(
            name,
            facts["namespace"],
            facts["prefix"],
            facts["revision"],
            facts["implemented"],
            tuple(facts["features"]),
            tuple((submodule, revision) for submodule, revision in facts["submodules"]),
        )
        for name, facts in _index()["modules"].items()
    }


@cache
def modules_by_namespace() -> dict[str, Module]:
    return {module.namespace: module for module in modules().values()}


def _stub(label: str, kind: str, *, config: bool = True) -> dict[str, Any]:
    module, _, name = label.partition(":")
    return {"name": name, "module": module, "kind": kind, "state": not config}


@cache
def root() -> Node:
    rows = [_stub(label, facts["kind"], config=facts["config"]) for label, facts in _index()["data"].items()]
    return Node({"name": "", "kind": "root", "children": rows}, None)


@cache
def rpcs() -> dict[str, Node]:
    """The models' RPCs by `module:name`. Each has the children `input` and `output`."""
    return {label: Node(_stub(label, "rpc"), root()) for label in _index()["rpcs"]}


def rpc(name: str) -> Node:
    return rpcs()[name]


@cache
def find(path: str) -> Node:
    """The node at a path such as `/ietf-nvo3-base:nvo3/vni-instances/vni-instance`."""
    return root().find(path)
