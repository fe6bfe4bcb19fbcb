"""Write files whole or not at all, and never over an input."""

import os
import shlex
import shutil
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from cpsched.errors import LOCKED, InputError, listed

RESULT_FORMATS = (".json", ".csv", ".xlsx", ".html")
STUDY_FORMATS = (*RESULT_FORMATS, ".md", ".tex")
SHEET_FORMATS = (".html", ".xlsx")  # of the sheets to print
TABLE_FORMATS = (".csv", ".xlsx")


def check_outputs(paths: Sequence[Path], extensions: Collection[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, the paths that could not be written afterwards."""
    sources = [source for source in inputs if os.path.exists(source)]  # noqa: PTH110 (it never raises)
    for path in paths:
        check_extension(path, extensions)
        with _writing(path):
            if path.exists():
                if any(path.samefile(source) for source in sources):
                    raise InputError(f"{path}: this is an input, and would be lost; choose another name")
                if not path.is_file():
                    raise InputError(f"{path}: this is a folder or a device; expected a file name")
                path.open("ab").close()
            probe = _draft(path.resolve())  # not by tempfile, which on Windows retries a protected folder for ever
            probe.open("xb").close()
            probe.unlink()
        if sum(other.resolve() == path.resolve() for other in paths) > 1:
            raise InputError(f"{path}: this is given for two outputs; give each its own name")


def check_extension(path: Path, extensions: Collection[str]) -> str:
    if path.suffix.lower() not in extensions:
        raise InputError(f"{path}: the extension chooses the format; use one of {listed(extensions)}")
    return path.suffix.lower()


def _draft(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex}.tmp")


def write_bytes(path: Path, data: bytes, lasting: bool = False) -> None:
    """If it is `lasting`, the file keeps its name through a power cut too, so its source may then be deleted."""
    with _writing(path):
        target = path.resolve()
        draft = _draft(target)
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                _to_disk(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            try:
                patiently(draft.replace, target)
            except PermissionError:  # opened meanwhile, in Excel say
                names = (target.with_stem(f"{target.stem} ({k})") for k in count(2))
                kept = draft.rename(next(name for name in names if not name.exists()))
                raise InputError(f"{path}: cannot be replaced; {LOCKED}. The result is in {kept.name}") from None
        finally:
            draft.unlink(missing_ok=True)
        for folder in target.parents[:2] if lasting and sys.platform != "win32" else ():  # its own may be new
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                _to_disk(descriptor)
            finally:
                os.close(descriptor)


def patiently(rename: Callable[[Path], object], target: Path) -> None:
    """Windows refuses for as long as any program reads the file, which is mostly for a moment."""
    for pause in 0.02, 0.1, 0.4:
        with suppress(PermissionError):
            rename(target)
            return
        time.sleep(pause)
    rename(target)


def as_command(*words: object) -> str:
    """A command of ours as this system's shell takes it."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["cpsched", *map(str, words)])


def _to_disk(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # there, that leaves it in the drive's cache
        import fcntl

        with suppress(OSError):  # not every file system can do better
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: cannot be written, since its folder does not exist") from None
    except PermissionError:
        raise InputError(f"{path}: cannot be written; {LOCKED}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
