"""The options for reading a work list, a travel table and a roster."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.command import notice
from cpsched.cli.options import Texts
from cpsched.errors import InputError
from cpsched.files.settings import TRAVEL_UNITS

if TYPE_CHECKING:
    from cpsched.files.work.call import Source
    from cpsched.model.instance import Instance

_OF_A_DAY = {"due", "priority", "crane_break", "yard_break", "road_trucks"}
_OF_THE_FIRST_LIST = {"roster", "roster_column", "zone_cranes", *_OF_A_DAY}


@dataclass
class Reading:
    """Reading a work list (those from --choose on, --weights and --yard-cranes also apply to JSON)"""

    weights: Annotated[str | None, Option(metavar="PART=W,...", help="Such as delay=0.4,empty=0.1,gap=0.5.")] = None
    yard_cranes: Annotated[str | None, Option(metavar="N", help="At each block, so that trucks queue there.")] = None
    travel: Annotated[Path | None, Option(metavar="FILE", help="A travel matrix, list or layout.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="Its sheet in a workbook.")] = None
    travel_sheet: Annotated[str | None, Option(metavar="NAME", help="The travel table's sheet.")] = None
    column: Annotated[list[str] | None, Option(metavar="FIELD=HEADER", help="Such as yard=Stack.")] = None
    pool: Annotated[str | None, Option(metavar="NAME", help="The pool's location (POOL).")] = None
    speed: Annotated[float | None, Option(metavar="M/S", help="Driving speed on a layout (5).")] = None
    cycle: Annotated[int | None, Option(metavar="SECONDS", help="Step if none is planned (120).")] = None
    handling: Annotated[int | None, Option(metavar="SECONDS", help="Time under the crane (30).")] = None
    yard_time: Annotated[int | None, Option(metavar="SECONDS", help="Time in the yard (90).")] = None
    start: Annotated[str | None, Option(metavar="TIME", help="The clock time of second 0.")] = None
    date_order: Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="How to read 05/06/26.")] = None
    decimal: Annotated[str | None, Option(metavar="point|comma", help="How to read 1,250.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Its encoding, if guessed wrong.")] = None
    drive: Annotated[int | None, Option(metavar="SECONDS", help="The time of any drive with no other.")] = None
    travel_unit: Annotated[str | None, Option(metavar="UNIT", help=f"One of {', '.join(TRAVEL_UNITS)}.")] = None
    travel_column: Annotated[Texts, Option(metavar="FIELD=HEADER", help="Such as x=Easting.")] = None
    constant: Annotated[Texts, Option("--set", metavar="FIELD=VALUE", help="Such as kind=discharge.")] = None
    code: Annotated[Texts, Option(metavar="FIELD:CODE=MEANING", help="Such as kind:0=load.")] = None
    where: Annotated[Texts, Option(metavar="HEADER=VALUE", help="Keep these rows. Also !=, * and |.")] = None
    vessel: Annotated[str | None, Option(metavar="VISIT", help="Keep this vessel's rows.")] = None
    block_pattern: Annotated[str | None, Option(metavar="REGEX", help="The block within a slot.")] = None
    twins: Annotated[bool | None, Option("--twins", help="20 ft boxes of a lift ride together.")] = None
    clock: Annotated[bool | None, Option("--clock", help="1358 is a time of day.")] = None
    skip_hidden: Annotated[bool | None, Option("--skip-hidden", help="Leave hidden rows out.")] = None
    choose: Annotated[str | None, Option(metavar="blocks|places|all", help="Use its alternatives or classes.")] = None
    class_by: Annotated[str | None, Option(metavar="HEADERS", help="Make classes, such as of port,size.")] = None
    room: Annotated[int | None, Option(metavar="N", help="The most discharges for each block.")] = None
    roster: Annotated[Path | None, Option(metavar="FILE", help="The trucks' names, places, shifts and breaks.")] = None
    roster_column: Annotated[Texts, Option(metavar="FIELD=HEADER", help="Such as truck=ITV.")] = None
    day: Annotated[bool | None, Option("--day", help="Use its vessels, departures, shifts and breaks.")] = None
    due: Annotated[Texts, Option(metavar="VESSEL=TIME", help="When its last lift should be over.")] = None
    priority: Annotated[Texts, Option(metavar="VESSEL=N", help="How many times its lateness counts (1).")] = None
    crane_break: Annotated[Texts, Option(metavar="CRANE=FROM..UNTIL", help="Such as all=10:00..10:30.")] = None
    yard_break: Annotated[Texts, Option(metavar="ZONE=FROM..UNTIL", help="Likewise for yard cranes.")] = None
    road_trucks: Annotated[float | None, Option(metavar="N", help="An hour, for each block.")] = None
    zone_cranes: Annotated[Texts, Option(metavar="ZONE=N", help="The yard cranes of one zone.")] = None
    profile: Annotated[Path | None, Option(metavar="FILE.toml", help="These options, kept in a file.")] = None

    @property
    def files(self) -> list[Path | None]:
        """Those that it reads, also by way of the profile."""
        from cpsched.files.profile import with_profile

        named = with_profile(self.profile, {}) if self.profile else {}
        return [self.travel, self.roster, self.profile, named.get("travel"), named.get("roster")]

    @property
    def has_roster(self) -> bool:
        from cpsched.files.profile import with_profile

        return bool(self.roster or (self.profile and with_profile(self.profile, {}).get("roster")))

    def as_a_day(self, path: Path | None) -> "Reading":
        """For a command that is about nothing else, and so needs no --day."""
        return replace(self, day=True) if path else self

    def read(self, path: Path | None, trucks: int | None) -> "Instance":
        return self.source(path, trucks).instance

    def source(self, path: Path | None, trucks: int | None, history_only: bool = False) -> "Source":
        from cpsched.tasks.reading import read_day
        from cpsched.tasks.watching import Watcher

        return read_day(path, self.options() | {"trucks": trucks}, Watcher(notice), history_only)

    def options(self) -> dict[str, Any]:
        """Under the names that the library has for them."""
        given: dict[str, Any] = asdict(self) | {
            "weights": None if self.weights is None else parsing.weights(self.weights)
        }
        if self.yard_cranes is not None:
            given["yard_cranes"] = parsing.count("--yard-cranes", self.yard_cranes)
        given["due"] = self.due and [text if "=" in text else f"all={text}" for text in self.due]
        given["crane_breaks"], given["yard_breaks"] = given.pop("crane_break"), given.pop("yard_break")
        given["class_by"] = self.class_by and parsing.names(self.class_by)
        counts = parsing.pairs("--zone-cranes", self.zone_cranes, "ZONE=N, such as A1=2")
        given["zone_cranes"] = {zone: parsing.count("--zone-cranes", text) for zone, text in counts.items()} or None
        for field, name, option, form in (
            ("column", "columns", "--column", "FIELD=HEADER, such as yard=Stack"),
            ("travel_column", "travel_columns", "--travel-column", "FIELD=HEADER, such as x=Easting"),
            ("roster_column", "roster_columns", "--roster-column", "FIELD=HEADER, such as truck=ITV"),
            ("due", "due", "--due", "VESSEL=TIME, such as AURORA=15:30"),
            ("priority", "priority", "--priority", "VESSEL=N, such as AURORA=2"),
            ("constant", "constants", "--set", "FIELD=VALUE, such as kind=discharge"),
            ("code", "codes", "--code", "FIELD:CODE=MEANING, such as kind:0=load"),
        ):
            given[name] = parsing.pairs(option, given.pop(field), form) or None
        return given

    def adjusted(self, instance: "Instance") -> "Instance":
        """With the weights and yard cranes that were asked for."""
        from cpsched.files.reading import with_yard_cranes
        from cpsched.tasks.reading import with_weights

        given = self.options()
        if self.yard_cranes is not None:
            instance = with_yard_cranes(instance, given["yard_cranes"], notice)
        return with_weights(instance, given["weights"] or {})

    def remembered(self) -> dict[str, object]:
        """The options as a shift keeps them, so that they hold from any folder."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {name: str(value.resolve()) if isinstance(value, Path) else value for name, value in given.items()}

    def over(self, remembered: dict[str, Any]) -> "Reading":
        """The options that a shift has kept, under any that are given now."""
        kept: dict[str, Any] = {
            name: Path(value) if name in ("travel", "profile") else value
            for name, value in remembered.items()
            if name not in _OF_THE_FIRST_LIST
        }
        if remembered.keys() & _OF_A_DAY:
            kept["day"] = True
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return Reading(**kept | given | {"roster": None})

    def refuse_changes(self, trucks: int | None) -> None:
        if given := ["trucks"] * (trucks is not None) + list(self.remembered()):
            raise InputError(f"--{given[0].replace('_', '-')} cannot change a shift that has begun; leave it out")
