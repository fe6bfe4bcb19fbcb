"""Options that several commands take."""

import time
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cpsched.cli import parsing
from cpsched.cli.command import notice
from cpsched.errors import InputError, blaming
from cpsched.files.output import RESULT_FORMATS, check_outputs
from cpsched.files.settings import TRAVEL_UNITS
from cpsched.solver.options import HINTS, METHOD_NAMES, STAGES, TROUBLES, Options, read_troubles

if TYPE_CHECKING:
    from cpsched.files.work.call import Source
    from cpsched.live.dispatch.rules import TerminalRules
    from cpsched.model.instance import Instance

BEGAN = time.monotonic()
FREE_START = 0.8  # seconds of starting and reading that are not taken off the time limit
WRITING = {".json": 3e-6, ".csv": 1.5e-5, ".html": 2e-5, ".xlsx": 3e-4}  # seconds for each container

_INSTANCE = "A JSON instance, or a work list in CSV or Excel."
InstanceFile = Annotated[Path, Argument(metavar="INSTANCE", help=_INSTANCE)]
AnyInstance = Annotated[Path | None, Argument(metavar="[INSTANCE]", help=f"{_INSTANCE} Default: the built-in case.")]
PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A plan in JSON, or a dispatch list.")]
ShiftFile = Annotated[Path | None, Option("--shift", metavar="FILE.db", help="One file for the whole shift.")]
Jobs = Annotated[bool, Option("--jobs", help="With --json, add each job's times.")]
Texts = list[str] | None
Trucks = Annotated[int | None, Option(metavar="N", help="The fleet: T1 to TN, at the pool. See also --roster.")]
Seed = Annotated[int, Option(metavar="N", help="Seed of the random numbers.")]
Workers = Annotated[int | None, Option(metavar="N", help="Threads. Default: one for each core.")]
Method = Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(METHOD_NAMES)}.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="For each solve.")]
WorkLimit = Annotated[
    float | None,
    Option(metavar="UNITS", help="In place of the clock, for repeatable runs. A unit is roughly a second."),
]
YardCranes = Annotated[int | None, Option(metavar="N", help="At each block, so that trucks queue there.")]
Noise = Annotated[
    float | None,
    Option(metavar="SHARE", help="Also give the likely finish if times vary this much. 0.3 is ordinary."),
]
Worth = Annotated[
    bool, Option("--worth", help="Also find what the choices of blocks and places gain. It takes up to 20 s more.")
]
Runs = Annotated[int, Option(metavar="N", help="Runs, with seeds that count up from --seed.")]


