"""The options for reading a day's files. The flags, Python's keywords, profiles and the forms are made from these."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

from msgspec import Meta, Struct, field, structs

from cpsched.clock.wall import zone_named
from cpsched.errors import InputError, quote, require, suggest
from cpsched.model import limits
from cpsched.model.parts import Seconds
from cpsched.model.schema import conform

SPEED, CYCLE, HANDLING, YARD_TIME = 5.0, 120, 30, 90
MOST_ROAD_TRUCKS = 60  # for a block in an hour
ALL = "all"  # in place of the name of a vessel, a crane or a zone
TRAVEL_UNITS = ("s", "min", "h", "mm", "cm", "m", "km", "ft", "deg")
FILES, READING, YARD, DAY = "Files and their columns", "Reading the files", "The yard and the quay", "The day"
_FREEDOMS = {"blocks": "blocks", "places": "places", "all": "both", "none": "neither"}
_DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}

Value = str | int | float
Headers = dict[str, str]  # by field
Corrections = dict[str, str]  # by a cell's name in a spreadsheet, or by the number of a row that is left out


class About(NamedTuple):
    group: str
    label: str
    form: str = ""  # how its value is written, such as FIELD=HEADER
    hint: str = ""  # its default, or an example
    choices: Mapping[str, str] = {}  # each value that it may have, and that in words
    for_json: bool = False  # whether it also applies to a JSON instance
    first_only: bool = False  # a newer list for a call under way is read without it


def _about_the_day(label: str, form: str, hint: str = "", group: str = DAY) -> About:
    return About(group, label, form, hint, for_json=True, first_only=True)


class Settings(Struct, frozen=True, kw_only=True, omit_defaults=True, rename="kebab"):
    """A field's name is its keyword in Python. Its encoded name is its flag, and its key in a profile."""

    travel: Annotated[str | None, About(FILES, "A travel matrix, list or layout", "FILE")] = None
    roster: Annotated[str | None, _about_the_day("The trucks, shifts and breaks", "FILE", group=FILES)] = None
    sheet: Annotated[str | None, About(FILES, "The work list's sheet in a workbook", "NAME")] = None
    travel_sheet: Annotated[str | None, About(FILES, "The travel table's sheet", "NAME")] = None
    roster_sheet: Annotated[str | None, _about_the_day("The roster's sheet", "NAME", group=FILES)] = None
    columns: Annotated[Headers, About(FILES, "The work list's own header", "FIELD=HEADER", "such as yard=Stack")] = (
        field(default={}, name="column")
    )
    travel_columns: Annotated[Headers, About(FILES, "The travel table's", "FIELD=HEADER", "such as x=Easting")] = field(
        default={}, name="travel-column"
    )
    roster_columns: Annotated[Headers, _about_the_day("The roster's", "FIELD=HEADER", "such as truck=ITV", FILES)] = (
        field(default={}, name="roster-column")
    )
    roster_ignore: Annotated[
        tuple[str, ...], _about_the_day("A roster's column to pass over", "HEADER", "", FILES)
    ] = ()
    corrections: Annotated[
        Corrections,
        About(FILES, "Correct the work list", "CELL=TEXT", "such as G57=A1, or 57=- for no row 57", first_only=True),
    ] = field(default={}, name="correct")
    travel_corrections: Annotated[Corrections, About(FILES, "Correct the travel table", "CELL=TEXT")] = field(
        default={}, name="travel-correct"
    )
    roster_corrections: Annotated[Corrections, _about_the_day("Correct the roster", "CELL=TEXT", group=FILES)] = field(
        default={}, name="roster-correct"
    )

    trucks: Annotated[
        Annotated[int, Meta(ge=1, le=limits.TRUCKS)] | None, _about_the_day("The fleet: T1 to TN, at the pool", "N")
    ] = None
    due: Annotated[dict[str, str | int], _about_the_day("When its last lift should be over", "VESSEL=TIME")] = {}
    priority: Annotated[dict[str, str | int], _about_the_day("How often its lateness counts", "VESSEL=N", "1")] = {}
    crane_breaks: Annotated[
        tuple[str, ...], _about_the_day("A quay crane rests", "CRANE=FROM..UNTIL", "such as all=10:00..10:30")
    ] = field(default=(), name="crane-break")
    yard_breaks: Annotated[tuple[str, ...], _about_the_day("Its yard cranes rest", "ZONE=FROM..UNTIL")] = field(
        default=(), name="yard-break"
    )

    yard_cranes: Annotated[
        Annotated[int, Meta(ge=1, le=limits.YARD_CRANES)] | None,
        About(YARD, "Yard cranes at each block", "N", "as in the layout", for_json=True),
    ] = None
    zone_cranes: Annotated[
        dict[str, int], _about_the_day("Yard cranes of single zones", "ZONE=N", "such as A1=2", YARD)
    ] = {}
    road_trucks: Annotated[
        Annotated[float, Meta(ge=0, le=MOST_ROAD_TRUCKS)] | None,
        _about_the_day("Road trucks an hour, each block", "N", "none", YARD),
    ] = None
    speed: Annotated[
        Annotated[float, Meta(ge=0.01, le=1000)] | None,
        About(YARD, "Driving speed, metres a second", "M/S", f"{SPEED:g}"),
    ] = None
    drive: Annotated[Seconds | None, About(YARD, "Seconds for a drive not in the layout", "SECONDS")] = None
    handling: Annotated[
        Annotated[int, Meta(ge=1, le=limits.SECONDS)] | None,
        About(YARD, "Seconds under the crane", "SECONDS", str(HANDLING)),
    ] = None
    yard_time: Annotated[Seconds | None, About(YARD, "Seconds at the block", "SECONDS", str(YARD_TIME))] = None
    cycle: Annotated[Seconds | None, About(YARD, "Seconds between unplanned lifts", "SECONDS", str(CYCLE))] = None
    pool: Annotated[str, About(YARD, "Where the trucks park", "NAME", "POOL")] = "POOL"
    twins: Annotated[bool, About(YARD, "Two 20 ft boxes ride together")] = False
    choose: Annotated[
        str | None, About(YARD, "Choose blocks or ship places", hint="as given", choices=_FREEDOMS, for_json=True)
    ] = None
    class_by: Annotated[tuple[str, ...], About(YARD, "Loads are alike by", "HEADERS", "such as Port,Size")] = ()
    room: Annotated[
        Annotated[int, Meta(ge=0, le=limits.ROOM)] | None,
        About(YARD, "Most discharges for each block", "N", "as in the layout", for_json=True),
    ] = None

    time_zone: Annotated[str | None, About(READING, "Time zone", "NAME", "such as Europe/Rome", for_json=True)] = None
    start: Annotated[str | None, About(READING, "Clock time of the start", "TIME", "such as 06:00")] = None
    date_order: Annotated[str | None, About(READING, "Order of dates", choices=_DATE_ORDERS, for_json=True)] = None
    clock: Annotated[bool, About(READING, "1358 is a time of day")] = False
    decimal: Annotated[str | None, About(READING, "Decimal mark", choices={"point": "point", "comma": "comma"})] = None
    travel_unit: Annotated[
        str | None, About(READING, "Unit of the layout", choices={unit: unit for unit in TRAVEL_UNITS})
    ] = None
    encoding: Annotated[str | None, About(READING, "Encoding", "NAME", "such as utf-8 or gbk")] = None
    skip_hidden: Annotated[bool, About(READING, "Leave hidden rows out")] = False
    vessel: Annotated[str | None, About(READING, "Only this vessel", "VISIT")] = None
    where: Annotated[tuple[str, ...], About(READING, "Only these rows", "HEADER=VALUE", "such as Status=Planned")] = ()
    constants: Annotated[
        dict[str, Value], About(READING, "Same value in all rows", "FIELD=VALUE", "such as kind=discharge")
    ] = field(default={}, name="set")
    codes: Annotated[dict[str, Value], About(READING, "Codes", "FIELD:CODE=MEANING", "such as kind:0=load")] = field(
        default={}, name="code"
    )
    block_pattern: Annotated[str | None, About(READING, "The block within a slot", "REGEX", "a regular expression")] = (
        None
    )

    def chooses(self, freedom: str) -> bool:
        return self.choose in (freedom, "all")

    def __post_init__(self) -> None:
        require(self.trucks is None or self.roster is None, "`trucks`", self.trucks, "either that or `roster`")
        zone_named(self.time_zone)
        try:
            re.compile(self.block_pattern or "")
        except re.error as error:
            raise InputError(
                f"`block_pattern` {quote(self.block_pattern)} is not a regular expression: {error}"
            ) from None


