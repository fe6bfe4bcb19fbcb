"""Small JSON files, and folders that are replaced whole."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import msgspec

from cpsched.errors import InputError
from cpsched.files.output import write_bytes
from cpsched.model.schema import from_numpy

T = TypeVar("T")


class ConflictError(InputError):
    """What a page showed is no longer so."""


def save(path: Path, record: object) -> None:
    write_bytes(path, msgspec.json.encode(record, enc_hook=from_numpy))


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


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Fill a new folder, which then takes this one's place. No reader finds old and new files mixed."""
    with draft_beside(folder) as draft, draft_beside(folder) as bin_:
        yield draft
        if folder.exists():
            folder.rename(bin_ / folder.name)
        draft.rename(folder)
