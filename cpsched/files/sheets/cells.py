"""Names and numbers in cells, as people type them and spreadsheets save them."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from cpsched.errors import InputError, listed, quote, require, suggest
from cpsched.model import limits

PADDING = " \t\r\n\x1a\xa0\u2007\u200b\u202f\u3000\ufeff"
_WHOLE = re.compile(r"(\d+)[.,]0+")
_SCIENTIFIC = re.compile(r"\d(\.\d+)?E\+0[0-5]")  # a longer number has lost digits, so it stays as it is
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}(?P<more>(?P=mark)\d{3})*(?P<rest>(?!(?P=mark))[.,]\d*)?"
)
_GUARDED = re.compile(r"'\s*[=+\-@＝＋－＠]")  # noqa: RUF001 (spreadsheets take the wide signs too)
_DIGITS = re.compile(r"(\d{1,30})")


def label(text: str) -> str:
    """An id, without the decimals or the exponent that a spreadsheet may have given it."""
    if "E+" in text and _SCIENTIFIC.fullmatch(text) and float(text).is_integer():
        return str(int(float(text)))
    return whole[1] if text.endswith("0") and (whole := _WHOLE.fullmatch(text)) else text


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name in our own CSV files as a formula."""
    return text[1:] if _GUARDED.match(text) else text


def caseless(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def fold(text: str) -> str:
    """A name without what may differ between two typings of it: case, padding, leading zeros and a full stop."""
    return re.sub(r"^0+(?=\d)|(?<=\w)\.$", "", caseless(label(text)))


def keyword(text: str) -> str:
    """A header or code word, without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"\((s|sec|seconds|m|ft)\)|[\W_]", "", unicodedata.normalize("NFKC", text[:200]).casefold())


def natural(text: str) -> tuple[str | int, ...]:
    """A key that sorts 2 before 10."""
    parts: list[str | int] = list(_DIGITS.split(text.casefold()))
    parts[1::2] = map(int, parts[1::2])
    return tuple(parts)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that some of the cells prove, if they agree."""
    proofs = (re.fullmatch(r"-?\d+([.,])\d+", cell) for cell in cells if not _GROUPED.fullmatch(cell))
    marks = {proof[1] for proof in proofs if proof}
    return marks.pop() if len(marks) == 1 else None


def number(name: str, text: str, decimal: str | None) -> float:
    """Read a number. `decimal` is the file's decimal mark if that is known, and settles the like of 1,250."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-")
    if grouped := _GROUPED.fullmatch(plain):
        doubtful = grouped["mark"] in ".," and not grouped["more"] and not grouped["rest"]
        if doubtful and decimal is None:
            raise InputError(f"{name} {quote(text)} may have decimals or thousands; give `decimal` point or comma")
        if not (doubtful and grouped["mark"] == decimal):
            plain = plain.replace(grouped["mark"], "")
    plain = plain.replace(",", ".")
    require(bool(len(plain) < 40 and _PLAIN.fullmatch(plain)) and math.isfinite(float(plain)), name, text, "a number")
    return float(plain)


def duration(text: str) -> float | None:
    """The seconds in the like of 0:01:10 or 1:10."""
    found = re.fullmatch(r"(?:1899-12-3[01]T)?(?:(\d{1,4}):)?(\d{1,2}):([0-5]\d(?:\.\d{1,9})?)", text)
    return 3600 * int(found[1] or 0) + 60 * int(found[2]) + float(found[3]) if found else None


def seconds(name: str, text: str, decimal: str | None, least: int = 0, unit: float = 1) -> int:
    """`unit` is the seconds in one of the column's units. A fraction of a second is rounded."""
    if ":" in text and (span := duration(text)) is not None:
        value: float = round(span)
    else:
        value = int(text) if text.isdecimal() and len(text) < 20 else number(name, text, decimal)
        value *= unit
    require(value >= 0 and least <= round(value) <= limits.SECONDS, name, text, limits.seconds_from(least))
    return round(value)


class Names:
    """Finds the known name that a cell means. If the names are `open`, one that is not known becomes so."""

    def __init__(self, names: Iterable[str], where: str, open: bool = False) -> None:
        self.open = open
        self.found, self.where = {name: name for name in names}, where
        self.known, self.faults = list(self.found), dict[str, str]()
        self.by_fold = defaultdict(list)
        for name in self.known:
            self.by_fold[fold(name)].append(name)

    def get(self, text: str) -> str | None:
        if text not in self.found and len(fits := self.by_fold.get(fold(text), [])) == 1:
            self.found[text] = fits[0]
        return self.found.get(text)

    def match(self, field: str, text: str) -> str:
        if (name := self.get(text)) is not None:
            return name
        if fits := self.by_fold.get(fold(text)):
            raise InputError(f"{field} {quote(text)} fits {listed(fits)} in {self.where}; spell it as one of them")
        if self.open:
            self.known.append(name := label(text))
            self.by_fold[fold(text)].append(name)
            return name
        if text not in self.faults and len(self.faults) < 20:  # suggestions are slow, and only the first are shown
            self.faults[text] = suggest(text, self.known)
        raise InputError(f"{field} {quote(text)} is not in {self.where}; {self.faults.get(text, 'add it')}")