@dataclass
class Reading:
    """Reading a work list (--weights, --yard-cranes, --roster, --choose and --room also apply to JSON)"""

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
    roster: Annotated[Path | None, Option(metavar="FILE", help="The trucks' names, places and times.")] = None
    profile: Annotated[Path | None, Option(metavar="FILE.toml", help="These options, kept in a file.")] = None

    @property
    def files(self) -> list[Path | None]:
        """Those that it reads, also by way of the profile."""
        from cpsched.files.profile import with_profile

        named = with_profile(self.profile, {}) if self.profile else {}
        return [self.travel, self.roster, self.profile, named.get("travel"), named.get("roster")]

    def read(self, path: Path | None, trucks: int | None) -> "Instance":
        return self.source(path, trucks).instance

    def source(self, path: Path | None, trucks: int | None, history_only: bool = False) -> "Source":
        from cpsched.files.reading import read_source

        given: dict[str, Any] = asdict(self) | {"trucks": trucks, "weights": None}
        if self.yard_cranes is not None:
            given["yard_cranes"] = parsing.count("--yard-cranes", self.yard_cranes)
        given["class_by"] = self.class_by and parsing.names(self.class_by)
        for field, name, option, form in (
            ("column", "columns", "--column", "FIELD=HEADER, such as yard=Stack"),
            ("travel_column", "travel_columns", "--travel-column", "FIELD=HEADER, such as x=Easting"),
            ("constant", "constants", "--set", "FIELD=VALUE, such as kind=discharge"),
            ("code", "codes", "--code", "FIELD:CODE=MEANING, such as kind:0=load"),
        ):
            given[name] = parsing.pairs(option, given.pop(field), form) or None
        source = read_source(path, notice, given, history_only)
        source.instance = replace(self, yard_cranes=None).adjusted(source.instance)
        return source

    def adjusted(self, instance: "Instance") -> "Instance":
        """With the weights and yard cranes that were asked for."""
        from msgspec import structs

        from cpsched.files.reading import with_yard_cranes

        if self.yard_cranes is not None:
            instance = with_yard_cranes(instance, parsing.count("--yard-cranes", self.yard_cranes), notice)
        weights = {} if self.weights is None else parsing.weights(self.weights)
        with blaming("--weights"):
            return instance.replace(weights=structs.replace(instance.weights, **weights)) if weights else instance

    def remembered(self) -> dict[str, object]:
        """The options as a shift keeps them, so that they hold from any folder."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {name: str(value.resolve()) if isinstance(value, Path) else value for name, value in given.items()}

    def over(self, remembered: dict[str, Any]) -> "Reading":
        """The options that a shift has kept, under any that are given now."""
        kept: dict[str, Any] = {
            name: Path(value) if name in ("travel", "profile") else value for name, value in remembered.items()
        }
        return Reading(
            **kept | {name: value for name, value in asdict(self).items() if value is not None} | {"roster": None}
        )

    def refuse_changes(self, trucks: int | None) -> None:
        if given := ["trucks"] * (trucks is not None) + list(self.remembered()):
            raise InputError(f"--{given[0].replace('_', '-')} cannot change a shift that has begun; leave it out")


@dataclass
class Output:
    """Output"""

    out: Annotated[list[Path] | None, Option(metavar="FILE", help=".json, .csv, .xlsx or .html. Repeatable.")] = None
    json: Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")] = False

    @property
    def paths(self) -> list[Path]:
        return self.out or []

    def check(self, *inputs: Path | None, formats: Collection[str] = RESULT_FORMATS) -> None:
        check_outputs(self.paths, formats, filter(None, inputs))


@dataclass
class Solving:
    """Solving"""

    time_limit: Annotated[float, Option(metavar="SECONDS", help="The time to answer in.")] = 30
    method: Method = "auto"
    hint: Annotated[str | None, Option(metavar="heuristic|ga|none|PLAN.json", help="The plan to start from.")] = None
    seed: Seed = 0
    workers: Workers = None
    work_limit: WorkLimit = None
    without: Annotated[
        list[str] | None, Option(metavar="STAGE", help=f"Leave a stage out of auto: {', '.join(STAGES)}.")
    ] = None

    def __post_init__(self) -> None:
        hint = None if self.hint_file else self.hint
        skipped = frozenset(self.without or ())
        self.checked = Options(self.method, self.time_limit, self.work_limit, hint, self.seed, self.workers, skipped)

    @property
    def hint_file(self) -> Path | None:
        is_file = self.hint is not None and self.hint not in HINTS and ("." in self.hint or Path(self.hint).exists())
        return Path(self.hint or "") if is_file else None

    def options(self, instance: "Instance", output: Output) -> Options:
        """With the time that reading took and that writing will take kept back, up to most of the limit."""
        from cpsched.cli.files import read_fitting_plan
        from cpsched.report.remedies import is_unhurried, remedies_seconds, rules_seconds

        hint = read_fitting_plan(instance, self.hint_file) if self.hint_file else self.checked.hint
        writing = instance.container_count * sum(
            WRITING[kind.suffix.lower()] for kind in [Path("a.json"), *output.paths]
        )
        page = any(path.suffix.lower() == ".html" for path in output.paths)
        if page or not output.json:
            writing += rules_seconds(instance)
            writing += remedies_seconds(instance) if page or is_unhurried(instance, self.time_limit - writing) else 0
        overhead = max(time.monotonic() - BEGAN + writing - FREE_START, 0)
        return replace(self.checked, hint=hint, time_limit=max(self.time_limit - overhead, self.time_limit / 4))


@dataclass
class Dispatching:
    """The dispatcher"""

    revise: Annotated[bool, Option("--revise", help="It may change an order until the truck is at its pickup.")] = False
    in_sequence: Annotated[bool, Option("--in-sequence", help="It orders each crane's lifts in their order.")] = False
    window: Annotated[int | None, Option(metavar="N", help="Only N lifts of a crane can have orders at once.")] = None
    troubles: Annotated[Texts, Option(metavar="LIST", help=f"To simulate: all, or of {', '.join(TROUBLES)}.")] = None

    @property
    def rules(self) -> "TerminalRules":
        from cpsched.live.dispatch.rules import TerminalRules

        return TerminalRules(self.revise, self.in_sequence, self.window)

    @property
    def simulated(self) -> tuple[str, ...]:
        return read_troubles(name for text in self.troubles or () for name in parsing.names(text))


@dataclass
class Budget:
    """Solving"""

    time_limit: TimeLimit = 5
    seed: Seed = 0
    workers: Workers = None
    work_limit: WorkLimit = None

    def __post_init__(self) -> None:
        self.checked = Options(
            time_limit=self.time_limit, work_limit=self.work_limit, seed=self.seed, workers=self.workers
        )
