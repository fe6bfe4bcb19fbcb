"""The shift file: a call and every step since, in SQLite. A step is on disk whole, or not at all.

Several programs may have it open. Each holds its lock only while it reads or writes. While it is served, steps go
through a write-ahead log, so that no reader can hold the server up. That log is emptied into the file after each step.
"""

import hashlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import msgspec
from filelock import Timeout

from cpsched.errors import InputError
from cpsched.files.stored import instance_json, parse_instance
from cpsched.live.shift.lock import is_served, server_lock
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.shifts import Hours, from_hours, hours_of

FORMAT = 4
APPLICATION = int.from_bytes(b"cpsc")
PLAN, REQUEST = "plan", "request"  # the kinds of step: a planner's, and one that the server answered
PATIENCE = 10.0  # seconds to wait for another program's lock
SIDE_FILES = ("-wal", "-journal")  # SQLite's, which it plays back into whatever file has the name before them
_FORMAT_1 = (
    "CREATE TABLE call (instance BLOB NOT NULL, options BLOB NOT NULL)",
    "CREATE TABLE steps (number INTEGER PRIMARY KEY, kind TEXT NOT NULL, events BLOB NOT NULL, outcome BLOB NOT NULL)",
    "CREATE TABLE seen (id BLOB PRIMARY KEY, step INTEGER NOT NULL, event BLOB NOT NULL) WITHOUT ROWID",
    "CREATE INDEX plans ON steps (number) WHERE kind = 'plan'",
    f"PRAGMA application_id = {APPLICATION}",
)
ADDED_IN_FORMAT_2 = (
    "ALTER TABLE steps ADD COLUMN decisions BLOB NOT NULL DEFAULT 'null'",
    "CREATE TABLE snapshots (step INTEGER PRIMARY KEY, lasting INTEGER NOT NULL, state BLOB NOT NULL)",
    "CREATE TABLE feed (number INTEGER PRIMARY KEY AUTOINCREMENT, step INTEGER NOT NULL, entry BLOB NOT NULL)",
    "PRAGMA user_version = 2",
)
ADDED_IN_FORMAT_3 = (
    "CREATE TABLE marks (step INTEGER PRIMARY KEY, time INTEGER NOT NULL)",  # where a part of the archive may end
    "PRAGMA user_version = 3",
)
ADDED_IN_FORMAT_4 = (
    "ALTER TABLE call ADD COLUMN rules BLOB NOT NULL DEFAULT '{}'",  # the terminal's, for the dispatcher
    "ALTER TABLE call ADD COLUMN roster BLOB NOT NULL DEFAULT '[]'",  # each truck's shifts, for the sheets
    "PRAGMA user_version = 4",
)


class ShiftError(InputError):
    """The file is at fault, and not what was to be stored in it."""


class Step(NamedTuple):
    number: int
    kind: str
    events: list[Any]
    outcome: dict[str, Any]  # a request's answer, or a planner's remaining instance and plan
    decisions: list[Any] | None = None


