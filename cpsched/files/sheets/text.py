"""A file's bytes, and the encoding that they are in."""

import codecs
import re
from pathlib import Path

from cpsched.errors import LOCKED, InputError, require
from cpsched.model import limits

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
    except PermissionError:
        raise InputError("cannot be read; " + ("it is a folder" if path.is_dir() else LOCKED)) from None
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
        require(_is_text_encoding(stated), "`encoding`", stated, "a name such as utf-8, gbk or cp1252")
    if known := marked or stated:
        candidates = [known]
    elif (head := data[:4096]).count(0) > len(head) // 20:
        candidates = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8", *_code_pages(data[:_CHUNK])]
    for name in candidates:
        if _decodes(data, name):
            return name
    line = re.split("[\0\ufffd]", data[: 8 * _CHUNK].decode(candidates[0], "replace"), maxsplit=1)[0].count("\n") + 1
    raise InputError(f"line {line} is not text in {candidates[0]}; save the file as UTF-8")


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


def _code_pages(data: bytes) -> list[str]:
    """The legacy encodings to try. There are none for what is UTF-8 but for a stray byte."""
    if data.isascii():
        return ["cp1252"]
    signs = re.findall(r"[^\0-\x7f]", data.decode(errors="replace"))
    if 4 * signs.count("\ufffd") < len(signs):
        return []
    # GBK has its high bytes in pairs. Western accents come singly, or inside words of small letters.
    runs = re.findall(rb"([a-z]?)([\x80-\xff]+)([a-z]?)", data)
    paired = sum(len(high) % 2 == 0 and (len(high) > 2 or not (before or after)) for before, high, after in runs)
    return ["gb18030", "cp1252"] if 2 * paired > len(runs) else ["cp1252"]
