"""Check plain data against a typed structure, with messages that show the offending value."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec

from cpsched.errors import InputError, quote

T = TypeVar("T")

_PLAIN_WORDS = {
    "`int`": "a whole number",
    "`float`": "a number",
    "`str`": "text",
    "`array`": "a list",
    "`object`": "an object",
    "`bool`": "true or false",
    "`int | array`": "a whole number or a list",
    "`int | null`": "a whole number",
    "`float | null`": "a number",
    "`int | str`": "text or a whole number",
    "`str | null`": "text",
    "`int | str | null`": "text or a whole number",
    "`object | null`": "an object",
    ">=": "of at least",
    "<=": "of at most",
    "of length of": "with a length of",
}


def conform(data: object, kind: type[T], choices: Mapping[str, str] | None = None, name: str = "the content") -> T:
    """Convert dicts, structures or a mix of both. `choices` describes the values that enumerated fields take."""
    try:
        plain = msgspec.to_builtins(data, enc_hook=from_numpy)
        msgspec.json.encode(plain)  # what cannot be written back is refused now
        return msgspec.convert(plain, kind)
    except msgspec.ValidationError as error:
        raise InputError(_explain(str(error), plain, choices or {}, name)) from None
    except UnicodeEncodeError as error:
        raise InputError(f"the name {quote(error.object)} is not valid Unicode; retype it") from None
    except (TypeError, UnicodeError) as error:
        raise InputError(str(error)) from None


def from_numpy(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{quote(value)} is not a number, text or list")


def _explain(message: str, value: Any, choices: Mapping[str, str], name: str) -> str:
    problem, _, path = message.partition(" - at `$")
    path = path.strip("`.")
    where = f"{path}: " if path else ""
    if field := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        return f"{where}unknown field {quote(field[1])}; correct its spelling or remove it"
    if field := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"{where}the field {quote(field[1])} is missing; add it"
    steps = re.findall(r"\w+", path)
    for step in steps:
        value = value[step] if isinstance(value, dict) else value[int(step)]
    expected = problem.removeprefix("Expected ").partition(", got")[0]
    for jargon, words in _PLAIN_WORDS.items():
        expected = expected.replace(jargon, words)
    subject = path if path[:1].isalpha() else name if not path else f"an entry of {name}"
    return f"{subject} is {quote(value)}; expected {choices.get(steps[-1] if steps else '', expected)}"