class Option(NamedTuple):
    name: str
    key: str
    kind: Any
    about: About

    @property
    def shape(self) -> type:
        """Its plain type, such as int or dict."""
        kind = self.kind
        while get_origin(kind) not in (None, dict, tuple):
            kind = get_args(kind)[0]
        return get_origin(kind) or kind  # type: ignore[no-any-return]

    def checked(self, value: object) -> Any:
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        choices, name = self.about.choices, f"`{self.name}`"
        require(not choices or value in tuple(choices), name, value, f"one of {', '.join(choices)}")
        return conform(dict(value) if isinstance(value, Mapping) else value, self.kind, name=name)

    def from_texts(self, texts: Sequence[str]) -> Any:
        """Its value as it is typed, on the command line or in a form. Only a list or a table has several texts."""
        if self.shape is dict:
            texts = [f"{ALL}={text}" if self.name == "due" and "=" not in text else text for text in texts]
            found = pairs(f"`{self.name}`", texts, ", ".join(filter(None, [self.about.form, self.about.hint])))
            return (
                {key: self._number(text, int) for key, text in found.items()} if self.name == "zone_cranes" else found
            )
        if self.shape is tuple:
            return [part.strip() for text in texts for part in (text.split(",") if self.name == "class_by" else [text])]
        return self._number(texts[0], self.shape) if self.shape in (int, float) else self.shape(texts[0])

    def _number(self, text: str, kind: type) -> Any:
        try:
            return kind(text.replace(",", "."))
        except ValueError:
            raise InputError(f"`{self.name}` is {quote(text)}; expected a {'whole ' * (kind is int)}number") from None


