"""How to read a work list and its travel table, and what is to be said about how that went."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cpsched.errors import InputError, quote, require
from cpsched.model import limits
from cpsched.model.limits import is_number, is_whole

SPEED, CYCLE, HANDLING, YARD_TIME = 5.0, 120, 30, 90
FREEDOMS = ("blocks", "places", "all", "none")
DAY_OPTIONS = ("day", "due", "priority", "crane_breaks", "yard_breaks", "road_trucks", "zone_cranes")
TRAVEL_UNITS = ("s", "min", "h", "mm", "cm", "m", "km", "ft", "deg")


@dataclass(frozen=True)
class Settings:
    sheet: str | None = None
    travel_sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    pool: str = "POOL"
    speed: float | None = None
    cycle: int | None = None
    handling: int = HANDLING
    yard_time: int | None = None
    start: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    constants: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, str] = field(default_factory=dict)  # by FIELD:CODE
    where: Sequence[str] = ()
    vessel: str | None = None
    block_pattern: str | None = None
    twins: bool = False
    clock: bool = False
    skip_hidden: bool = False
    travel_columns: Mapping[str, str] = field(default_factory=dict)
    travel_unit: str | None = None
    drive: int | None = None
    choose: str | None = None
    class_by: Sequence[str] = ()
    roster_columns: Mapping[str, str] = field(default_factory=dict)
    day: bool = False
    due: Mapping[str, str | int] = field(default_factory=dict)  # by vessel, or "all"
    priority: Mapping[str, str | int] = field(default_factory=dict)
    crane_breaks: Sequence[str] = ()  # each as CRANE=FROM..UNTIL
    yard_breaks: Sequence[str] = ()
    road_trucks: float | None = None
    zone_cranes: Mapping[str, int] = field(default_factory=dict)  # yard cranes, by zone

    @property
    def is_day(self) -> bool:
        """Whether a day's columns are used. Files may have had them before they meant anything."""
        has_breaks = self.crane_breaks or self.yard_breaks
        return bool(self.day or self.due or self.priority or has_breaks or self.road_trucks is not None)

    def chooses(self, freedom: str) -> bool:
        return self.choose in (freedom, "all")

    def __post_init__(self) -> None:
        sound = self.speed is None or is_number(self.speed, 0.01, 1000)
        require(sound, "`speed`", self.speed, "0.01 to 1000 metres a second")
        for name, value, least in (
            ("`cycle`", self.cycle, 0),
            ("`handling`", self.handling, 1),
            ("`yard_time`", self.yard_time, 0),
            ("`drive`", self.drive, 0),
        ):
            require(value is None or is_whole(value, least, limits.SECONDS), name, value, limits.seconds_from(least))
        require(self.date_order in (None, "dmy", "mdy", "ymd"), "`date_order`", self.date_order, "dmy, mdy or ymd")
        require(self.decimal in (None, "point", "comma"), "`decimal`", self.decimal, "point or comma")
        require(self.travel_unit in (None, *TRAVEL_UNITS), "`travel_unit`", self.travel_unit, ", ".join(TRAVEL_UNITS))
        require(not isinstance(self.where, str), "where", self.where, "a list of conditions")
        require(not isinstance(self.class_by, str), "class_by", self.class_by, "a list of headers")
        for name in "crane_breaks", "yard_breaks":
            require(not isinstance(getattr(self, name), str), f"`{name}`", getattr(self, name), "a list of breaks")
        for name in "due", "priority":
            require(isinstance(getattr(self, name), Mapping), f"`{name}`", getattr(self, name), "one for each vessel")
        sound = self.road_trucks is None or is_number(self.road_trucks, 0, 60)
        require(sound, "`road_trucks`", self.road_trucks, "0 to 60 an hour, for each block")
        require(isinstance(self.zone_cranes, Mapping), "`zone_cranes`", self.zone_cranes, "a number for each zone")
        require(self.choose in (None, *FREEDOMS), "`choose`", self.choose, "blocks, places, all or none")
        try:
            re.compile(self.block_pattern or "")
        except re.error as error:
            raise InputError(
                f"`block_pattern` {quote(self.block_pattern)} is not a regular expression: {error}"
            ) from None


@dataclass
class Notes:
    """What was understood, by heading, and apart from that what looks wrong."""

    lines: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    idle: dict[str, str] = field(default_factory=dict)  # the options that would have no effect, and why

    def add(self, heading: str, *texts: str) -> None:
        for text in filter(None, texts):
            self.lines.setdefault(heading, []).append(text)

    def no_effect(self, holds: object, why: str, *options: str) -> None:
        self.idle |= dict.fromkeys(options, why) if holds else {}

    def warn(self, text: str) -> None:
        self.warnings.append(text)
