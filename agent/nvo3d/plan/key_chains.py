"""Keys that follow each other in time. Times are seconds since 1970."""

from __future__ import annotations

from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path


@dataclass(frozen=True, slots=True)
class Lifetime:
    """Without values, always."""

    start: int = 0
    end: int | None = None


@dataclass(frozen=True, slots=True)
class TimedKey:
    """`algorithm` is `clear`, `md5`, or `hmac-sha-256` and its like."""

    number: int
    secret: str = field(repr=False)
    algorithm: str
    send: Lifetime = Lifetime()
    accept: Lifetime = Lifetime()
    origin: Path | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class KeyChain:
    """Of the keys that may be sent, the one that started last is. Among equals, that with the lowest number."""

    name: str  # unique on the node
    keys: tuple[TimedKey, ...]

    @property
    def is_one_lasting_key(self) -> bool:
        return [(one.send, one.accept) for one in self.keys] == [(Lifetime(), Lifetime())]
