"""Parse JSON within the limits, so that no file can exhaust memory."""

import re
from typing import Any

import msgspec

from cpsched.errors import InputError, quote
from cpsched.model import limits

_MOST_GROUPS = 4 * limits.CONTAINERS + limits.VISITS + limits.STOPPAGES + limits.TRUCK_BREAKS + limits.VESSELS
_MOST_MARKS = {
    "[": _MOST_GROUPS,
    "{": _MOST_GROUPS,
    '"': 10 * _MOST_GROUPS,
    ",": limits.LOCATIONS**2 + 4 * _MOST_GROUPS,
}


def _whole_if_possible(text: str) -> int | float:
    """Programs that count in floats write 90.0."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def parse_object(text: str) -> dict[str, Any]:
    if any(text.count(mark) > most for mark, most in _MOST_MARKS.items()):
        raise InputError(
            f"the file holds more than the limits allow: {limits.CONTAINERS:,} containers, "
            f"{limits.TRUCKS:,} trucks, {limits.LOCATIONS:,} locations and {limits.VISITS:,} visits"
        )
    try:
        document = msgspec.json.Decoder(float_hook=_whole_if_possible).decode(text)
    except (msgspec.DecodeError, RecursionError) as error:
        place = re.search(r"byte (\d+)", str(error))
        where = "line {}: ".format(text.encode()[: int(place[1])].count(b"\n") + 1) if place else ""
        raise InputError(f"{where}not valid JSON ({error})") from None
    if not isinstance(document, dict):
        raise InputError(f"the content is {quote(document)}; expected an object in braces")
    return document
