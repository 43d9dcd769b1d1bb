"""Seeded random configurations that are valid by the schema, for any resource."""

import random
from functools import cache

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import checks
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import edits, schema, tree, validation, xpath
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.values import BadValue

# Each type takes what it can from these. They are few, so that two random trees overlap.
TEXTS = [
    *("a", "b", "eth1", 'it\'s <&> "x"', " spaced ", "two\nlines", "Zürich 東京", "{{ 1 + 1 }}", "=-1", ""),
    *("192.0.2.1", "192.0.2.2", "233.252.0.1", "2001:db8::1", "ff05::1", "192.0.2.0/24", "2001:db8::/32"),
    *("02:00:00:00:00:0a", "0:65000:1", "2:4200000000:7", "65000:100", "192.0.2.1:5", "10..20", "24..32", "exact"),
    *("00112233445566778899", "49.0001.1921.6800.1001.00", "2026-01-02T03:04:05+00:00", "1.5", "AAAAAA==", "0x8100"),
    "true",
    "false",
]


@cache
def values_of(node):
    candidates = [*TEXTS, *sorted(node.type.identities)[:40]]
    for member in node.type.flattened():
        candidates += member.names + [str(end) for ends in member.ranges for end in ends if member.is_integer]
        candidates += ["1", "2", "10"] if member.is_integer else []
    values = []
    for text in candidates:
        try:
            values.append(node.type.parse(text))
        except BadValue:
            continue
    if "ethernetCsmacd" in node.type.identities:  # of the hundreds of types, those that conditions depend on
        values = ["Nve"] * 3 + ["l3ipvlan"] if node.module == "ietf-interfaces" else ["ieee8023adLag", "l3ipvlan"]
        return [*values, "ethernetCsmacd"]
    if node.path.endswith("/protocols/protocol/identifier"):
        return [one for one in values if one != "DIRECTLY_CONNECTED"]
    return list(dict.fromkeys(values))


def _content(chance, at, density):
    """Fill the cursor's value in place, so that conditions see what has been chosen so far."""
    content = at.value
    children = [child for child in at.node.children.values() if child.config and not child.is_key]
    for node in sorted(children, key=lambda child: (child.name != "config", "when" in child.facts)):
        odds = density if node.kind.startswith("leaf") else density**0.35
        wanted = node.mandatory or node.name == "config" or len(at.steps()) < 2 or chance.random() < odds
        if not wanted or not node.rivals.isdisjoint(content) or at.failed_when(node):
            continue
        if node.kind == "container":
            content[node.label] = {}
            if node.name == "config":
                content["config"] |= {key: at.value[key] for key in at.node.keys if key in node.children}
            _content(chance, xpath.Cursor(at, node, None, content[node.label]), density)
            if not content[node.label] and not node.presence:
                del content[node.label]
        elif node.kind == "list":
            _entries(chance, at, node, density)
        elif node.label not in content and (options := _options(at, node)):
            picked = chance.sample(options, min(len(options), 2))
            content[node.label] = picked[0] if node.kind == "leaf" else tuple(picked)


def _options(at, node):
    reference = node.facts.get("reference")
    if not reference or reference["text"].startswith("../config/"):
        return values_of(node)
    return [found.value for found in xpath.select(reference["test"], xpath.Cursor(at, node, None, ""))]


def _entries(chance, at, node, density):
    for _ in range(3 if len(at.steps()) < 2 or node.name == "protocol" else chance.choice([1, 1, 2])):
        choices = [_options(xpath.Cursor(at, node, (), {}), node.children[key]) for key in node.keys]
        if not all(choices):
            return
        key = tuple(chance.choice(options[:6] if chance.random() < 0.5 else options) for options in choices)
        entry = at.value.setdefault(node.label, {})[key] = dict(zip(node.keys, key, strict=True))
        _content(chance, xpath.Cursor(at, node, key, entry), density)


def unchecked(seed, density=0.6):
    """A random tree over all models, which may break constraints between nodes."""
    chance, top = random.Random(seed), xpath.top({})
    tops = [node for node in schema.root().children.values() if node.config]
    # What others refer to is made first.
    for node in sorted(
        tops, key=lambda node: ("interfaces" not in node.name, "network" in node.name or "ntw" in node.name)
    ):
        top.value[node.label] = {}
        _content(chance, xpath.Cursor(top, node, None, top.value[node.label]), density)
    return {name: content for name, content in top.value.items() if content}


def _culprit(config, fault):
    """The smallest node whose removal can mend the fault."""
    path = fault.path
    while path.get(config) is None or path.node.is_key or path.node.mandatory:
        path = path.parent
        if path.node.kind == "list":
            break
    return path


@cache
def valid(seed, density=0.6):
    """A random tree over all models, cut down until nothing is wrong with it."""
    config = unchecked(seed, density)
    while faults := validation.faults(config) or checks.faults(config, whole_entries=True):
        config = edits.remove(config, [_culprit(config, fault) for fault in faults])
    return config


def leaves(config):
    return {path.node for path, _ in tree.walk(config, Path())}
