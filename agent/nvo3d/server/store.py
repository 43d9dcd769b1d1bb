"""The configuration and its revisions on disk, in SQLite.

A row holds one top-level list entry as RFC 7951 JSON, and the range of revisions that it belongs to. So a commit writes
only what it changed, and revisions share the rest. Every commit is first written as pending, and a pending revision
does not count when the file is next opened: that one rule undoes a killed commit and an unconfirmed one alike.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import digest, json_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.server.messages import writable

FILE_NAME = "datastore.db"
FORMAT = 1
_APPLICATION = int.from_bytes(b"nvo3")
_TABLES = f"""
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {FORMAT};
    CREATE TABLE revision (
        id INTEGER PRIMARY KEY, time TEXT NOT NULL, user TEXT NOT NULL, label TEXT NOT NULL,
        outcome TEXT NOT NULL CHECK (outcome IN ('pending', 'confirmed', 'rolled-back')),
        checksum_before TEXT NOT NULL, checksum TEXT NOT NULL
    );
    CREATE TABLE part (id INTEGER PRIMARY KEY, born INTEGER NOT NULL, died INTEGER, document TEXT NOT NULL);
    CREATE INDEX part_born ON part (born);
    CREATE INDEX part_died ON part (died, born) WHERE died IS NOT NULL;
"""


class StoreError(Exception):
    """The datastore cannot be read or written. The file is as it was."""


@dataclass(frozen=True)
class Revision:
    id: int
    time: str
    user: str
    label: str
    outcome: str  # pending, confirmed or rolled-back


@dataclass(frozen=True, slots=True)
class _Row:
    id: int
    checksum: int


@dataclass(frozen=True)
class _Image:
    """One configuration as the file holds it. Its checksum is the XOR of its rows' SHA-256."""

    config: Tree
    rows: dict[digest.Place, _Row]
    checksum: int = 0


