"""Changes one leaf of a configuration at a time, and tells whether the node would then behave differently."""

import contextlib
import dataclasses
import ipaddress
from collections import defaultdict
from itertools import islice

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree, validation
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.values import to_text
from nvo3d import models
from nvo3d.frr.render.core import render
from nvo3d.frr.render.frr_config import Dialect
from nvo3d.models.support import table
from nvo3d.plan.routing import RouteLimit
from support.builders.translation import HOST

_NUMBERS = ("7", "2000", "1400", "500000", "2", "1", "0")
_TEXTS = (
    "word",
    "192.0.2.77",
    "2001:db8::77",
    "198.51.100.0/24",
    "2001:db8:77::/48",
    "0:65000:77",
    "65000:77",
    "16..24",
    "255.255.0.0",
)
_REFUSED = "refused"


class Experiment:
    def __init__(self, config):
        self._config, self._translator = config, models.Translator()
        self._outcome = self._outcome_of(config)
        self._values = defaultdict(dict)  # by leaf name: what else a reference could point at
        self._holders = defaultdict(dict)  # by list: its entries
        for path, value in tree.walk(config):
            self._values[path.node.name] |= dict.fromkeys(value if isinstance(value, tuple) else (value,))
            for step in path.steps():
                if step.key is not None:
                    self._holders[step.node][step] = None

    def places(self, node):
        """Where the leaf is, and then where it could be written without a new list entry."""
        names, above = node.label, node.parent
        while above.kind == "container":
            names, above = f"{above.label}/{names}", above.parent
        holders = [Path()] if above.kind == "root" else self._holders[above]
        return sorted((holder.child(names) for holder in holders), key=lambda path: path.get(self._config) is None)

    def has(self, path):
        return path.get(self._config) is not None

    def trials(self, path):
        """For each value in turn: whether the node accepts it, and then does something else."""
        for value in self._candidates(path):
            yield self._try(_with_value(self._config, path, value)) not in (_REFUSED, self._outcome)

    def is_needed_name(self, path):
        """Whether the leaf names a list entry, and something depends on that very name."""
        if not self.has(path) or (_entry_keyed_by(path) is None and path.node.name != "name"):
            return False
        others = list(islice(filter(None, self._candidates(path)), 3))
        return bool(others) and all(self._try(_with_value(self._config, path, one)) is _REFUSED for one in others)

    def _try(self, variant):
        if validation.faults(variant, self._config):
            variant = validation.prune(variant, self._config)  # an edit drops what a new value makes meaningless
            if validation.faults(variant, self._config):
                return _REFUSED
        try:
            return self._outcome_of(variant)
        except YangError:
            return _REFUSED

    def _outcome_of(self, config):
        """The plan, with FRR's lines for its routing: a field that is never rendered does not count."""
        plan = self._translator.translate(config, HOST).plan
        sheet = render(plan.routing, Dialect((10, 3)))
        lines = {line for lines in sheet.configuration.values() for line in lines}
        limits = {item for item in plan.routing.items if isinstance(item, RouteLimit)}  # the agent keeps these itself
        return dataclasses.replace(plan, routing=None), lines, limits

    def _candidates(self, path):
        node, present = path.node, path.get(self._config)
        if present is not None and _entry_keyed_by(path) is None:
            yield None
        taken = _sibling_keys(self._config, path)
        first = present[0] if isinstance(present, tuple) else present
        values = {}
        for text in self._texts(node, node.default if first is None else first):
            with contextlib.suppress(ValueError):
                value = node.type.parse(text)
                values[(value,) if node.kind == "leaf-list" else value] = None
        yield from (
            value for value in values if value != present and value not in taken and table.refusal(node, value) is None
        )

    def _texts(self, node, near):
        yield from {"boolean": ("true", "false"), "empty": ("",)}.get(node.type.base, ())
        yield from _neighbours_of(near)
        if row := table.row_for(node):
            yield from map(to_text, row.values or ())
        yield from map(to_text, self._values[node.name])
        if reference := node.facts.get("reference"):
            yield from map(to_text, self._values[reference["text"].rpartition("/")[2].rpartition(":")[2].strip()])
        yield from (name for member in node.type.flattened() for name in member.names)
        yield from sorted(node.type.identities)[:30]
        yield from (*_NUMBERS, *_TEXTS)


def _neighbours_of(value):
    if isinstance(value, int):
        yield from (str(value + 1), str(value * 2))
    elif isinstance(value, str):
        address, slash, length = value.partition("/")
        with contextlib.suppress(ValueError):
            yield f"{ipaddress.ip_address(address) + 4}{slash}{length}"
            yield from (f"{address}/{int(length) + 1}",) if slash else ()
        yield from (value[:-1] + digit for digit in "42")


def _entry_keyed_by(path):
    holder = path.parent.parent if path.parent.node.name == "config" else path.parent
    return holder if path.node.name in holder.node.keys else None


def _sibling_keys(config, path):
    entry = _entry_keyed_by(path)
    return [one[path.node.name] for one in Path(entry.parent, entry.node).get(config).values()] if entry else []


def _with_value(config, path, value):
    """None removes the leaf. A new value for a list key renames the entry, which keeps its place."""
    entry = _entry_keyed_by(path)
    if entry is None:
        return _replaced(config, path.steps(), value)
    name, content = path.node.name, entry.get(config)
    content = content | {name: value}
    if name in content.get("config", ()):
        content["config"] = content["config"] | {name: value}
    key = tuple(content[one] for one in entry.node.keys)
    whole = Path(entry.parent, entry.node)
    renamed = dict((key, content) if old == entry.key else (old, one) for old, one in whole.get(config).items())
    return _replaced(config, whole.steps(), renamed)


def _replaced(content, steps, value):
    step, *rest = steps
    name = step.node.label
    if step.key is not None:
        value = content[name] | {step.key: _replaced(content[name][step.key], rest, value)}
    elif rest:
        value = _replaced(content.get(name, {}), rest, value)
    return tree.put(content, name, value)
