"""Default values in replies and edits (RFC 6243). The basic mode is explicit."""

from __future__ import annotations

from lxml import etree
from lxml.etree import _Element as Element

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import defaults, schema, xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.schema import Node
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.values import to_text
from nvo3d.backend import Wanted
from nvo3d.server import messages

MODES = ("explicit", "report-all", "report-all-tagged", "trim")
_NAMESPACE = "urn:ietf:params:xml:ns:netconf:default:1.0"
_DEFAULT = f"{{{_NAMESPACE}}}default"
_OPERATION = f"{{{messages.NETCONF}}}operation"


def view(config: Tree, mode: str, wanted: Wanted) -> Tree:
    """The configuration as a mode reports it."""
    if mode == "explicit":
        return config
    if mode == "trim":
        return defaults.trim(config)
    tops: Tree = {name: {} for name, node in schema.root().children.items() if node.config and node.path in wanted}
    return {name: content for name, content in defaults.fill(tops | config).items() if content}


def tagged(selected: Tree, explicit: Tree) -> str:
    """Encode a reply, and mark the defaults that no client has set."""
    data = xml_codec.parse(f"<data>{xml_codec.encode(selected, tag_defaults=True)}</data>")
    _unmark(schema.root(), data, selected, explicit)
    return "".join(etree.tostring(top, encoding="unicode") for top in data)


def _unmark(parent: Node, element: Element, selected: Tree, explicit: Tree) -> None:
    for name in selected.keys() & explicit.keys():
        node = parent.children[name]
        found = list(element.iterchildren(node.tag))
        if node.kind == "list":
            for entry, key in zip(found, selected[name], strict=True):
                _unmark(node, entry, selected[name][key], explicit[name].get(key, {}))
        elif node.kind == "container":
            _unmark(node, found[0], selected[name], explicit[name])
        elif found[0].get(_DEFAULT):
            del found[0].attrib[_DEFAULT]


def resolve_marks(config: Element) -> None:
    """Turn each leaf that an edit marks as default into its removal, which returns it to its default (4.5.2)."""
    for leaf in messages.having(config, _NAMESPACE, "default"):
        mark = (leaf.get(_DEFAULT) or "").strip()
        del leaf.attrib[_DEFAULT]
        lineage = [leaf, *leaf.iterancestors()]
        lineage = lineage[: lineage.index(config)]
        path = Path()
        for step in reversed(lineage):
            if step.tag not in path.node.by_tag:
                return  # the edit's reader says what is wrong
            path = Path(path, path.node.by_tag[step.tag])
        if mark in ("false", "0"):
            continue
        value = xml_codec.decode([leaf], path.node.parent).get(path.node.label)
        if mark not in ("true", "1") or path.node.kind != "leaf" or value != path.node.default or value is None:
            known = (
                f"its default is {to_text(path.node.default)}"
                if isinstance(path.node.default, str | int)
                else "it has none"
            )
            raise YangError(Fault(path, f"is marked as a default, but {known}"))
        if leaf.get(_OPERATION) != "delete":
            leaf.set(_OPERATION, "remove")
