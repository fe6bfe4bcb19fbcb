"""Small JSON files, and folders that are replaced whole."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import msgspec

from cpsched.errors import InputError
from cpsched.files.output import patiently, write_bytes
from cpsched.model.schema import from_numpy

T = TypeVar("T")


class ConflictError(InputError):
    """What a page showed is no longer so."""


class QuestionError(InputError):
    """It is done only if it is sent again with a yes."""


def save(path: Path, record: object) -> None:
    write_bytes(path, msgspec.json.encode(record, enc_hook=from_numpy))


def remember(path: Path, record: object) -> None:
    """For what can be worked out again, so that a full disk keeps no page from being shown."""
    with suppress(InputError):
        save(path, record)


def load(path: Path, kind: type[T]) -> T | None:
    """None if it is missing or damaged, so this is only for what can be worked out again."""
    try:
        return msgspec.json.decode(path.read_bytes(), type=kind)
    except (OSError, msgspec.DecodeError):
        return None


@contextmanager
def draft_beside(folder: Path) -> Iterator[Path]:
    """An empty folder that is gone afterwards."""
    draft = folder.with_name(f".{uuid.uuid4().hex}.tmp")
    draft.mkdir(parents=True)
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _versions(folder: Path) -> list[Path]:
    """The oldest first."""
    return [folder, *sorted(folder.parent.glob(f"{folder.name}.[0-9]*"), key=lambda path: int(path.suffix[1:]))]


def latest(folder: Path) -> Path:
    """Where what `replacing` last put in a folder is."""
    return _versions(folder)[-1]


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Fill a new folder, which then takes this one's place. No reader finds old and new files mixed.

    Windows keeps a folder in place while one of its files is open. The new one then stays beside it, with a number.
    """
    with draft_beside(folder) as draft, draft_beside(folder) as bin_:
        yield draft
        older = _versions(folder)
        patiently(draft.rename, new := folder.with_suffix(f".{int(older[-1].suffix[1:] or 0) + 1}"))
        with suppress(PermissionError):
            for old in filter(Path.exists, older):
                old.rename(bin_ / old.name)
            new.rename(folder)
