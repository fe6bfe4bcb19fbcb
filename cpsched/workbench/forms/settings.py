"""The terminal's settings: the options of a profile that have no form of their own."""

from collections.abc import Callable
from typing import Any, NamedTuple

from cpsched.errors import InputError, quote, require
from cpsched.files.profile import Profile
from cpsched.files.settings import CYCLE, HANDLING, SPEED, TRAVEL_UNITS, YARD_TIME
from cpsched.workbench.forms.typed import Field, Typed, options_of
from cpsched.workbench.store.inputs import Inputs

_AS_FOUND = ("", "as the file shows")
_YES_OR_NO = ("", "no"), ("yes", "yes")
_DATE_ORDERS = _AS_FOUND, ("dmy", "day, month, year"), ("mdy", "month, day, year"), ("ymd", "year, month, day")
_FREEDOMS = ("", "as given"), ("blocks", "blocks"), ("places", "places"), ("all", "both"), ("none", "neither")


class Form(NamedTuple):
    """How a kind of value is typed."""

    expected: str
    read: Callable[[str], Any]
    show: Callable[[Any], str] = str


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(";") if part.strip()]


def _pairs(read: Callable[[str], object]) -> Form:
    return Form(
        "the like of NAME=VALUE, with ; between several",
        lambda text: {name.strip(): read(value.strip()) for name, value in (p.split("=", 1) for p in _parts(text))},
        lambda pairs: "; ".join(f"{name}={value}" for name, value in pairs.items()),
    )


def _read_codes(text: str) -> dict[str, dict[str, str]]:
    codes: dict[str, dict[str, str]] = {}
    for key, meaning in _pairs(str).read(text).items():
        field, code = key.split(":", 1)
        codes.setdefault(field, {})[code] = meaning
    return codes


def _show_codes(codes: dict[str, dict[str, str]]) -> str:
    return "; ".join(f"{field}:{code}={meaning}" for field, own in codes.items() for code, meaning in own.items())


TEXT = Form("text", str)
WHOLE = Form("a whole number", int)
NUMBER = Form("a number", lambda text: float(text.replace(",", ".")), "{:g}".format)
YES = Form("yes or no", bool, lambda value: "yes" * value)
LIST = Form("text", _parts, "; ".join)
CODES = Form("the like of crane:CR1=QC1, with ; between several", _read_codes, _show_codes)

GROUPS: dict[str, list[tuple[Field, Form]]] = {
    "The yard and the quay": [
        (Field("yard_cranes", "Yard cranes at each block", hint="as in the layout"), WHOLE),
        (Field("zone_cranes", "Yard cranes of single zones", hint="such as A1=2"), _pairs(int)),
        (Field("road_trucks", "Road trucks an hour, each block", hint="none"), NUMBER),
        (Field("speed", "Driving speed, metres a second", hint=f"{SPEED:g}"), NUMBER),
        (Field("drive", "Seconds for a drive not in the layout"), WHOLE),
        (Field("handling", "Seconds under the crane", hint=str(HANDLING)), WHOLE),
        (Field("yard_time", "Seconds at the block", hint=str(YARD_TIME)), WHOLE),
        (Field("cycle", "Seconds between unplanned lifts", hint=str(CYCLE)), WHOLE),
        (Field("pool", "Where the trucks park", hint="POOL"), TEXT),
        (Field("twins", "Two 20 ft boxes ride together", _YES_OR_NO), YES),
        (Field("choose", "Choose blocks or ship places", _FREEDOMS), TEXT),
        (Field("class_by", "Loads are alike by", hint="such as Port; Size"), LIST),
        (Field("room", "Most discharges for each block", hint="no limit"), WHOLE),
    ],
    "Reading the files": [
        (Field("start", "Clock time of the start", hint="such as 06:00"), TEXT),
        (Field("date_order", "Order of dates", _DATE_ORDERS), TEXT),
        (Field("clock", "1358 is a time of day", _YES_OR_NO), YES),
        (Field("decimal", "Decimal mark", [_AS_FOUND, *options_of(["point", "comma"])]), TEXT),
        (Field("travel_unit", "Unit of the layout", [_AS_FOUND, *options_of(TRAVEL_UNITS)]), TEXT),
        (Field("encoding", "Encoding", hint="such as utf-8 or gbk"), TEXT),
        (Field("skip_hidden", "Leave hidden rows out", _YES_OR_NO), YES),
        (Field("vessel", "Only this vessel"), TEXT),
        (Field("where", "Only these rows", hint="such as Status=Planned"), LIST),
        (Field("set", "Same value in all rows", hint="such as kind=discharge"), _pairs(str)),
        (Field("code", "Codes", hint="such as crane:CR1=QC1"), CODES),
        (Field("block_pattern", "The block within a slot", hint="a regular expression"), TEXT),
    ],
}
SETTINGS = {field.name: (field, form) for group in GROUPS.values() for field, form in group}
_OF_ONE_DAY = ("vessel", "zone_cranes")


def shown_settings(profile: Profile) -> dict[str, str]:
    values = {name: getattr(profile, name) for name in SETTINGS}
    return {name: "" if value is None else SETTINGS[name][1].show(value) for name, value in values.items()}


def set_settings(draft: Inputs, typed: Typed) -> list[str]:
    shown = shown_settings(draft.profile)
    texts = {name: typed.text(name) for name in SETTINGS if name in typed.values}
    draft.set(**{name: _value(name, text) for name, text in texts.items() if text != shown[name]})
    is_dated = "-" in (draft.profile.start or "")
    return [name for name in SETTINGS if name not in _OF_ONE_DAY and not (name == "start" and is_dated)]


def _value(name: str, text: str) -> object:
    field, form = SETTINGS[name]
    require(not field.options or text in dict(field.options), f"“{field.label}”", text, "one from the list")
    try:
        return form.read(text) if text else None
    except ValueError:
        raise InputError(f"“{field.label}” is {quote(text)}; expected {form.expected}") from None
