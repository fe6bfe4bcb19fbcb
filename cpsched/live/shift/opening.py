"""Open a shift file, and bring one of an older format up to date. That is done whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cpsched.live.shift.file import ADDED_IN_FORMAT_3, FORMAT, ShiftFile
from cpsched.live.shift.older.format_1 import to_format_2
from cpsched.live.shift.older.format_3 import to_format_4


@contextmanager
def open_shift(path: Path | None, *, writing: bool, serving: bool = False) -> Iterator[ShiftFile]:
    """An older file is changed only by a command that writes. Only a server may begin a new one here."""
    with ShiftFile(path, create=serving) as file:
        if serving:
            file.check_pages()
            file.claim_for_serving()
        if file.is_begun and file.one("PRAGMA user_version") < FORMAT:
            file.check_pages()
            if not writing:
                file.work_on_a_copy()
            with file.transaction(writing=True), file.decoding():
                version = file.one("PRAGMA user_version")  # another program may have been quicker
                if version < 2:
                    to_format_2(file)
                for statement in ADDED_IN_FORMAT_3 if version < 3 else ():
                    file.db.execute(statement)
                if version < 4:
                    to_format_4(file)
        yield file
