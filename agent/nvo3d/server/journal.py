"""The texts that clients leave about their rollouts. A file of its own, so that losing it costs no configuration."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.server.messages import refusal

_SUMMARIES_KEPT, _DETAILS_KEPT = 100, 20
_TABLE = "CREATE TABLE IF NOT EXISTS entry (id INTEGER PRIMARY KEY, key TEXT UNIQUE, summary TEXT, details TEXT)"
_WRITE = """
    INSERT INTO entry VALUES (NULL, :key, :summary, :details)
    ON CONFLICT (key) DO UPDATE SET summary = ifnull(:summary, summary), details = ifnull(:details, details)
"""
_FORGET = "DELETE FROM entry WHERE id NOT IN (SELECT id FROM entry ORDER BY id DESC LIMIT ?)"
_FORGET_DETAILS = """
    UPDATE entry SET details = NULL
    WHERE id IN (SELECT id FROM entry WHERE details IS NOT NULL ORDER BY id DESC LIMIT -1 OFFSET ?)
"""


class Journal:
    """Takes and gives the content of the RPCs of nvo3d-journal. Thread-safe."""

    def __init__(self, state_dir: Path) -> None:
        self._file = state_dir / "journal.db"

    def write(self, entry: Tree) -> None:
        with self._open() as database:
            database.execute(_WRITE, {"summary": None, "details": None} | entry)
            database.execute(_FORGET, (_SUMMARIES_KEPT,))
            database.execute(_FORGET_DETAILS, (_DETAILS_KEPT,))

    def read(self, key: str | None) -> Tree:
        if not self._file.exists():
            return {}
        with self._open() as database:
            if key is None:
                rows = database.execute("SELECT key, summary, NULL FROM entry ORDER BY id").fetchall()
            else:
                rows = database.execute("SELECT key, summary, details FROM entry WHERE key = ?", (key,)).fetchall()
        entries = {
            (row[0],): {name: text for name, text in zip(("key", "summary", "details"), row, strict=True) if text}
            for row in rows
        }
        return {"entry": entries} if entries else {}

    @contextlib.contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            if not self._file.exists():
                self._file.touch(mode=0o600)
            with contextlib.closing(sqlite3.connect(self._file)) as database, database:
                database.execute(_TABLE)
                yield database
        except (sqlite3.Error, OSError) as error:
            raise refusal("operation-failed", f"{self._file} cannot be used: {error}") from None
