"""The data folder and its SQLite database. A write is on the disk when it returns."""

import json
import secrets
import sqlite3
import threading
from collections.abc import Hashable
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

from rollplan.errors import InputError

# Covers the tables, and the shape of the dataclasses that are stored in them as JSON.
FORMAT = 1
APPLICATION = 0x726F6C6C  # "roll"
DATABASE = "rollplan.sqlite"
SCHEMA = """
CREATE TABLE host (secret TEXT NOT NULL);
CREATE TABLE classes (
    code TEXT PRIMARY KEY, title TEXT NOT NULL, scenario TEXT NOT NULL, seed INTEGER NOT NULL,
    opening TEXT NOT NULL, in_rounds INTEGER NOT NULL, open_period INTEGER NOT NULL,
    takes_players INTEGER NOT NULL DEFAULT 1, ended INTEGER NOT NULL DEFAULT 0,
    rivals TEXT, trouble TEXT, created REAL NOT NULL
);
CREATE TABLE players (
    id INTEGER PRIMARY KEY AUTOINCREMENT, code TEXT NOT NULL REFERENCES classes ON DELETE CASCADE,
    nickname TEXT NOT NULL, folded TEXT NOT NULL, visitor TEXT NOT NULL, return_key TEXT NOT NULL,
    report TEXT, UNIQUE (code, folded), UNIQUE (visitor, code)
);
CREATE TABLE turns (
    player INTEGER NOT NULL REFERENCES players ON DELETE CASCADE, period INTEGER NOT NULL,
    choice TEXT NOT NULL, status TEXT NOT NULL, decided REAL NOT NULL,
    refusal TEXT, score TEXT, outcome TEXT, briefing TEXT, PRIMARY KEY (player, period)
);
CREATE TABLE studies (
    id TEXT PRIMARY KEY, name TEXT NOT NULL, reading TEXT NOT NULL, created REAL NOT NULL
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, study TEXT NOT NULL REFERENCES studies ON DELETE CASCADE,
    form TEXT NOT NULL UNIQUE, request TEXT NOT NULL, status TEXT NOT NULL,
    trouble TEXT, digest TEXT
);
"""

Record = TypeVar("Record")


class Store:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder, self._lock = folder.resolve(), threading.Lock()
        self._database = sqlite3.connect(
            self.folder / DATABASE, timeout=1, isolation_level=None, check_same_thread=False
        )
        self._database.row_factory = sqlite3.Row
        try:
            self._prepare(folder / DATABASE)
        except BaseException:
            self._database.close()
            raise
        self.secret: str = self.rows("SELECT secret FROM host")[0][0]

    def rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        """Run one statement, as a transaction of its own."""
        with self._lock:
            return self._database.execute(query, values).fetchall()

    def row(self, query: str, *values: object) -> sqlite3.Row | None:
        return next(iter(self.rows(query, *values)), None)

    def change(self, query: str, *values: object) -> bool:
        """Whether the statement changed any row."""
        with self._lock:
            return self._database.execute(query, values).rowcount > 0

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _prepare(self, file: Path) -> None:
        run = self._database.execute
        try:
            # The lock is held until the process ends, which keeps a second server out.
            run("PRAGMA locking_mode = EXCLUSIVE")
            self._database.executescript("BEGIN EXCLUSIVE; COMMIT")
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                problem = f"Another rollplan serve is using {file.parent}. Stop it, or choose"
            else:
                problem = f"{file} cannot be opened: {error}. Choose"
            raise InputError(f"{problem} another --data.") from None
        owner, found = (
            run(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version")
        )
        if not run("SELECT 1 FROM sqlite_master").fetchone():
            self._database.executescript(
                f"BEGIN; {SCHEMA} INSERT INTO host VALUES ('{secrets.token_urlsafe(24)}');"
                f"PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {FORMAT}; COMMIT"
            )
        elif owner != APPLICATION:
            raise InputError(f"{file} is not a database of rollplan's. Choose another --data.")
        elif found != FORMAT:
            raise InputError(
                f"{file} has format {found}, and this rollplan reads format {FORMAT}. "
                "Upgrade rollplan, or choose another --data."
            )
        # Each change goes on into the main file, so that a copy of it is whole even after a kill.
        wal = ("journal_mode = WAL", "wal_autocheckpoint = 1")
        for setting in (*wal, "synchronous = FULL", "foreign_keys = ON"):
            run(f"PRAGMA {setting}")


def packed(record: Any) -> str:
    return json.dumps(record, default=asdict)


def unpacked(kind: type[Record], text: str) -> Record:
    return _adapter(cast(Hashable, kind)).validate_python(json.loads(text))


@cache
def _adapter(kind: Any) -> TypeAdapter:
    return TypeAdapter(kind)