_HINTS = get_type_hints(Settings, include_extras=True)
OPTIONS = {own.name: Option(own.name, own.encode_name, *get_args(_HINTS[own.name])) for own in structs.fields(Settings)}


def settings_of(options: Mapping[str, Any]) -> Settings:
    for name in options.keys() - OPTIONS.keys():
        raise InputError(f"there is no option {quote(name)}; {suggest(name, OPTIONS)}")
    return Settings(**{name: OPTIONS[name].checked(value) for name, value in options.items() if value is not None})


def options_of(settings: Settings) -> dict[str, Any]:
    """Those that are not as by default."""
    usual = Settings()
    return {name: value for name, value in structs.asdict(settings).items() if value != getattr(usual, name)}


def overlaid(kept: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """What is given wins over what was kept, entry by entry in a table. A fleet of either kind replaces the other."""
    fleets = {"trucks", "roster"}
    kept = {name: value for name, value in kept.items() if name not in fleets or fleets.isdisjoint(given)}
    tables = (name for name in kept.keys() & given.keys() if isinstance(given[name], Mapping))
    return {**kept, **given} | {name: {**kept[name], **given[name]} for name in tables}


def for_a_newer_list(options: Mapping[str, Any]) -> dict[str, Any]:
    """By then the fleet, the breaks and the departures are those of the call under way."""
    return {name: value for name, value in options.items() if not (name in OPTIONS and OPTIONS[name].about.first_only)}


def pairs(option: str, texts: Iterable[str] | None, form: str) -> dict[str, str]:
    """NAME=VALUE, each name once."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        require(bool(name and value), option, text, form)
        if found.setdefault(name, value) != value:
            raise InputError(f"{option} names {quote(name)} twice; give it once")
    return found
