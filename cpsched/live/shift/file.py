"""The shift file: a call and every step since, in SQLite. A step is on disk whole, or not at all."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

import msgspec

from cpsched.errors import InputError, blaming
from cpsched.files.stored import instance_json, parse_instance
from cpsched.model.instance import Instance

FORMAT = 1
APPLICATION = int.from_bytes(b"cpsc")
PLAN, REQUEST = "plan", "request"  # the kinds of step: a planner's, and one that the server answered
_TABLES = (
    "CREATE TABLE call (instance BLOB NOT NULL, options BLOB NOT NULL)",
    "CREATE TABLE steps (number INTEGER PRIMARY KEY, kind TEXT NOT NULL, events BLOB NOT NULL, outcome BLOB NOT NULL)",
    "CREATE TABLE seen (id BLOB PRIMARY KEY, step INTEGER NOT NULL, event BLOB NOT NULL) WITHOUT ROWID",
    "CREATE INDEX plans ON steps (number) WHERE kind = 'plan'",
)


class Step(NamedTuple):
    number: int
    kind: str
    events: list[Any]
    outcome: dict[str, Any]


class Shift:
    """It is locked against all other programs while it is open. With no path it lives in memory."""

    def __init__(self, path: Path | None, *, create: bool) -> None:
        self.path = path or "the shift"
        if path and not create and not path.exists():
            raise InputError(f"{path}: there is no such shift; start it with solve --shift or serve --shift")
        with self._explaining():
            self.db = sqlite3.connect(
                path.absolute() if path else ":memory:", timeout=0.5, isolation_level=None, check_same_thread=False
            )
            try:
                self.db.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL; BEGIN EXCLUSIVE; COMMIT"
                )
                self.is_begun = self._has_call()
                if not (self.is_begun or create):
                    raise InputError(
                        f"{path}: this shift was never started; start it with solve --shift or serve --shift"
                    )
            except BaseException:
                self.db.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.db.close()
        if not self.is_begun and isinstance(self.path, Path) and self.path.stat().st_size <= 4096:
            self.path.unlink()  # made only to hold the lock

    def _has_call(self) -> bool:
        application, version, tables = (
            self.db.execute(query).fetchone()[0]
            for query in ("PRAGMA application_id", "PRAGMA user_version", "SELECT count(*) FROM sqlite_master")
        )
        if tables and application != APPLICATION:
            raise InputError(f"{self.path}: this is another program's database; choose another name")
        if version > FORMAT:
            raise InputError(f"{self.path}: format is {version}, which is newer than this cpsched reads; upgrade it")
        return bool(tables)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            why = {
                "SQLITE_BUSY": "this shift is in use by another cpsched; stop that one first",
                "SQLITE_NOTADB": "this is not a shift file; choose another name",
            }.get(getattr(error, "sqlite_errorname", ""), f"the shift cannot be read or written ({error})")
            raise ShiftError(f"{self.path}: {why}") from None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All that is written in this block takes effect together."""
        with self._explaining(), self.db:
            self.db.execute("BEGIN")
            yield
        self.is_begun = True

    def begin(self, instance: Instance, options: dict[str, Any]) -> None:
        for statement in (*_TABLES, f"PRAGMA application_id = {APPLICATION}", f"PRAGMA user_version = {FORMAT}"):
            self.db.execute(statement)
        self.db.execute("INSERT INTO call VALUES (?, ?)", (instance_json(instance), msgspec.json.encode(options)))

    def add(self, kind: str, events: object, outcome: object, seen: Iterable[tuple[bytes, bytes]] = ()) -> None:
        """`seen` has the id and the content of each event that must not be applied again."""
        row = kind, msgspec.json.encode(events), msgspec.json.encode(outcome)
        step = self.db.execute("INSERT INTO steps (kind, events, outcome) VALUES (?, ?, ?)", row).lastrowid
        self.db.executemany("INSERT INTO seen VALUES (?, ?, ?)", ((name, step, event) for name, event in seen))

    def remove(self, step: Step) -> None:
        self.db.execute("DELETE FROM steps WHERE number = ?", (step.number,))

    def call(self) -> tuple[Instance, dict[str, Any]]:
        """The instance that the shift began with, and the options that it was read with."""
        with self._explaining():
            instance, options = self.db.execute("SELECT instance, options FROM call").fetchone()
        with blaming(self.path):
            return parse_instance(instance, "", {}), msgspec.json.decode(options)

    def steps(self, condition: str, *values: object) -> Iterator[Step]:
        with self._explaining():
            for number, kind, *parts in self.db.execute(f"SELECT * FROM steps WHERE {condition}", values):
                yield Step(number, kind, *map(msgspec.json.decode, parts))

    def last_plan(self) -> Step | None:
        return next(self.steps("kind = 'plan' ORDER BY number DESC LIMIT 1"), None)

    def requests_since(self, plan: Step | None) -> Iterator[Step]:
        return self.steps("number > ? ORDER BY number", plan.number if plan else 0)

    def seen(self, name: bytes) -> tuple[int, bytes] | None:
        """The step that had an event with this id, and that event."""
        with self._explaining():
            found: tuple[int, bytes] | None = self.db.execute(
                "SELECT step, event FROM seen WHERE id = ?", (name,)
            ).fetchone()
        return found


class ShiftError(InputError):
    """The file is at fault, and not what was to be stored in it."""
