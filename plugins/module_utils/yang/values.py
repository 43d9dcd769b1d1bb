"""Leaf types: from text to the canonical value, and back."""

from __future__ import annotations

import base64
import difflib
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

from . import spelling

Value = str | int | bool

# What XML 1.0 cannot carry, even escaped.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_DECIMAL = re.compile(r"[+-]?[0-9]{1,20}(\.[0-9]{1,20})?")
_REMEMBERED = 2048


class BadValue(ValueError):
    """A value that its type refuses. The message leaves the value out, since it may be a secret."""


class ForeignIdentity(BadValue):
    """An identity from a module that the tables do not hold, such as a vendor's."""


def to_text(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def nearest(word: str, known: Any) -> str:
    """The end of a message that suggests the known word closest to a wrong one, if any is close."""
    lowered = {str(one).lower(): one for one in known}
    close = difflib.get_close_matches(word.lower(), lowered, n=1) or [
        one for one in lowered if one.startswith(f"{word.lower()}-")
    ]
    return f"; did you mean {lowered[close[0]]}?" if close else ""


class Type:
    """A type with all its restrictions; a leafref has its target's type."""

    def __init__(self, facts: dict[str, Any]) -> None:
        self.base: str = facts["base"]
        self.name: str = facts["name"]
        self.format: str = facts.get("format", "")
        self.ranges: list[list[Any]] = facts.get("ranges", [])
        self.names: list[str] = facts.get("names", [])
        self.members = [Type(member) for member in facts.get("members", [])]
        self.is_reference: bool = facts.get("reference", False)  # only for the members of a union
        self.is_integer = self.base.startswith(("int", "uint"))
        self._facts = facts
        self._parsed: dict[str, Value] = {}

    def flattened(self) -> Iterator[Type]:
        """The members of a union at any depth, or this type itself."""
        if not self.members:
            yield self
        for member in self.members:
            yield from member.flattened()

    @cached_property
    def patterns(self) -> list[tuple[re.Pattern[str], bool]]:
        return [(re.compile(pattern), wanted) for pattern, wanted in self._facts.get("patterns", [])]

    @cached_property
    def identities(self) -> dict[str, str]:
        """Each identity's canonical value, and its name as `module:name`."""
        qualified = dict.fromkeys(name for one in self.flattened() for name in one._facts.get("identities", []))
        uses = Counter(name.partition(":")[2] for name in qualified)
        return {bare if uses[bare := name.partition(":")[2]] == 1 else name: name for name in qualified}

    @cached_property
    def expected(self) -> str:
        """What the type accepts, in words."""
        limits = " or ".join(f"{low} to {high}" if low != high else str(low) for low, high in self.ranges)
        if self.members:
            return " or ".join(dict.fromkeys(member.expected for member in self.members))
        if self.is_integer or self.base == "decimal64":
            return f"a {'whole ' if self.is_integer else ''}number from {limits}"
        if names := self.names or list(self.identities):
            return f"one of {', '.join(names)}" if len(names) <= 20 else f"a known identity such as {names[0]}"
        if self.base in ("boolean", "empty"):
            return "true or false"
        kind = "text" if self.name == "string" else self.name
        matching = f" that matches {self.patterns[0][0].pattern}" if self.patterns and self.name == "string" else ""
        return spelling.EXPECTED.get(self.format) or f"valid {kind}{f' of length {limits}' if limits else ''}{matching}"

    def parse(self, text: str) -> Value:
        """Read a value as it stands in XML, with an identity as `module:name` or its bare name."""
        value = self._parsed.get(text)
        if value is None:
            value = self._parse(text)
            if value is None:
                raise self._refusal(text)
            if len(self._parsed) >= _REMEMBERED:
                self._parsed.clear()
            if len(text) < 100:
                self._parsed[text] = value
        return value

    def parse_leniently(self, text: str) -> Value:
        """As `parse`, and failing that, in the other spellings that people and some devices use."""
        try:
            return self.parse(text)
        except BadValue:
            if self.base == "empty":
                raise
            return self._read_text(text)

    def read(self, given: Any) -> Value:
        """Read a value as people write it in YAML."""
        if isinstance(given, bool):
            if not any(one.base in ("boolean", "empty") for one in self.flattened()):
                raise BadValue(f"is what YAML makes of yes, no, on and off; quote it. Expected {self.expected}")
            return given
        if isinstance(given, int) and self._takes_numbers:
            return self.parse(str(given))
        if isinstance(given, float) and self.base == "decimal64":
            return self.parse(repr(given))
        if isinstance(given, dict | list | tuple):
            raise BadValue(f"is not a single value. Expected {self.expected}")
        if not isinstance(given, str):
            # YAML reads 65000:10 as 3900010, 010 as 8 and 65000.10 as 65000.1. The text cannot be told from them.
            raise BadValue(
                f"is a number or a date to YAML, which may have altered it; quote it. Expected {self.expected}"
            )
        return self._read_text(str(given))

    @cached_property
    def _takes_numbers(self) -> bool:
        return not self.is_community and any(one.is_integer or one.base == "decimal64" for one in self.flattened())

    @cached_property
    def is_community(self) -> bool:
        return self.format == "community" or any(member.is_community for member in self.members)

    def _read_text(self, text: str) -> Value:
        if self.base == "empty":
            return Type({"base": "boolean", "name": "boolean"}).read(text)
        others = [respelt for member in self.flattened() if (respelt := member._respell(text)) != text]
        if others and not self.accepts(text):
            text = next(filter(self.accepts, others), text)
        return self.parse(text)

    def accepts(self, text: str) -> bool:
        return self._parse(text) is not None

    def _respell(self, text: str) -> str:
        if self.format in spelling.AS_WRITTEN:
            try:
                return spelling.AS_WRITTEN[self.format](text.strip())
            except ValueError as fault:
                raise BadValue(str(fault)) from None
        lowered = text.strip().lower()
        if self.base == "boolean":
            return {"yes": "true", "on": "true", "no": "false", "off": "false"}.get(lowered, lowered)
        names = self.names or {*self.identities, *self.identities.values()}
        if text in names:
            return text
        alike = [name for name in names if name.lower() == lowered]
        return alike[0] if len(alike) == 1 else text

    def _refusal(self, text: str) -> BadValue:
        module, colon, name = text.rpartition(":")
        if _NOT_XML.search(text):
            return BadValue("has a control character, which XML cannot carry")
        if twins := [one for one in self.identities if one.endswith(f":{text}")]:
            return BadValue(f"is ambiguous; write {' or '.join(twins)}")
        known = [*self.identities, *(one for member in self.flattened() for one in member.names)]
        published = module.startswith(("ietf-", "iana-", "openconfig-"))
        kind = ForeignIdentity if self.identities and colon and not published else BadValue
        return kind(f"is not {self.expected}{nearest(name, known)}")

    def _parse(self, text: str) -> Value | None:
        if self.base in ("string", "instance-identifier"):
            return self._string(text.strip() if self.format else text)
        if self.members:
            value = next((value for member in self.members if (value := member._parse(text)) is not None), None)
            return self._identity(text.strip()) or value if self.identities else value
        text = text.strip()
        if self.is_integer:
            return int(text) if _INTEGER.fullmatch(text) and self._in_range(int(text)) else None
        if self.base == "boolean":
            return {"true": True, "false": False}.get(text)
        if self.base == "enumeration":
            return text if text in self.names else None
        if self.base == "identityref":
            return self._identity(text)
        if self.base == "empty":
            return None if text else True
        if self.base == "bits":
            bits = text.split()
            return " ".join(name for name in self.names if name in bits) if set(bits) <= set(self.names) else None
        return self._decimal(text) if self.base == "decimal64" else self._binary(text)

    def _in_range(self, number: Any) -> bool:
        return not self.ranges or any(low <= number <= high for low, high in self.ranges)

    def _identity(self, text: str) -> str | None:
        if text in self.identities:
            return text
        # The module's own prefix counts too: a server that took the value for text hands it back undeclared.
        module, _, bare = text.partition(":")
        module = next(
            (found for one in self.flattened() if (found := one._facts.get("prefixes", {}).get(module))), module
        )
        return next(
            (name for name in (bare, f"{module}:{bare}") if self.identities.get(name) == f"{module}:{bare}"), None
        )

    def _string(self, text: str) -> str | None:
        if _NOT_XML.search(text) or not self._in_range(len(text)):
            return None
        if self.format and len(text) > 4096:  # the published address patterns backtrack badly
            return None
        if any(bool(pattern.fullmatch(text)) != wanted for pattern, wanted in self.patterns):
            return None
        try:
            return spelling.CANONICAL.get(self.format, str)(text)
        except ValueError:
            return None

    def _decimal(self, text: str) -> str | None:
        if not _DECIMAL.fullmatch(text) or not self._in_range(float(text)):
            return None
        whole, _, fraction = f"{Decimal(text) + 0:f}".partition(".")
        fraction = fraction.rstrip("0") or "0"
        return f"{whole}.{fraction}" if len(fraction) <= self._facts["digits"] else None

    def _binary(self, text: str) -> str | None:
        try:
            octets = base64.b64decode("".join(text.split()), validate=True)
        except ValueError:
            return None
        return base64.b64encode(octets).decode() if self._in_range(len(octets)) else None

    def to_json(self, value: Value) -> Any:
        """The value as RFC 7951 writes it."""
        if self.base == "empty":
            return [None]
        if isinstance(value, str):
            return self.identities.get(value, value)
        if isinstance(value, bool):
            return value
        member = next((one for one in self.flattened() if one.is_integer and one._in_range(value)), self)
        return str(value) if member.base.endswith("64") else value
