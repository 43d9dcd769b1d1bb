"""Subtree filters (RFC 6241, 6), applied to trees so that what is not selected is never encoded."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from lxml.etree import _Element as Element

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.schema import Node
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Key, Tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.values import BadValue
from nvo3d.backend import Wanted
from nvo3d.server import messages


@dataclass(frozen=True)
class Filter:
    """One element of a filter. It selects from a node's content if all its content matches hold."""

    matches: Sequence[tuple[Node, Any]] = ()
    children: dict[Node, list[Filter]] = field(default_factory=dict)
    whole: bool = False  # it has no selection or containment nodes, so it selects all the content


EVERYTHING = Filter(whole=True)


def read(element: Element | None) -> Filter:
    """Compile the `<filter>` parameter."""
    if element is None:
        return EVERYTHING
    if element.get("type", element.get(f"{{{messages.NETCONF}}}type", "subtree")) != "subtree":
        raise messages.refusal(
            "bad-attribute", "only subtree filters are supported", bad_attribute="type", bad_element="filter"
        )
    if messages.text_of(element):
        raise messages.refusal("bad-element", "a subtree filter holds elements, not text", bad_element="filter")
    return (_compile(schema.root(), element) if len(element) else None) or Filter()


def _compile(parent: Node, element: Element) -> Filter | None:
    """None if the element can match nothing."""
    matches, whole = [], True
    children: dict[Node, list[Filter]] = {}
    for child in element:
        # Our data has no attributes, so an attribute match always fails.
        nodes = [] if child.attrib else _named(parent, child)
        if not len(child) and messages.text_of(child):
            value = _value(nodes[0], child) if nodes else None
            if value is None:
                return None
            matches.append((nodes[0], value))
            continue
        whole = False
        for node in nodes:
            if inner := _compile(node, child):
                children.setdefault(node, []).append(inner)
    return Filter(matches, children, whole)


def _named(parent: Node, element: Element) -> list[Node]:
    namespace, name = messages.split_tag(element)
    # No namespace is a wildcard (6.2.1). So is NETCONF's own, which the element can only have inherited.
    if namespace in ("", messages.NETCONF):
        return [node for node in parent.children.values() if node.name == name]
    return [parent.by_tag[element.tag]] if element.tag in parent.by_tag else []


def _value(node: Node, element: Element) -> Any:
    if node.kind not in ("leaf", "leaf-list"):
        return None
    text = messages.text_of(element)
    prefix, colon, name = text.partition(":")
    if colon and node.type.identities and (module := schema.modules_by_namespace().get(element.nsmap.get(prefix, ""))):
        text = f"{module.name}:{name}"
    try:
        return node.type.parse(text)
    except BadValue:
        return None


def wanted(chosen: Filter) -> Wanted:
    """The subtrees that the filter looks into."""
    return Wanted(frozenset(_paths(schema.root(), chosen)))


def _paths(node: Node, chosen: Filter) -> Iterator[str]:
    if chosen.whole:
        yield node.path
        return
    yield from (leaf.path for leaf, _ in chosen.matches)
    for child, filters in chosen.children.items():
        for inner in filters:
            yield from _paths(child, inner)


def select(tree: Tree, chosen: Filter) -> Tree:
    return _content(schema.root(), tree, [chosen]) or {}


def _content(parent: Node, content: Tree, filters: Sequence[Filter]) -> Tree | None:
    """What any of the filters selects, each node once and in the data's own order."""
    passed = [one for one in filters if all(_holds(node, content, value) for node, value in one.matches)]
    if any(one.whole for one in passed):
        return content
    selected: Tree = {}
    part: Any
    for name, value in content.items() if passed else ():
        node = parent.children[name]
        inner = [below for one in passed for below in one.children.get(node, ())]
        if node.kind == "list":
            part = _entries(node, value, inner) if inner else None
        elif node.kind == "container":
            part = _content(node, value, inner) if inner else None
        elif any(one.whole for one in inner):
            part = value
        elif matched := [wish for one in passed for leaf, wish in one.matches if leaf is node]:
            part = value if node.kind == "leaf" else tuple(one for one in value if one in matched)
        else:
            continue
        if part is not None:
            selected[name] = part
    return {key: content[key] for key in parent.keys if key in content} | selected if selected else None


def _holds(node: Node, content: Tree, value: Any) -> bool:
    return value in content.get(node.label, ()) if node.kind == "leaf-list" else content.get(node.label) == value


def _entries(node: Node, entries: Tree, filters: Sequence[Filter]) -> Tree | None:
    # Filters that name an entry are looked up, or a thousand of them would each be tried on a thousand entries.
    by_key: dict[Key, list[Filter]] = {}
    general = []
    for one in filters:
        given = {leaf.name: value for leaf, value in one.matches}
        if node.keys and all(name in given for name in node.keys):
            by_key.setdefault(tuple(given[name] for name in node.keys), []).append(one)
        else:
            general.append(one)
    selected = {}
    for key, entry in entries.items():
        if (general or key in by_key) and (part := _content(node, entry, [*general, *by_key.get(key, ())])):
            selected[key] = part
    return selected or None
