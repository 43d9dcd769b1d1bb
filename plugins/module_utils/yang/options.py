"""Trees as module options. The names follow from the schema by rule; docs/modules.md states it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from . import reading
from .errors import Fault
from .schema import Node
from .secrets import MASK
from .tree import Path, Tree
from .values import BadValue, Value, nearest, to_text

OWN_MODULES = ("nvo3-fabric", "nvo3d")

# L3NM turns these on by what they hold, and YANG cannot tell an empty container from an absent one.
_SWITCHES = {
    "oam/bfd": "session_type: classic-bfd",
    "service/multicast": "address_family: ipv4",
    "vpn-instance-profile/multicast": "tree_flavor: asm-tree-type",
}

Shape = Mapping[str, "Option"]


@dataclass(frozen=True)
class Option:
    folds: tuple[Node, ...]  # the containers that vanish between the parent and the node
    node: Node
    mirror: tuple[Node, ...] = ()  # OpenConfig repeats a list's key in its `config` container


def option_name(node: Node) -> str:
    return node.name.replace("-", "_").replace(".", "_")


@cache
def _configurable(node: Node) -> bool:
    return node.config and (
        node.kind != "container" or node.presence or any(map(_configurable, node.children.values()))
    )


def _folds_away(node: Node, *, state: bool) -> bool:
    if node.kind != "container":
        return False
    names = ("config", "state") if state else ("config",)
    return node.name == "nvo3-nve" or (node.name in names and not node.module.startswith("ietf-"))


def _sole_list(container: Node, *, state: bool) -> Node | None:
    """The list that stands in for its container. Our own additions to a published container do not count."""
    children = [child for child in container.children.values() if _configurable(child)]
    children = children or [child for child in container.children.values() if state]
    children = [child for child in children if child.module not in OWN_MODULES] or children
    return children[0] if len(children) == 1 and children[0].kind == "list" else None


def _options(parent: Node, folds: tuple[Node, ...], *, state: bool) -> Iterator[tuple[str, Option]]:
    for node in parent.children.values():
        if not state and not _configurable(node):
            continue
        if _folds_away(node, state=state):
            yield from _options(node, (*folds, node), state=state)
        elif node.kind == "container" and (held := _sole_list(node, state=state)):
            yield option_name(node), Option((*folds, node), held)
            beside = _options(node, (*folds, node), state=state)
            yield from ((name, option) for name, option in beside if option.node is not held)
        else:
            yield option_name(node), Option(folds, node)


@cache
def shape(parent: Node) -> Shape:
    """The options of a container or a list entry."""
    options: dict[str, Option] = {}
    for name, option in _options(parent, (), state=False):
        if name in options and options[name].node.is_key:
            option = Option((), options[name].node, (*option.folds, option.node))
        elif name in options:
            raise ValueError(f"{option.node.path} and {options[name].node.path} would share an option name")
        options[name] = option
    return options


@cache
def _state_shape(parent: Node) -> list[tuple[str, Option]]:
    return list(_options(parent, (), state=True))


def encode(parent: Node, content: Tree, options: Shape | None = None) -> dict[str, Any]:
    """The options that say what a container or list entry holds."""
    return _encode((shape(parent) if options is None else options).items(), content, state=False)


def encode_state(parent: Node, content: Tree) -> dict[str, Any]:
    """The same with state. OpenConfig's `state` folds as `config` does, and wins where both have a leaf."""
    return _encode(_state_shape(parent), content, state=True)


def _encode(options: Any, content: Tree, *, state: bool) -> dict[str, Any]:
    encoded: dict[str, Any] = {}
    below = encode_state if state else encode
    for name, option in options:
        holder = content
        for fold in option.folds:
            holder = holder.get(fold.label, {})
        node = option.node
        value = holder.get(node.label)
        if value is None:
            continue
        if node.kind == "list":
            encoded[name] = [below(node, entry) for entry in value.values()]
        elif node.kind == "container":
            encoded[name] = below(node, value)
        elif node.kind == "leaf-list":
            encoded[name] = [_plain(node, one) for one in value]
        else:
            encoded[name] = _plain(node, value)
    return encoded


def _plain(node: Node, value: Value) -> Value:
    # A number is refused where a community belongs, because YAML makes one out of 65000:10.
    return to_text(value) if node.type.is_community else value


