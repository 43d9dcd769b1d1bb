"""Flatten pyang's chains of typedefs into the facts that the engine checks."""

from __future__ import annotations

import json
import re
from functools import cache
from typing import Any

INTEGERS = {
    f"{sign}int{bits}": (0, 2**bits - 1) if sign else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    for sign in ("", "u")
    for bits in (8, 16, 32, 64)
}

# Typedefs whose values have several spellings. yang/spelling.py knows each format.
FORMATS = {
    "ipv4-address": "ipv4",
    "ipv6-address": "ipv6",
    "ipv4-prefix": "prefix",
    "ipv6-prefix": "prefix",
    "mac-address": "mac",
    "phys-address": "hex",
    "hex-string": "hex",
    "as-number": "asn",
    "bgp-std-community-type": "community",
    "bgp-ext-community-type": "plain-rd",
    "openconfig-network-instance-types:route-distinguisher": "plain-rd",
    "ietf-routing-types:route-distinguisher": "rd",
    "ietf-routing-types:route-target": "rd",
    "ietf-routing-types:route-origin": "rd",
    "ietf-inet-types:ipv4-prefix": "network",
    "ietf-inet-types:ipv6-prefix": "network",
    "srl_nokia-common:ipv6-address-with-zone": "ipv6",
    "srl_nokia-common:ipv6-prefix-with-host-bits": "prefix",
    "srl_nokia-common:esi": "hex",
}


@cache
def derived_identities(ctx: Any, base: Any) -> frozenset[Any]:
    direct = [
        identity
        for module in ctx.modules.values()
        for identity in module.i_identities.values()
        if any(parent.i_identity is base for parent in identity.search("base"))
    ]
    return frozenset(direct).union(*(derived_identities(ctx, identity) for identity in direct))


def chain_of(statement: Any) -> list[Any]:
    """The type statement and those of its typedefs, ending with the built-in type."""
    chain = [statement]
    while chain[-1].i_typedef:
        chain.append(chain[-1].i_typedef.search_one("type"))
    return chain


def default_of(leaf: Any) -> list[str]:
    owners = [leaf, *(link.i_typedef for link in chain_of(leaf.search_one("type"))[:-1])]
    return next(
        ([default.arg for default in owner.search("default")] for owner in owners if owner.search("default")), []
    )


def _bounds(chain: list[Any], keyword: str, low: float, high: float) -> list[list[float]]:
    ranges = [[low, high]]
    for link in reversed(chain):
        if restriction := link.search_one(keyword):
            ends = {"min": ranges[0][0], "max": ranges[-1][1]}
            parts = [[end.strip() for end in part.split("..")] for part in restriction.arg.split("|")]
            ranges = [[ends[end] if end in ends else json.loads(end) for end in (part[0], part[-1])] for part in parts]
    return ranges


def _python_pattern(pattern: str) -> str:
    pattern = pattern.replace(r"[\p{N}\p{L}]", r"[^\W_]")
    if re.search(r"\\[pPicIC]", pattern):
        raise ValueError(f"no translation for the pattern {pattern}")
    # XML Schema has no anchors: outside a character class, ^ and $ are literal.
    return re.sub(r"(\\.|\[(?:\\.|[^\]])*\])|([\^$])", lambda found: found[1] or "\\" + found[2], pattern)


class TypeTable:
    """The distinct types of one table."""

    def __init__(self, ctx: Any) -> None:
        self._ctx = ctx
        self.rows: dict[str, int] = {}

    def index(self, leaf: Any) -> int:
        row = json.dumps(self._describe(leaf.search_one("type"), leaf), separators=(",", ":"))
        return self.rows.setdefault(row, len(self.rows))

    def _describe(self, statement: Any, leaf: Any) -> dict[str, Any]:
        chain = chain_of(statement)
        base = chain[-1].arg
        if base == "leafref":
            target = self._target(chain[-1], leaf)
            return self._describe(target.search_one("type"), target)
        typedefs = [link.i_typedef for link in chain[:-1]]
        facts: dict[str, Any] = {"base": base, "name": typedefs[0].arg if typedefs else base}
        for typedef in typedefs:
            if found := FORMATS.get(f"{typedef.i_module.i_modulename}:{typedef.arg}") or FORMATS.get(typedef.arg):
                facts["format"] = found
        facts |= self._restrictions(base, chain, leaf)
        for member in facts.get("members", []) if "format" in facts else []:
            if member["base"] == "string":
                member.setdefault("format", facts["format"])
        return facts

    def _member(self, statement: Any, leaf: Any) -> dict[str, Any]:
        is_reference = chain_of(statement)[-1].arg == "leafref"
        return self._describe(statement, leaf) | ({"reference": True} if is_reference else {})

    def _target(self, statement: Any, leaf: Any) -> Any:
        if getattr(leaf, "i_leafref_ptr", None):
            return leaf.i_leafref_ptr[0]
        from pyang.statements import validate_leafref_path  # pyang does not resolve leafrefs inside unions

        spec = statement.i_type_spec
        return validate_leafref_path(self._ctx, leaf, spec.path_spec, spec.path_, accept_non_config_target=True)[0]

    def _restrictions(self, base: str, chain: list[Any], leaf: Any) -> dict[str, Any]:
        if base in INTEGERS:
            return {"ranges": _bounds(chain, "range", *INTEGERS[base])}
        if base == "decimal64":
            digits = int(chain[-1].search_one("fraction-digits").arg)
            return {"digits": digits, "ranges": _bounds(chain, "range", -(2**63) / 10**digits, 2**63 / 10**digits)}
        if base in ("enumeration", "bits"):
            keyword = "enum" if base == "enumeration" else "bit"
            return {
                "names": next([name.arg for name in link.search(keyword)] for link in chain if link.search(keyword))
            }
        if base == "identityref":
            sets = [derived_identities(self._ctx, parent.i_identity) for parent in chain[-1].search("base")]
            modules = {one: self._ctx.get_module(one.i_module.i_modulename) for one in sets[0].intersection(*sets)}
            return {
                "identities": sorted(f"{module.arg}:{one.arg}" for one, module in modules.items()),
                "prefixes": dict(sorted((module.i_prefix, module.arg) for module in modules.values())),
            }
        if base == "union":
            return {"members": [self._member(member, leaf) for member in chain[-1].search("type")]}
        facts: dict[str, Any] = {}
        if any(link.search_one("length") for link in chain):
            facts["ranges"] = _bounds(chain, "length", 0, 2**64 - 1)
        if patterns := [pattern for link in chain for pattern in link.search("pattern")]:
            facts["patterns"] = [[_python_pattern(one.arg), not one.search_one("modifier")] for one in patterns]
        return facts