class Store:
    """Not thread-safe, except that `revisions` may be read at any time."""

    def __init__(self, directory: Path, keep: int) -> None:
        self.file = directory / FILE_NAME
        self.revisions: tuple[Revision, ...] = ()
        self._keep = keep
        self._confirmed = self._staged = _Image({}, {})
        self._pending: Revision | None = None
        self._database: sqlite3.Connection

    def open(self) -> Tree:
        """Return the last confirmed configuration. A file that is there is never replaced."""
        try:
            if not os.path.lexists(self.file):
                self._create()
            self._database = sqlite3.connect(
                f"{self.file.absolute().as_uri()}?mode=rw", uri=True, isolation_level=None, check_same_thread=False
            )
            self._check_file()
            # A journal that stays allocated lets a confirmation be written even if the disk has filled up since.
            self._database.executescript("PRAGMA journal_mode = PERSIST; PRAGMA synchronous = FULL;")
            self._list_revisions()
            self._confirmed = self._read(self.revisions[-1] if self.revisions else None)
        except (sqlite3.Error, OSError, ValueError) as error:
            raise StoreError(f"{self.file} cannot be read: {error}") from error
        self._staged = self._confirmed
        return self._confirmed.config

    def close(self) -> None:
        self._database.close()

    def _create(self) -> None:
        # Made aside and then renamed, so an empty file can only be a damaged one.
        scratch = self.file.with_suffix(".new")
        for stale in (scratch, Path(f"{scratch}-journal"), Path(f"{self.file}-journal")):
            stale.unlink(missing_ok=True)
        scratch.touch(mode=0o600)
        with contextlib.closing(sqlite3.connect(scratch)) as database:
            database.executescript(f"BEGIN; {_TABLES} COMMIT;")
        scratch.rename(self.file)
        directory = os.open(self.file.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)

    def _check_file(self) -> None:
        if self._one("PRAGMA application_id") != _APPLICATION:
            raise ValueError("it is empty, or not a datastore of nvo3d")
        if (found := self._one("PRAGMA user_version")) != FORMAT:
            raise ValueError(f"it has format {found}, and this version of nvo3d knows only format {FORMAT}")
        if (verdict := self._one("PRAGMA integrity_check(1)")) != "ok":
            raise ValueError(verdict)

    def _one(self, query: str, *values: Any) -> Any:
        for (value,) in self._database.execute(query, values).fetchall():
            return value
        raise ValueError("a row is missing")

    def _list_revisions(self) -> None:
        rows = self._database.execute("SELECT id, time, user, label, outcome FROM revision ORDER BY id")
        listed = (Revision(number, *(writable(str(text)) for text in texts)) for number, *texts in rows)
        current = self._pending.id if self._pending else None
        self.revisions = tuple(
            replace(one, outcome="rolled-back") if one.outcome == "pending" and one.id != current else one
            for one in listed
        )

    def read(self, revision: Revision, *, before: bool) -> Tree:
        """The configuration that a revision made, or the one that it replaced."""
        try:
            return self._read(revision, before=before).config
        except (sqlite3.Error, ValueError) as error:
            raise StoreError(f"revision {revision.id} in {self.file} cannot be read: {error}") from error

    def _read(self, revision: Revision | None, *, before: bool = False) -> _Image:
        if revision is None:
            if self._one("SELECT count(*) FROM part"):
                raise ValueError("it has configuration but no revisions")
            return _Image({}, {})
        before = before or revision.outcome == "rolled-back"
        expected = self._one(f"SELECT checksum{'_before' * before} FROM revision WHERE id = ?", revision.id)
        query = "SELECT id, CAST(document AS BLOB) FROM part WHERE born <= :at AND ifnull(died > :at, 1) ORDER BY id"
        parts: dict[digest.Place, Any] = {}
        rows, total = {}, 0
        found = [(*row, _checksum(row[1])) for row in self._database.execute(query, {"at": revision.id - before})]
        for _, _, checksum in found:
            total ^= checksum
        if f"{total:064x}" != expected:
            raise ValueError("the configuration does not match its checksum")
        for row_id, document, checksum in found:
            try:
                ((place, value),) = digest.parts(json_codec.decode(json.loads(document)))
            except YangError as error:
                raise ValueError(f"it does not fit the models of this version of nvo3d: {error}") from error
            parts[place] = value
            rows[place] = _Row(row_id, checksum)
        return _Image(digest.assembled(parts), rows, total)

    def begin(self, config: Tree, time: str, user: str, label: str) -> Revision:
        """Write a new pending revision."""
        revision = Revision(self.revisions[-1].id + 1 if self.revisions else 1, time, user, label, "pending")
        with self._transaction():
            self._undo_pending()
            before = f"{self._confirmed.checksum:064x}"
            values = (revision.id, time, user, label, before, before)
            self._database.execute("INSERT INTO revision VALUES (?, ?, ?, ?, 'pending', ?, ?)", values)
            image = self._write(revision, self._confirmed, config)
            self._forget_old(revision)
        self._pending, self._staged = revision, image
        self._list_revisions()
        return revision

    def amend(self, config: Tree, label: str, *, confirm: bool) -> None:
        """Change what the pending revision holds, or make it permanent, or both at once."""
        assert self._pending is not None
        with self._transaction():
            image = self._write(self._pending, self._staged, config)
            self._database.execute(
                "UPDATE revision SET outcome = ?, label = ifnull(?, label) WHERE id = ?",
                ("confirmed" if confirm else "pending", label or None, self._pending.id),
            )
        self._staged = image
        if confirm:
            self._pending, self._confirmed = None, image
        self._list_revisions()

    def abandon(self, *, remember: bool) -> None:
        """Give up the pending revision. This cannot fail: until it is written, the next `open` or `begin` does it."""
        pending, self._pending, self._staged = self._pending, None, self._confirmed
        assert pending is not None
        self.revisions = (*self.revisions[:-1], replace(self.revisions[-1], outcome="rolled-back"))
        with contextlib.suppress(StoreError):
            with self._transaction():
                self._undo_pending()
                if not remember:
                    self._database.execute("DELETE FROM revision WHERE id = ?", (pending.id,))
            if not remember:
                self.revisions = self.revisions[:-1]

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                yield
        except sqlite3.Error as error:
            raise StoreError(f"{self.file} cannot be written: {error}") from error

    def _undo_pending(self) -> None:
        for (stale,) in self._database.execute("SELECT id FROM revision WHERE outcome = 'pending'").fetchall():
            self._database.execute("DELETE FROM part WHERE born = ?", (stale,))
            self._database.execute("UPDATE part SET died = NULL WHERE died = ?", (stale,))
            self._database.execute("UPDATE revision SET outcome = 'rolled-back' WHERE id = ?", (stale,))

    def _write(self, revision: Revision, old: _Image, config: Tree) -> _Image:
        rows, total = dict(old.rows), old.checksum
        for place, value in digest.changed_parts(old.config, config):
            document = "" if value is None else _document(place, value)
            checksum = _checksum(document.encode())
            if row := rows.get(place):
                if row.checksum == checksum:
                    continue
                self._database.execute("UPDATE part SET died = ? WHERE id = ?", (revision.id, row.id))
                total ^= rows.pop(place).checksum
            if document:
                added = self._database.execute("INSERT INTO part VALUES (NULL, ?, NULL, ?)", (revision.id, document))
                rows[place] = _Row(added.lastrowid or 0, checksum)
                total ^= checksum
        self._database.execute("DELETE FROM part WHERE died = :at AND born = :at", {"at": revision.id})
        self._database.execute("UPDATE revision SET checksum = ? WHERE id = ?", (f"{total:064x}", revision.id))
        return _Image(config, rows, total)

    def _forget_old(self, newest: Revision) -> None:
        # The newest is not counted, so a commit that the device goes on to refuse costs no history.
        labelled = [one for one in self.revisions if one.label]
        kept = {newest, *self.revisions[-self._keep :], *labelled[-self._keep :]}
        old = [(one.id,) for one in self.revisions if one not in kept]
        if old:
            self._database.executemany("DELETE FROM revision WHERE id = ?", old)
            self._database.execute(
                "DELETE FROM part WHERE died IS NOT NULL"
                " AND NOT EXISTS (SELECT 1 FROM revision WHERE revision.id BETWEEN born AND died)"
            )


def _document(place: digest.Place, value: Any) -> str:
    return json.dumps(json_codec.encode(digest.assembled({place: value})), separators=(",", ":"))


def _checksum(document: bytes) -> int:
    return int.from_bytes(hashlib.sha256(document).digest())
