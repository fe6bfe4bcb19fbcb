"""The trade's codes: kinds of move, sizes, and yard slots."""

import re

from cpsched.errors import require
from cpsched.files.sheets.cells import Names, fold, keyword
from cpsched.model.parts import Kind

KINDS: dict[str, Kind] = {
    **dict.fromkeys(("load", "loading", "l", "lo", "ld", "装船"), "load"),
    **dict.fromkeys(
        ("discharge", "discharging", "unload", "unloading", "disch", "d", "di", "dsch", "卸船"), "discharge"
    ),
}
HATCH_COVER = re.compile(
    r"(hatch|htch|deck)(covers?|lids?)?(on|off|open|close)?|(covers?|lids?|pontoons?)(on|off)?|hc|舱盖板?"
)
_SHIFT_ON_BOARD = r"(shift|restow)(ob|onboard)|shob|sob|celltocell|舱内翻[倒箱]"
CRANE_WORK = re.compile(f"{HATCH_COVER.pattern}|{_SHIFT_ON_BOARD}")  # which needs no truck
YARD_MOVES = {  # by kind, the ends of the move that are in the yard
    **dict.fromkeys(("yard", "yardmove", "ym", "housekeeping", "移箱"), ("from", "to")),
    **dict.fromkeys(("shft", "shift", "yardshift", "rehandle", "翻箱"), ("from",)),
    **dict.fromkeys(("dlvr", "deliver", "delivery", "gateout", "rlod", "railload", "提箱"), ("from",)),
    **dict.fromkeys(("recv", "receive", "receival", "gatein", "rdsc", "raildischarge", "进箱"), ("to",)),
}
_FEET = re.compile(r"(?:nom|basic)?(20|40|45)\s?(['’′尺]|[a-z]{2,4})?")
_ISO_6346 = re.compile(r"([249l])[0-9c-flmnp][0-9a-z]{2}")
_ISO_FEET = {"2": 20, "4": 40, "l": 45, "9": 45}  # by the first sign; the second is the height
_N4_PREFIX = re.compile(r"Y-[^-\s]+-(.+)", re.IGNORECASE)
_SLOT = re.compile(
    r"(\w+?)(?:[-./ ]\w{1,3}){3}"  # A01-12-C-3
    r"|(\d{1,2}[A-Z]|[A-Z]{1,2}\d{0,2})(?:\d{2,3}[A-Z]|\d{4})\.\d{1,2}",  # 4G27C.3, 1A4608.3
    re.IGNORECASE,
)


_BARE_N4_SLOT = re.compile(r"(\d{1,2}[A-Z])(?:\d{4}|\d{2,3}[A-Z]\d)", re.IGNORECASE)  # 1A1003, 1L20E4


def kind(text: str) -> Kind:
    expected = "load (L, LO, 装船) or discharge (D, DI, DSCH, 卸船); `codes` kind:CODE=load explains a code"
    require(keyword(text) in KINDS, "kind", text, f"{expected}, and `where` leaves rows out")
    return KINDS[keyword(text)]


def size(text: str) -> int:
    if feet := _FEET.fullmatch(fold(text)):
        return int(feet[1])
    code = _ISO_6346.fullmatch(fold(text))
    require(bool(code), "size", text, "20, 40 or 45, or a code such as 22G1 or NOM40")
    return _ISO_FEET[fold(text)[0]]


def block(places: Names, pattern: str | None, text: str, is_n4: bool = False) -> str:
    """The location that a cell names, itself or as a slot in it. A slot with no mark in it needs other evidence."""
    if name := places.get(text):
        return name
    if pattern is not None:
        found = re.search(pattern, text)
        require(bool(found and found[found.lastindex or 0]), "yard", text, "a slot that fits `block_pattern`")
        assert found
        return places.match("yard", "".join(filter(None, found.groups())) or found[0])
    slot = prefixed[1] if (prefixed := _N4_PREFIX.fullmatch(text)) else text
    if found := _SLOT.fullmatch(slot):
        guess = found[1] or found[2]
    elif prefixed:
        guess = re.split(r"(?<=^\d[A-Za-z])|(?<=^\d\d[A-Za-z])|\.", slot)[0]
    elif (bare := _BARE_N4_SLOT.fullmatch(slot)) and (is_n4 or (not places.open and places.get(bare[1]))):
        guess = bare[1]
    else:
        return places.match("yard", text)
    listed = (places.get(slot[:end]) for end in range(len(slot), len(guess), -1) if not places.open)
    return places.get(guess) or next(filter(None, listed), None) or places.match("yard", guess)
