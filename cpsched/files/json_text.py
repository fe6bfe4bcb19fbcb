"""Parse JSON within the limits, so that no file can exhaust memory or the stack."""

import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from cpsched.errors import InputError, quote
from cpsched.files.sheets.text import detect_encoding
from cpsched.model import limits

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_LARGE = 2**24  # bytes, from which a travel matrix is read row by row
_MOST_VALUES = 20 * limits.CONTAINERS
_MOST_GROUPS = 4 * limits.CONTAINERS


class _Matrix(msgspec.Struct):
    travel: msgspec.Raw


def parse_object(data: bytes) -> dict[str, Any]:
    encoding = detect_encoding(data)
    if not encoding.startswith("utf"):
        raise InputError("this is not Unicode text; save JSON as UTF-8")
    if encoding != "utf-8":
        data = data.decode(encoding).encode()
    _within(data.count(b"[") + data.count(b"{"), _MOST_GROUPS)
    travel = None
    if len(data) > _LARGE or data.count(b",") > _MOST_VALUES:
        with suppress(msgspec.DecodeError, RecursionError):  # the full parse says what is wrong
            matrix = msgspec.json.decode(data, type=_Matrix).travel
            travel, data = _rows(matrix), data.replace(matrix, b"[]", 1)
    document = _parse(data)
    if not isinstance(document, dict):
        raise InputError(f"the content is {quote(document)}; expected an object in braces")
    return document if travel is None else document | {"travel": travel}


def _within(count: int, most: int) -> None:
    if count > most:
        raise InputError(
            f"the file holds more than the limits allow: {limits.CONTAINERS:,} containers, "
            f"{limits.TRUCKS:,} trucks, {limits.LOCATIONS:,} locations and {limits.NESTING} levels of nesting"
        )


def _parse(data: bytes) -> Any:
    _within(len(data), limits.FILE_BYTES // 2)  # as text it can take eight times its bytes
    _within(data.count(b","), _MOST_VALUES)
    _within(data.count(b'"'), 4 * _MOST_VALUES)
    brackets = np.frombuffer(_STRING.sub(b"", data).translate(None, _NOT_BRACKETS)[: 2 * _MOST_GROUPS], np.uint8)
    depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0)
    limits.at_most(limits.NESTING, depth, "levels of nesting")
    try:
        return json.loads(data.decode(), object_pairs_hook=_unique, parse_float=_whole_if_possible, parse_int=_whole)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise InputError(f"the field {quote(name)} comes twice in one object; give it once")
    return fields


def _whole(text: str) -> int | float:
    return int(text) if len(text) < 40 else float(text)


def _whole_if_possible(text: str) -> int | float:
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _rows(matrix: msgspec.Raw) -> list[Any]:
    """The rows as arrays. The first that does not fit one is left as it is, for the instance to refuse."""
    _within(bytes(matrix).count(b","), limits.LOCATIONS**2)
    start = bytes(memoryview(matrix)[:4096])
    if not re.match(rb"\[\s*\[", start):
        raise InputError("travel must be a list of rows, each a list of seconds")
    raw = msgspec.json.decode(matrix, type=list[msgspec.Raw])
    limits.at_most(limits.LOCATIONS, len(raw), "locations")
    rows: list[Any] = []
    for text in raw:
        _within(bytes(text).count(b","), limits.LOCATIONS)
        with suppress(msgspec.ValidationError):
            seconds = np.array(msgspec.json.decode(text, type=list[float]))
            if np.array_equal(seconds, whole := seconds.clip(0, limits.SECONDS).astype(np.int32)):
                rows.append(whole)
                continue
        return [*rows, _parse(bytes(text))] + [None] * (len(raw) - len(rows) - 1)
    return rows
