"""A plan in a few lines, in the fabric's own terms: "network red.web: added on 12 leaves"."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from ...module_utils.resources import catalog
from ...module_utils.yang import diff, tree
from ...module_utils.yang.tree import Path, Tree
from . import wording

_INSTANCES = "openconfig-network-instance:network-instances/network-instance"
_INTERFACES = "openconfig-interfaces:interfaces/interface"
_VNIS = "ietf-nvo3-base:nvo3/vni-instances/vni-instance"
_NVES = "ietf-interfaces:interfaces/interface"
_FABRIC = "the fabric"
_KINDS = {"L2VSI": "network", "L3VRF": "tenant"}


class Vocabulary:
    """The fabric's word for what lies at or below each of some names. The deepest name counts."""

    def __init__(self, names_by_word: Mapping[str, str]) -> None:
        self._words = {name: word for word, names in names_by_word.items() for name in names.split()}

    def __call__(self, path: Path) -> str:
        names = [step.node.name for step in path.steps()]
        return next((self._words[name] for name in reversed(names) if name in self._words), names[-1].replace("-", " "))


_word = Vocabulary(
    {
        "password": "auth-password authentication-key authentication",
        "AS number": "as peer-as local-as",
        "hold time": "timers",
        "BFD": "enable-bfd",
        "draining": "graceful-shutdown max-metric lsp-bit",
        "route target": "import-export-policy",
        "RD": "route-distinguisher",
        "VNI": "evpn-instance",
        "ARP suppression": "arp-proxy nd-proxy",
        "gateway MAC": "anycast-gateway-mac",
        "leaks": "inter-instance-policies",
        "addresses": "address network router-id nve-ip nve-ipv6",
        "sessions": "neighbors interface-neighbor",
        "static routes": "static-routes",
        "description": "description",
    }
)


class Item(NamedTuple):
    """One thing that happens on a node."""

    kind: str  # "network"; empty for what there is one of
    name: str
    event: str


def of(before: Tree, after: Tree) -> set[Item]:
    old, new = _Services(before), _Services(after)
    items: set[Item] = set()
    for path, was, now in diff.changes(before, after):
        entry = next((step for step in path.steps() if step.key is not None), path)
        event = "added" if was is None else "removed" if now is None else "changed"
        items.update(_items(entry, path, event, old, new))
    if any(item.name == _FABRIC for item in items):  # its links come and go with it
        return {item for item in items if item.kind != "link"}
    return items


def lines(items: Mapping[str, Iterable[Item]], name_nodes: Callable[[Collection[str]], str]) -> list[str]:
    """One line for all things of a kind to which the same happens on the same nodes."""
    places: dict[Item, list[str]] = defaultdict(list)
    for node, found in items.items():
        for item in found:
            places[item].append(node)
    groups = defaultdict(list)
    for item, nodes in sorted(places.items()):
        groups[item.kind, item.name if not item.kind else "", item.event, tuple(nodes)].append(item.name)
    return [
        f"{kind}{'s' * (len(names) > 1)} {wording.listing(names, 5)}: {event} on {name_nodes(where)}".lstrip()
        for (kind, _name, event, where), names in groups.items()
    ]


def network_names(config: Tree) -> dict[int, str]:
    return {vni: name for vni, (kind, name) in _Services(config).by_vni.items() if kind == "network"}


class _Services:
    """A node's networks and tenants."""

    def __init__(self, config: Tree) -> None:
        self.config = config
        self.by_name: dict[str, tuple[str, int | None]] = {}
        self.by_vni: dict[int, tuple[str, str]] = {}
        self.by_gateway: dict[str, str] = {}
        for instance in tree.entries(config, _INSTANCES):
            if kind := _KINDS.get(tree.get(instance, "config/type")):
                name, evis = instance["name"], tree.entries(instance, "evpn/evpn-instances/evpn-instance")
                vni = next((tree.get(one, "vxlan/config/vni") for one in evis), None)
                self.by_name[name] = kind, vni
                if vni:
                    self.by_vni[vni] = kind, name
                if kind == "network":
                    self.by_gateway[f"irb{vni}"] = name


def _items(entry: Path, path: Path, event: str, old: _Services, new: _Services) -> Iterator[Item]:
    where, whole = entry.node.path.lstrip("/"), entry is path
    name = entry.key[0] if entry.key else ""
    if where == _INSTANCES and name == "default":
        yield Item("", _FABRIC, event) if whole else Item("", "routing", f"{_word(path)} changed")
    elif where == _INSTANCES and (name in old.by_name or name in new.by_name):
        yield from _of_service(str(name), path, event if whole else "", event, old, new)
    elif path.node.name == "mtu":
        yield Item("", "MTU", "changed")
    elif where == _VNIS and name in old.by_vni | new.by_vni:
        if not whole:
            yield Item(*(old.by_vni | new.by_vni)[int(name)], "flooding changed")
    elif where == _NVES:
        if not whole:
            yield Item("", "the VTEP", f"{_word(path)} changed")
    elif where == _INTERFACES:
        yield from _of_interface(str(name), path, event if whole else "", old, new)
    else:
        yield Item(
            "", catalog.place_of(entry, old.config if event == "removed" else new.config), event if whole else "changed"
        )


def _of_service(name: str, path: Path, whole: str, event: str, old: _Services, new: _Services) -> Iterator[Item]:
    kind, vni = (old.by_name | new.by_name)[name]
    if whole == "removed" and vni in new.by_vni:
        yield Item(kind, name, f"renamed to {new.by_vni[vni][1]}")
    elif whole:
        if whole == "removed" or vni not in old.by_vni:
            yield Item(kind, name, whole)
    elif path.node.name == "interface" and path.key:
        if not (port := str(path.key[0])).startswith("irb"):
            yield Item(kind, name, f"port {port} {event}")
        elif kind == "network" and old.by_name[name] == new.by_name[name]:
            yield Item(kind, name, f"gateway {event}")
    else:
        yield Item(kind, name, f"{_word(path)} changed")


def _of_interface(name: str, path: Path, whole: str, old: _Services, new: _Services) -> Iterator[Item]:
    """What comes and goes with a network's port or gateway is told with the network."""
    if network := (old.by_gateway | new.by_gateway).get(name):
        if not whole:
            yield Item("network", network, "gateways changed")
        return
    config = old.config if whole == "removed" else new.config
    interface = tree.get(config, _INTERFACES)[name,]
    description = tree.get(interface, "config/description", "")
    if whole and description.startswith("to "):
        yield Item("link", " ".join(description.split()[:2]), whole)
    elif whole and tree.get(interface, "config/type") == "ieee8023adLag":
        yield Item("bond", name, whole)
    elif not whole and path.node.name != "subinterface":
        yield Item("port", name, f"{_word(path)} changed")
