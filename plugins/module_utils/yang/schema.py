"""The schema, read from the generated tables. A table is loaded when its top-level node is first looked into."""

from __future__ import annotations

import json
import pathlib
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from .values import Type, Value


@dataclass(frozen=True)
class Module:
    name: str
    namespace: str
    prefix: str
    revision: str
    implemented: bool  # false for modules that only lend types, groupings and identities
    features: tuple[str, ...]
    submodules: tuple[tuple[str, str], ...]  # name and revision


class Tables:
    """One folder of tables: the standard models, or one release of a vendor's."""

    def __init__(self, folder: pathlib.Path, suffix: str = "") -> None:
        self.folder = folder
        self.suffix = suffix  # ends the label of each top-level node, so that a tree says which tables it is of

    @cached_property
    def index(self) -> dict[str, Any]:
        return json.loads((self.folder / "index.json").read_bytes())

    @cached_property
    def modules(self) -> dict[str, Module]:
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
            for name, facts in self.index["modules"].items()
        }

    @cached_property
    def modules_by_namespace(self) -> dict[str, Module]:
        return {module.namespace: module for module in self.modules.values()}

    @cached_property
    def root(self) -> Node:
        rows = [_stub(label, **facts) for label, facts in self.index["data"].items()]
        return Node({"name": "", "kind": "root", "children": rows, "tables": self}, None)


class _TopLevel(dict[str, "Node"]):
    """The children of a root. A vendor's node can be looked up by its label, but is neither listed nor `in` it.

    So whatever works on trees also works on a vendor's, while no reader of input and no list of models sees them.
    """

    def __missing__(self, label: str) -> Node:
        return _VENDOR_NODES[label]


class _Table:
    def __init__(self, top: Node) -> None:
        content = json.loads((top.tables.folder / f"{top.module}.{top.name}.json").read_bytes())
        self.row: dict[str, Any] = content["node"]
        self._facts: list[dict[str, Any]] = content["types"]
        self._types: dict[int, Type] = {}

    def type(self, index: int) -> Type:
        if index not in self._types:
            self._types[index] = Type(self._facts[index])
        return self._types[index]


def _any_row(row: Mapping[str, Any], fact: str) -> bool:
    return bool(row.get(fact)) or any(_any_row(child, fact) for child in row.get("children", ()))


class Node:
    """One data node. Choices and cases are not nodes: `cases` says which ones a node stands in."""

    def __init__(self, row: dict[str, Any], parent: Node | None, table: _Table | None = None, index: int = 0) -> None:
        self.parent = parent
        self.tables: Tables = parent.tables if parent else row["tables"]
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
        at_top = parent is not None and parent.kind == "root"
        self.label = f"{self.module}:{self.name}{self.tables.suffix}" if at_top else self.name
        self._row = row
        self._known_table = table

    def __repr__(self) -> str:
        return f"Node({self.path or '/'})"

    @cached_property
    def _table(self) -> _Table:
        return self._known_table or _Table(self)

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
        children = {node.label: node for node in nodes}
        return _TopLevel(children) if self.kind == "root" else children

    @cached_property
    def has_secrets(self) -> bool:
        """Whether this node or any below it is a secret."""
        return self.kind == "root" or _any_row(self.facts, "secret")

    @cached_property
    def has_order(self) -> bool:
        """Whether this node or any below it is ordered by the user."""
        return self.kind == "root" or _any_row(self.facts, "ordered")

    @cached_property
    def namespace(self) -> str:
        return self.tables.modules[self.module].namespace if self.module else ""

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


_STANDARD = Tables(pathlib.Path(__file__).parent / "tables")
_VENDOR_NODES: dict[str, Node] = {}
_VENDOR_ROOTS: dict[pathlib.Path, Node] = {}
_LOADING = threading.Lock()


def modules() -> dict[str, Module]:
    return _STANDARD.modules


def modules_by_namespace() -> dict[str, Module]:
    return _STANDARD.modules_by_namespace


def _stub(label: str, kind: str, *, config: bool = True, **shape: Any) -> dict[str, Any]:
    module, _, name = label.partition(":")
    return {"name": name, "module": module, "kind": kind, "state": not config, **shape}


@cache
def root() -> Node:
    return _STANDARD.root


def vendor_root(folder: pathlib.Path) -> Node:
    """The root of one release of a vendor's tables. Its top-level labels end in `@` and the folder's name."""
    with _LOADING:
        if folder not in _VENDOR_ROOTS:
            _VENDOR_ROOTS[folder] = found = Tables(folder, f"@{folder.name}").root
            _VENDOR_NODES.update(found.children)
        return _VENDOR_ROOTS[folder]


@cache
def rpcs() -> dict[str, Node]:
    """The models' RPCs by `module:name`. Each has the children `input` and `output`."""
    return {label: Node(_stub(label, "rpc"), root()) for label in _STANDARD.index["rpcs"]}


def rpc(name: str) -> Node:
    return rpcs()[name]


@cache
def find(path: str) -> Node:
    """The node at a path such as `/ietf-nvo3-base:nvo3/vni-instances/vni-instance`."""
    return root().find(path)