@dataclass
class Reader:
    """Reads options into trees and gathers every fault.

    A `selector` names things to delete, so it keeps empty lists and dictionaries, which mean "all of this".
    """

    selector: bool = False
    faults: list[Fault] = field(default_factory=list)
    unset: list[Path] = field(default_factory=list)  # `empty` leaves that were given as false
    secrets: list[Path] = field(default_factory=list)

    def fault(self, place: str, message: str) -> None:
        self.faults.append(Fault(None, message, place=place))

    def content(self, path: Path, given: Any, place: str, options: Shape | None = None) -> Tree:
        options = shape(path.node) if options is None else options
        if not isinstance(given, Mapping):
            self.fault(place, f"must be a dictionary, with keys such as {', '.join(list(options)[:3])}")
            return {}
        content: Tree = {}
        for name, raw in given.items():
            option = options.get(name)
            if option is None:
                self.fault(f"{place}.{name}", f"unknown option{nearest(str(name), options) or _listing(options)}")
            elif raw is not None:
                self._option(path, option, raw, f"{place}.{name}", content)
        for holder_path, holder in _holders(path, content):
            if rivalry := reading.rivalry(holder_path, holder):
                self.fault(place, rivalry.message.replace("-", "_"))
        return content

    def _option(self, path: Path, option: Option, raw: Any, place: str, content: Tree) -> None:
        for fold in option.folds:
            path = Path(path, fold)
        value = self._read(path, option.node, raw, place)
        if value is None:
            return
        _store(content, option.folds, option.node, value)
        if option.mirror and not self.selector:
            _store(content, option.mirror[:-1], option.mirror[-1], value)

    def _read(self, path: Path, node: Node, raw: Any, place: str) -> Any:
        if node.kind == "leaf":
            value = self.value(node, raw, place)
            if value is False and node.type.base == "empty" and not self.selector:
                self.unset.append(Path(path, node))
                return None
            if node.secret:
                self.secrets.append(Path(path, node))
            return value
        if node.kind == "container":
            content = self.content(Path(path, node), raw, place)
            if raw == {} and not self.selector and (example := _SWITCHES.get("/".join(node.path.split("/")[-2:]))):
                self.fault(place, f"turns nothing on while it is empty; give it a setting, such as {example}")
            return content if content or node.presence or self.selector else None
        if node.kind == "list":
            held: Any = self.entries(path, node, raw, place)
        else:
            values = (self.value(node, one, place) for one in (raw if isinstance(raw, list | tuple) else [raw]))
            held = tuple(dict.fromkeys(value for value in values if value is not None))
        return held if held or self.selector else None

    def value(self, node: Node, raw: Any, place: str) -> Value | None:
        if node.secret and raw == MASK:
            return MASK
        try:
            return node.type.read(raw)
        except BadValue as refusal:
            self.fault(place, f"{reading.shown(node, raw)} {refusal}")
            return None

    def entries(self, path: Path, node: Node, given: Any, place: str, options: Shape | None = None) -> Tree:
        names = [option_name(node.children[key]) for key in node.keys]
        if not isinstance(given, list | tuple) or not all(isinstance(one, Mapping) for one in given):
            self.fault(place, f"must be a list of dictionaries, each with {' and '.join(names)}")
            return {}
        held: Tree = {}
        for position, one in enumerate(given):
            if missing := [name for name in names if one.get(name) is None]:
                hint = nearest(missing[0], set(one) - set(shape(node))).replace("did you mean", "did you mistype it as")
                self.fault(f"{place}[{position}]", f"{' and '.join(missing)} must be given{hint}")
                continue
            key = tuple(
                self.value(node.children[leaf], one[name], f"{place}[{position}].{name}")
                for leaf, name in zip(node.keys, names, strict=True)
            )
            if None in key:
                continue
            here = f"{place}[{' '.join(map(str, key))}]"
            if key in held:
                self.fault(here, f"is given twice; entries are told apart by {' and '.join(names)}")
            held[key] = self.content(Path(path, node, key), one, here, options)
        return held


def _listing(options: Shape) -> str:
    return f"; the options here are {', '.join(options)}" if len(options) <= 25 else ""


def _store(content: Tree, folds: tuple[Node, ...], node: Node, value: Any) -> None:
    for fold in folds:
        content = content.setdefault(fold.label, {})
    content[node.label] = value


def _holders(path: Path, content: Tree) -> Iterator[tuple[Path, Tree]]:
    yield path, content
    if "config" in content and path.node.children["config"].kind == "container":
        yield path.child("config"), content["config"]


def place_of(path: Path, start: Node, prefix: str) -> str:
    """A path at or below `start` in the options' terms, such as `config[10010].static_ipv4_peers[192.0.2.2]`."""
    place, parent = prefix, None
    for step in path.steps():
        if parent is not None:
            names = [name for name, one in shape(parent).items() if step.node in (one.node, *one.mirror[-1:])]
            if not names:  # a container that folds away
                continue
            place += f".{names[0]}"
        elif step.node is not start:
            continue
        parent = step.node
        if step.key and step.node.kind == "list":
            place += f"[{' '.join(map(str, step.key))}]"
    return place
