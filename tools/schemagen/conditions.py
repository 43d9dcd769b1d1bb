"""Compile `when`, `must` and leafref paths into the expressions that yang/xpath.py evaluates."""

from __future__ import annotations

import re
from typing import Any

from pyang import util, xpath_parser

from schemagen.leaf_types import derived_identities

FUNCTIONS = {"not", "boolean", "count", "true", "false"}


class Condition:
    """One expression, and how far from its node it reads."""

    def __init__(self, ctx: Any, statement: Any, module: str, depth: int) -> None:
        self._ctx, self._statement, self._module, self._depth = ctx, statement, module, depth
        self.highest = depth  # the smallest depth that a relative path climbs to
        self.reads: set[str] = set()  # "TOP NAME" for each name on an absolute path
        self.expression = self._compile(xpath_parser.parse(statement.arg), depth, None)
        self.text = re.sub(r"[\w-]+:(?=[\w-])", "", " ".join(statement.arg.split()))

    def _imported(self, prefix: str) -> Any:
        return util.prefix_to_module(self._statement.i_orig_module, prefix, self._statement.pos, [])

    def _identities(self, module: Any) -> Any:
        return self._ctx.get_module(module.i_modulename).i_identities

    def _compile(self, item: Any, depth: int, top: str | None) -> Any:
        if isinstance(item, list):  # a function that starts a path
            if item[0] != ("function_call", "current", []):
                raise ValueError(f"{self._statement.pos}: only current() may start a path")
            return ["path", "current", self._steps(item[1:], self._depth, None)]
        match item:
            case ("path_expr", inner):
                return self._compile(inner, depth, top)
            case ("absolute", steps):
                return ["path", "root", self._steps(steps, 0, None)]
            case ("relative", steps):
                return ["path", "self", self._steps(steps, depth, top)]
            case ("bool" | "comp", operator, left, right):
                return [operator, self._compile(left, depth, top), self._compile(right, depth, top)]
            case ("literal", quoted):
                prefix, colon, name = quoted[1:-1].partition(":")
                module = self._imported(prefix) if colon else None
                return ["value", name if module and name in self._identities(module) else quoted[1:-1]]
            case ("number", number):
                return ["value", float(number)]
            case ("function_call", name, arguments):
                return self._call(name, arguments, depth, top)
        raise ValueError(f"{self._statement.pos}: the engine cannot evaluate {item}")

    def _call(self, name: str, arguments: list[Any], depth: int, top: str | None) -> Any:
        if name == "current":
            return ["path", "current", []]
        if name in FUNCTIONS:
            return [name, *(self._compile(argument, depth, top) for argument in arguments)]
        if name not in ("derived-from", "derived-from-or-self"):
            raise ValueError(f"{self._statement.pos}: the engine has no function {name}()")
        prefix, _, identity = arguments[1][1][1][1:-1].rpartition(":")
        base = self._identities(self._imported(prefix))[identity]
        names = {one.arg for one in derived_identities(self._ctx, base)}
        return ["in", self._compile(arguments[0], depth, top), sorted(names | {identity} if "self" in name else names)]

    def _steps(self, steps: list[Any], depth: int, top: str | None) -> list[Any]:
        compiled: list[Any] = []
        for _, axis, test, predicates in steps:
            if axis == "parent":
                depth -= 1
                self.highest = min(self.highest, depth)
                compiled.append("..")
            elif axis == "child":
                _, prefix, name = test
                if depth == 0:
                    name = top = f"{self._imported(prefix).i_modulename if prefix else self._module}:{name}"
                elif top:
                    self.reads.add(f"{top} {name}")
                depth += 1
                compiled.append([name, *(self._compile(predicate, depth, top) for predicate in predicates)])
            elif axis != "self":
                raise ValueError(f"{self._statement.pos}: the engine has no {axis} axis")
        return compiled
