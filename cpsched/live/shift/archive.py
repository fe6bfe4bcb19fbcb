"""Keep a shift file small: steps that are over a day old move to a folder beside it, a few hours at a time.

Each part is a shift file of its own, from one marked step to the next. It is on disk whole before its steps leave the
live file. So a crash leaves them in one place or in both, and the next attempt writes the same part again.
"""

from bisect import bisect_right
from pathlib import Path

from cpsched.clock.showing import show_time
from cpsched.clock.written import DAY
from cpsched.errors import InputError
from cpsched.files.output import write_bytes
from cpsched.live.shift.file import ShiftError, ShiftFile, archive_of
from cpsched.live.shift.journal import STEP_COLUMNS
from cpsched.live.shift.opening import open_shift


def archive_old_steps(file: ShiftFile, now: int) -> None:
    """Move the oldest part, if it is due. A shift that lives in memory just forgets it."""
    first = file.one("SELECT min(number) FROM steps") or 0
    last = file.one("SELECT min(step) FROM marks WHERE step > ?", first)
    if last is None or abs(now - (time := file.one("SELECT time FROM marks WHERE step = ?", last))) <= DAY:
        return
    if file.path:
        _store(archive_of(file.path) / _name(file, first, time), _part(file, last))
    with file.transaction(writing=True):
        for table, column in STEP_COLUMNS.items():
            file.db.execute(f"DELETE FROM {table} WHERE {column} < ?", (last,))


def _name(file: ShiftFile, first: int, end: int) -> str:
    """Names sort by the first step, and show the day on which the part ends."""
    clock = file.instance.clock
    day = show_time(clock, end)[:10] if clock.is_dated else f"day-{end // DAY + 1}"
    return f"{first:010}_{day}.db"


def _part(file: ShiftFile, last: int) -> bytes:
    """A shift file with the steps up to the `last`, which stays in the live file too, as its beginning."""
    queries = {table: f"SELECT * FROM {table} WHERE {column} <= {last}" for table, column in STEP_COLUMNS.items()}
    queries["call"] = "SELECT * FROM call"
    del queries["seen"]  # the steps have the ids too
    with ShiftFile(None, create=True) as part, file.transaction():
        with part.transaction(writing=True):
            part.add_tables()
            for table, query in queries.items():
                rows = file.db.execute(query)
                part.db.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows.description))})", rows)
        return part.content()


def _store(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(exist_ok=True)
        for draft in path.parent.glob(".*.tmp"):  # left by a crash
            draft.unlink()
        write_bytes(path, content, lasting=True)
    except OSError as error:
        raise ShiftError(f"{path.parent}: cannot be written: {error.strerror}") from None
    except InputError as error:
        raise ShiftError(str(error)) from None


def file_at(file: ShiftFile, time: int) -> Path | None:
    """The part of the archive that has a moment, or None if the live file has it."""
    if not file.path or _beginning(file) <= time:
        return None
    parts = sorted(archive_of(file.path).glob("[0-9]*.db"))
    if found := bisect_right(parts, time, key=_beginning_of):
        return parts[found - 1]
    since = show_time(file.instance.clock, _beginning_of(parts[0]) if parts else _beginning(file))
    raise InputError(f"{file.name}: its steps before {since} are not in {archive_of(file.path)}; put them back there")


def _beginning(file: ShiftFile) -> int:
    """The time of its first step, or 0 if the shift began with that."""
    return file.one("SELECT time FROM marks WHERE step > 1 AND step = (SELECT min(number) FROM steps)") or 0


def _beginning_of(path: Path) -> int:
    with open_shift(path, writing=False) as part:
        return _beginning(part)
