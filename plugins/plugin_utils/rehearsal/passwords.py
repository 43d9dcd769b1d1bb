"""Made-up passwords for the twin. Two of them are equal exactly where the real ones are."""

from __future__ import annotations

import threading
from secrets import token_hex

from ...module_utils.yang import schema, tree
from ...module_utils.yang.tree import Tree


class Passwords:
    def __init__(self) -> None:
        self._made: dict[str, str] = {}
        self._making = threading.Lock()

    def for_(self, real: str) -> str:
        """A password that is already a made-up one stays."""
        with self._making:
            if real in self._made.values():
                return real
            # No longer than the real one, so that the twin refuses a length only where a live node would.
            while real not in self._made:
                if (made := token_hex(len(real))[: len(real)]) not in (real, *self._made, *self._made.values()):
                    self._made[real] = made
            return self._made[real]

    def in_tree(self, config: Tree) -> Tree:
        return tree.rewrite(schema.root(), config, lambda node, value: self.for_(value) if node.secret else value)