class ShiftFile:
    """With no path it lives in memory."""

    def __init__(self, path: Path | None, *, create: bool) -> None:
        self.path, self.name = path, path or "the shift"
        if path and not create and not path.exists():
            raise InputError(f"{path}: there is no such shift; start it with solve `shift` or serve `shift`")
        self._server_lock = server_lock(path) if path else None
        self._logs_ahead = False
        self._instance: Instance | None = None
        with self.explaining():
            self.db = _connect(path)
            try:
                self.db.execute("PRAGMA synchronous = EXTRA")  # a commit must outlast a power cut
                self.db.execute("PRAGMA fullfsync = ON")  # on macOS, nothing less reaches the disk
                self._identity = path.stat() if path else None
                if not (self.is_begun or create):
                    raise InputError(
                        f"{path}: this shift was never started; start it with solve `shift` or serve `shift`"
                    )
            except BaseException:
                self.db.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._logs_ahead:  # with no log, the file can be read in a folder that is read-only
            with suppress(ShiftError):
                self._check_in_place()
                self._try_at_once("PRAGMA journal_mode = DELETE")
        self.db.close()
        if self._server_lock:
            self._server_lock.release()
        with suppress(OSError):
            if self.path and self.path.stat().st_size == 0 and not self.is_served():
                self.path.unlink()  # it was opened, and never begun

    def one(self, query: str, *values: object) -> Any:
        """The first value of the first row, or None."""
        with self.explaining():
            return next((row[0] for row in self.db.execute(query, values).fetchall()), None)

    @property
    def is_begun(self) -> bool:
        tables, version = self.one("SELECT count(*) FROM sqlite_master"), self.one("PRAGMA user_version")
        if tables and self.one("PRAGMA application_id") != APPLICATION:
            raise ShiftError(f"{self.name}: this is another program's database; choose another name")
        if version > FORMAT:
            raise ShiftError(f"{self.name}: format is {version}, which is newer than this cpsched reads; upgrade it")
        return bool(tables)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        damaged = "this shift file is damaged ({}); go on from a backup"
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            why = {
                "SQLITE_BUSY": "this shift is in use by another program; try again",
                "SQLITE_NOTADB": "this is not a shift file; choose another name",
                "SQLITE_CORRUPT": damaged,
                "SQLITE_ERROR": damaged,
            }.get(getattr(error, "sqlite_errorname", ""), "the shift cannot be read or written ({})")
            raise ShiftError(f"{self.name}: {why.format(error)}") from None

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """For work on what the file holds, which was sound when it was written."""
        try:
            with self.explaining():
                yield
        except ShiftError:
            raise
        except (msgspec.DecodeError, ValueError, LookupError, TypeError) as error:
            raise ShiftError(f"{self.name}: this shift file is damaged ({error}); go on from a backup") from None

    @contextmanager
    def transaction(self, writing: bool = False) -> Iterator[None]:
        """No other program changes the file during this block, and all that it writes takes effect together."""
        if self.db.in_transaction:
            yield
            return
        with self.explaining():
            self._check_in_place()
            if writing:
                self._check_permissions()
            changes = self.db.total_changes
            with self.db:
                self.db.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
                yield
            self._check_in_place()
            if self.db.total_changes != changes:
                self._try_at_once("PRAGMA wal_checkpoint(TRUNCATE)")

    def _try_at_once(self, statement: str) -> Any:
        """For what can be left until later, if another program is in the way. Return its first value, or None."""
        with suppress(sqlite3.Error):
            self.db.execute("PRAGMA busy_timeout = 0")
            try:
                return self.db.execute(statement).fetchall()[0][0]
            finally:
                self.db.execute(f"PRAGMA busy_timeout = {round(1000 * PATIENCE)}")
        return None

    def log_ahead(self) -> None:
        """Turn the write-ahead log on, unless that has to wait: the file may be read-only, or being read."""
        if self.path and not self._logs_ahead:
            self._logs_ahead = self._try_at_once("PRAGMA journal_mode = WAL") == "wal"

    def forget_pages(self) -> None:
        """Read from the disk again. With a write-ahead log, SQLite would not notice a file that is copied over it."""
        with self.explaining():
            self.db.execute("PRAGMA shrink_memory")

    def is_short_of_space(self, size: int) -> bool:
        with self.explaining():
            return self.path is not None and shutil.disk_usage(self.path.absolute().parent).free < size

    def try_writing(self, size: int) -> None:
        """Store so many bytes, and take them out again. No event's id is empty, so they are kept under that one."""
        with self.transaction(writing=True):
            self.db.execute("INSERT OR REPLACE INTO seen VALUES (x'', 0, randomblob(?))", (size,))
        with self.transaction(writing=True):
            self.db.execute("DELETE FROM seen WHERE id = x''")

    def _check_permissions(self) -> None:
        """A file that is open already would take writes all the same, but not after a restart."""
        for path in (self.path, self.path.resolve().parent) if self.path and self._identity else ():
            if not os.access(path, os.W_OK):
                raise ShiftError(f"{self.name}: the shift cannot be written, since {path} is read-only")

    def _check_in_place(self) -> None:
        """SQLite goes on writing to a file that has lost its name, where nobody would find the steps."""
        if (
            self.path
            and self._identity
            and not (self.path.exists() and os.path.samestat(self.path.stat(), self._identity))
        ):
            raise ShiftError(
                f"{self.name}: this shift file has been deleted or replaced; put it back, or start again on a backup"
            )

    def check_pages(self) -> None:
        if (verdict := self.one("PRAGMA quick_check(1)")) != "ok":
            raise ShiftError(
                f"{self.name}: this shift file is damaged ({verdict.splitlines()[-1]}); go on from a backup"
            )

    def claim_for_serving(self) -> None:
        with self.explaining():
            try:
                if self._server_lock:
                    self._server_lock.acquire()
            except Timeout:
                raise ShiftError(
                    f"{self.name}: this shift is in use by another cpsched serve; stop that one first"
                ) from None

    def is_served(self) -> bool:
        return self.path is not None and is_served(self.path)

    def work_on_a_copy(self) -> None:
        """From now on, nothing is read from the file or written to it."""
        with closing(self.db):
            self._copy_into(copy := _connect(None))
        self.db, self._identity = copy, None

    def content(self) -> bytes:
        """The whole shift as of one moment, as a file that needs no other beside it."""
        with self.explaining(), tempfile.TemporaryDirectory() as folder:
            with closing(_connect(path := Path(folder, "copy.db"))) as copy:
                self._copy_into(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
            return path.read_bytes()

    def _copy_into(self, copy: sqlite3.Connection) -> None:
        with self.transaction():
            self.one("SELECT count(*) FROM call")  # takes the lock, with no more than the usual patience
            self.db.backup(copy)

    def begin(self, instance: Instance, options: dict[str, Any], roster: Sequence[Truck] = ()) -> None:
        with self.transaction(writing=True):
            if self.is_begun:
                raise InputError(
                    f"{self.name}: this shift has begun; carry on with replan `shift`, or choose a new name"
                )
            if self.path:
                check_no_archive(self.path)
            self.add_tables()
            self.db.execute(
                "INSERT INTO call (instance, options, roster) VALUES (?, ?, ?)",
                (instance_json(instance), msgspec.json.encode(options), msgspec.json.encode(hours_of(roster))),
            )

    def add_tables(self) -> None:
        for statement in (*_FORMAT_1, *ADDED_IN_FORMAT_2, *ADDED_IN_FORMAT_3, *ADDED_IN_FORMAT_4):
            self.db.execute(statement)

    @property
    def instance(self) -> Instance:
        """The call that the shift began with."""
        if self._instance is None:
            with self.decoding():
                self._instance = parse_instance(self.one("SELECT instance FROM call"), "", {})
        return self._instance

    @property
    def options(self) -> dict[str, Any]:
        """Those that the call was read with."""
        with self.decoding():
            return msgspec.json.decode(self.one("SELECT options FROM call"), type=dict[str, Any])

    @property
    def roster(self) -> Sequence[Truck]:
        """The hours of each truck and shift. A call that came with no roster has its fleet."""
        with self.decoding():
            hours = msgspec.json.decode(self.one("SELECT roster FROM call"), type=list[Hours])
        return from_hours(hours) or self.instance.trucks

    def keep_rules(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Return the terminal's rules, with some changed from now on."""
        with self.decoding():
            kept = msgspec.json.decode(self.one("SELECT rules FROM call"), type=dict[str, Any])
        if kept | changes != kept:
            with self.transaction(writing=True):
                self.db.execute("UPDATE call SET rules = ?", (msgspec.json.encode(kept | changes),))
        return kept | changes

    @property
    def stamp(self) -> str:
        """It changes with each step, and comes back when that is taken back."""
        last = self.one("SELECT number || events || outcome FROM steps ORDER BY number DESC LIMIT 1") or ""
        return hashlib.sha256(last.encode()).hexdigest()[:16]

    def add(self, kind: str, events: object, outcome: object, decisions: object = None) -> int:
        row = kind, *map(msgspec.json.encode, (events, outcome, decisions))
        return self.db.execute("INSERT INTO steps VALUES (NULL, ?, ?, ?, ?)", row).lastrowid or 0

    def steps(self, condition: str, *values: object) -> list[Step]:
        with self.decoding():
            rows = self.db.execute(f"SELECT * FROM steps WHERE {condition}", values).fetchall()
            return [Step(number, kind, *map(msgspec.json.decode, parts)) for number, kind, *parts in rows]


def archive_of(path: Path) -> Path:
    """The folder that takes a shift's old steps."""
    return path.with_name(f"{path.name}.archive")


def check_no_archive(path: Path) -> None:
    """For the name of a new shift."""
    if any(archive_of(path).glob("*.db")):
        raise InputError(f"{archive_of(path)}: this is the archive of another shift; move it, or choose a new name")


def _connect(path: Path | None) -> sqlite3.Connection:
    return sqlite3.connect(
        path.absolute() if path else ":memory:", timeout=PATIENCE, isolation_level=None, check_same_thread=False
    )
