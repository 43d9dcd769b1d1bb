"""Turn pyang's statements into table rows: facts only, no description text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from schemagen.conditions import Condition
from schemagen.leaf_types import TypeTable, chain_of, default_of

DATA = ("container", "list", "leaf", "leaf-list", "input", "output")

# Secrets that the published models do not mark with nacm:default-deny-all.
SECRETS = {"auth-password", "authentication-key", "secret-key", "keystring", "hexadecimal-string"}

Row = dict[str, Any]


def _is_true(statement: Any, keyword: str) -> bool:
    return statement.search_one(keyword, "true") is not None


def _is_secret(leaf: Any) -> bool:
    marked = leaf.search_one(("ietf-netconf-acm", "default-deny-all")) is not None
    return marked or leaf.arg in SECRETS or (leaf.arg == "key" and leaf.i_module.i_modulename == "ietf-l3vpn-ntw")


def _whens(statement: Any) -> list[tuple[Any, bool]]:
    """Each `when` on the statement, and whether its context is the parent (RFC 7950, 7.21.5)."""
    schema_only = statement.keyword in ("choice", "case")
    own = [(when, schema_only or getattr(when, "i_origin", None) == "uses") for when in statement.search("when")]
    augment = getattr(statement, "i_augment", None)
    return own + [(when, True) for when in (augment.search("when") if augment else [])]


class TableBuilder:
    """Builds the table of one top-level node."""

    def __init__(self, ctx: Any) -> None:
        self._ctx = ctx
        self.types = TypeTable(ctx)
        self._conditions: list[Condition] = []

    def top(self, statement: Any) -> Row:
        return self._node(statement, 1, [], [])

    def _condition(self, statement: Any, owner: Any, depth: int) -> Row:
        condition = Condition(self._ctx, statement, owner.i_module.i_modulename, depth)
        self._conditions.append(condition)
        return {"test": condition.expression, "text": condition.text} | ({"global": True} if condition.reads else {})

    def _when_rows(self, whens: list[tuple[Any, bool]], owner: Any, depth: int) -> list[Row]:
        return [self._condition(when, owner, depth - up) | ({"parent": True} if up else {}) for when, up in whens]

    def _constraints(self, statement: Any, depth: int, whens: list[tuple[Any, bool]]) -> Row:
        return {
            "when": self._when_rows(whens + _whens(statement), statement, depth),
            "must": [self._condition(must, statement, depth) for must in statement.search("must")],
        }

    def _node(self, statement: Any, depth: int, cases: list[list[str]], whens: list[tuple[Any, bool]]) -> Row:
        first_condition = len(self._conditions)
        config = getattr(statement, "i_config", None) is not False
        module = statement.i_module.i_modulename
        minimum, maximum = statement.search_one("min-elements"), statement.search_one("max-elements")
        row: Row = {
            "name": statement.arg or statement.keyword,
            "kind": "container" if statement.keyword in ("input", "output") else statement.keyword,
            "module": module if depth == 1 or module != self._data_parent(statement).i_module.i_modulename else None,
            "state": not config,
            "keys": [key.arg for key in getattr(statement, "i_key", None) or []],
            "presence": statement.search_one("presence") is not None,
            "mandatory": _is_true(statement, "mandatory"),
            "min": minimum and int(minimum.arg),
            "max": maximum and maximum.arg != "unbounded" and int(maximum.arg),
            "ordered": statement.search_one("ordered-by", "user") is not None,
            "unique": [[step.split(":")[-1] for step in one.arg.split()] for one in statement.search("unique")],
            "cases": cases,
        }
        if config:
            row |= self._constraints(statement, depth, whens)
        if statement.keyword in ("leaf", "leaf-list"):
            facts = self._leaf(statement, depth, config=config)
            return {key: value for key, value in (row | facts).items() if value} | {"type": self.types.index(statement)}
        choices: Row = {}
        children = list(self._children(statement, depth + 1, [], [], choices))
        names = [child["name"] for child in children]
        if len(set(names)) < len(names):
            raise ValueError(f"{statement.pos}: two children of {statement.arg} share a name; trees use bare names")
        if statement.keyword == "list":
            below = self._conditions[first_condition:]
            row["escapes"] = any(condition.highest < depth for condition in below)
            row["reads"] = sorted({read for condition in below for read in condition.reads})
        elif not row["presence"]:  # RFC 7950, 3: such a container is mandatory if it holds a mandatory node
            row["mandatory"] = any(
                (one.get("mandatory") or one.get("min")) and not one.get("cases") and not one.get("state")
                for one in (*children, *choices.values())
            )
        return {key: value for key, value in (row | {"choices": choices, "children": children}).items() if value}

    @staticmethod
    def _data_parent(statement: Any) -> Any:
        parent = statement.parent
        while parent.keyword in ("choice", "case"):
            parent = parent.parent
        return parent

    def _leaf(self, statement: Any, depth: int, *, config: bool) -> Row:
        has_default = not _is_true(statement, "mandatory") and not getattr(statement, "i_is_key", False)
        row: Row = {"default": default_of(statement) if has_default else [], "secret": _is_secret(statement)}
        chain = chain_of(statement.search_one("type"))
        references = [
            one[-1].search_one("path")
            for one in (chain, *map(chain_of, chain[-1].search("type")))  # itself, or a member of its union
            if one[-1].arg == "leafref" and not any(link.search_one("require-instance", "false") for link in one)
        ]
        if config and len(references) == 1:
            row["reference"] = self._condition(references[0], statement, depth)
        return row

    def _children(
        self, parent: Any, depth: int, cases: list[list[str]], whens: list[tuple[Any, bool]], choices: Row
    ) -> Iterator[Row]:
        for child in getattr(parent, "i_children", []):
            if getattr(child, "i_this_not_supported", False):
                continue
            if child.keyword in DATA:
                yield self._node(child, depth, cases, whens)
            elif child.keyword == "choice":
                inherited = whens + _whens(child)
                default, mandatory = child.search_one("default"), _is_true(child, "mandatory") and child.i_config
                facts = {
                    "cases": cases,
                    "default": default and default.arg,
                    "mandatory": mandatory,
                    "when": mandatory and self._when_rows(inherited, child, depth),
                }
                choices[child.arg] = {key: value for key, value in facts.items() if value}
                for case in child.i_children:
                    branch = [*cases, [child.arg, case.arg]]
                    yield from self._children(case, depth, branch, inherited + _whens(case), choices)
