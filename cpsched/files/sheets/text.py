"""A file's bytes, and the text that they hold."""

import math
from pathlib import Path

import charset_normalizer

from cpsched.errors import LOCKED, InputError, quote
from cpsched.model import limits

# Those that terminals use. Of two that fit as well, the first wins: GBK also fits a Western accent and the next letter.
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "gb2312", "cp1252", "gb18030"]


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"" if (large := path.stat().st_size > limits.FILE_BYTES) else file.read(limits.FILE_BYTES + 1)
    except PermissionError:
        raise InputError("cannot be read; " + ("it is a folder" if path.is_dir() else LOCKED)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if large or len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is over the limit of {limits.FILE_BYTES // 2**20} MB")
    if not data or data.isspace():
        raise InputError("the file is empty")
    return data


def decoded(data: bytes, stated: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that it was in. Names and codes are in no language, so none is looked for."""
    if stated is not None:
        try:
            return data.decode(stated).removeprefix("\ufeff"), stated
        except (LookupError, ValueError) as error:
            raise InputError(f"this is not text in the `encoding` {quote(stated)} ({error})") from None
    fits = charset_normalizer.from_bytes(
        data, cp_isolation=ENCODINGS, threshold=math.inf, language_threshold=1, preemptive_behaviour=False
    )
    # Bytes are hardly ever valid UTF-8 by chance, however odd its names look. Only UTF-16 is, and that has zeros.
    sure = None if b"\0" in data else "utf_8"
    best = min(fits, key=lambda fit: (fit.encoding != sure, fit.chaos, ENCODINGS.index(fit.encoding)), default=None)
    if best is None or "\0" in str(best):
        raise InputError("this is not text; save the file as UTF-8")
    return str(best), best.encoding
