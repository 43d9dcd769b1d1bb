"""Write trees and edits as XML."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from . import schema
from .edits import Edit
from .schema import Node
from .secrets import MASK
from .tree import Tree
from .values import to_text

NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"
YANG = "urn:ietf:params:xml:ns:yang:1"
WITH_DEFAULTS = "urn:ietf:params:xml:ns:netconf:default:1.0"


def escape(text: str) -> str:
    # A parser would turn a bare carriage return into a newline.
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\r", "&#13;")


def encode(tree: Tree, parent: Node | None = None, *, pretty: bool = False, tag_defaults: bool = False) -> str:
    """The elements of a tree, or of the content of `parent`, with no wrapper.

    `tag_defaults` marks the leaves that equal their default, as RFC 6243's report-all-tagged asks.
    """
    writer = _Writer(pretty=pretty, tag_defaults=tag_defaults)
    writer.content(parent or schema.root(), tree, "", writer.margin)
    return writer.text()


def encode_edit(edit: Edit, *, pretty: bool = False, remove: str = "remove", mask: bool = False) -> str:
    """The content of edit-config's `<config>`, for the default operation `merge`.

    A base:1.0 server needs `remove="delete"`. `mask` hides secrets, for showing the edit to people.
    """
    writer = _Writer(pretty=pretty, mask=mask, remove=remove)
    writer.inside(edit, "", writer.margin)
    return writer.text()


class _Writer:
    def __init__(self, *, pretty: bool, tag_defaults: bool = False, mask: bool = False, remove: str = "remove") -> None:
        self._parts: list[str] = []
        self._write: Callable[[str], None] = self._parts.append
        self.margin, self._step = ("\n", "  ") if pretty else ("", "")
        self._tag_defaults, self._mask, self._remove = tag_defaults, mask, remove
        self._outermost = 0  # where the current top-level element's attributes end
        self._declared: set[str] = set()

    def _open(self, node: Node, module: str, attributes: str, margin: str) -> None:
        xmlns = "" if node.module == module else f' xmlns="{node.namespace}"'
        if not module:
            self._outermost, self._declared = len(self._parts), set()
        self._write(f"{margin}<{node.name}{xmlns}{attributes}")

    def _prefixed(self, node: Node, qualified: str) -> str:
        name, _, identity = qualified.partition(":")
        module = node.tables.modules[name]
        if name not in self._declared:
            # Declared on the top-level element: when lxml moves XML, it drops inner declarations of known URIs.
            self._declared.add(name)
            self._parts[self._outermost] += f' xmlns:{module.prefix}="{module.namespace}"'
        return f"{module.prefix}:{identity}"

    def text(self) -> str:
        return "".join(self._parts).lstrip("\n")

    def content(self, parent: Node, content: Tree, module: str, margin: str) -> None:
        children = parent.children
        for node in sorted(map(children.__getitem__, content), key=_position):
            value = content[node.label]
            if node.kind == "leaf":
                self._leaf(node, value, module, "", margin)
            elif node.kind == "leaf-list":
                for one in value:
                    self._leaf(node, one, module, "", margin)
            else:
                for entry in value.values() if node.kind == "list" else (value,):
                    self._open(node, module, "", margin)
                    self._write(">")
                    self.content(node, entry, node.module, margin + self._step)
                    self._write(f"{margin}</{node.name}>")

    def _leaf(self, node: Node, value: Any, module: str, attributes: str, margin: str) -> None:
        if self._tag_defaults and value == node.default:
            attributes += f' xmlns:wd="{WITH_DEFAULTS}" wd:default="true"'
        self._open(node, module, attributes, margin)
        if value is None or node.type.base == "empty":
            self._write("/>")
            return
        if self._mask and node.secret:
            text = MASK
        elif not isinstance(value, str):
            text = to_text(value)
        elif qualified := node.type.identities.get(value):
            text = self._prefixed(node, qualified)
        else:
            text = escape(value)
        self._write(f">{text}</{node.name}>")

    def inside(self, edit: Edit, module: str, margin: str) -> None:
        keys = dict(zip(edit.node.keys, edit.key or (), strict=False))
        self.content(edit.node, keys | (edit.value or {}), module, margin)
        for child in edit.children:
            self._edit(child, module, margin)

    def _edit(self, edit: Edit, module: str, margin: str) -> None:
        node = edit.node
        attributes = ""
        if edit.operation not in ("none", "merge"):
            operation = self._remove if edit.operation == "remove" else edit.operation
            attributes += f' xmlns:nc="{NETCONF}" nc:operation="{operation}"'
        if edit.insert:
            attributes += f' xmlns:yang="{YANG}" yang:insert="{edit.insert}"'
        if node.kind in ("leaf", "leaf-list"):
            # A removed leaf keeps its old value, because some servers check the type of even that element.
            self._leaf(node, edit.key[0] if edit.key else edit.value, module, attributes, margin)
            return
        self._open(node, module, attributes, margin)
        self._write(">")
        self.inside(edit, node.module, margin + self._step)
        self._write(f"{margin}</{node.name}>")


def _position(node: Node) -> int:
    return node.index
