"""A file's bytes, and the encoding that they are in."""

import codecs
import re
from pathlib import Path

from cpsched import limits
from cpsched.errors import InputError, require

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 2**20


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"" if (large := path.stat().st_size > limits.FILE_BYTES) else file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if large or len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is over the limit of {limits.FILE_BYTES // 2**20} MB")
    if not data or data.isspace():
        raise InputError("the file is empty")
    return data


def detect_encoding(data: bytes, stated: str | None = None) -> str:
    """An encoding in which all of the data can be read. A byte-order mark overrules the stated one."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if stated is not None:
        require(_is_text_encoding(stated), "--encoding", stated, "a name such as utf-8, gbk or cp1252")
    if known := marked or stated:
        candidates = [known]
    elif b"\0" in (head := data[:4096]):
        candidates = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8", *(["gb18030"] if _looks_chinese(data) else []), "cp1252"]
    for name in candidates:
        if _decodes(data, name):
            return name
    raise InputError(f"this is not text in {' or '.join(candidates)}; save it as UTF-8, or give its --encoding")


def _is_text_encoding(name: str) -> bool:
    try:
        return bool("a".encode(name))
    except (LookupError, ValueError):
        return False


def _decodes(data: bytes, encoding: str) -> bool:
    chunks = (data[k : k + _CHUNK] for k in range(0, len(data), _CHUNK))
    try:
        return all("\0" not in text for text in codecs.iterdecode(chunks, encoding))
    except UnicodeError:
        return False


def _looks_chinese(data: bytes) -> bool:
    """GBK has its high bytes in pairs. Western accents come singly, or inside words of small letters."""
    runs = re.findall(rb"([a-z]?)([\x80-\xff]+)([a-z]?)", data[: 8 * _CHUNK])
    paired = sum(len(high) % 2 == 0 and (len(high) > 2 or not (before or after)) for before, high, after in runs)
    return 2 * paired > len(runs)
