"""Options that several commands take."""

import sys
import time
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cpsched.cli import parsing
from cpsched.files.output import STUDY_FORMATS, check_outputs
from cpsched.solver.functions import is_function
from cpsched.solver.options import HINTS, METHOD_NAMES, STAGES, TROUBLES, Options, read_troubles
from cpsched.solver.tuning import Stopping

if TYPE_CHECKING:
    from cpsched.live.dispatch.rules import TerminalRules
    from cpsched.model.instance import Instance

BEGAN = time.monotonic()
PLAN_FILES = (".json", ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".sol")
FREE_START = 0.8  # seconds of starting and reading that are not taken off the time limit

_INSTANCE = "A JSON instance, or a work list in CSV or Excel."
InstanceFile = Annotated[Path, Argument(metavar="INSTANCE", help=_INSTANCE)]
AnyInstance = Annotated[Path | None, Argument(metavar="[INSTANCE]", help=f"{_INSTANCE} Default: the built-in case.")]
PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A plan in JSON, or a dispatch list.")]
ShiftFile = Annotated[Path | None, Option("--shift", metavar="FILE.db", help="One file for the whole shift.")]
Jobs = Annotated[bool, Option("--jobs", help="With --json, add each job's times.")]
Sheets = Annotated[
    Path | None,
    Option(metavar="FILE", help="Sheets to print for the foreman, yard cranes and drivers: .html or .xlsx."),
]
Texts = list[str] | None
Trucks = Annotated[int | None, Option(metavar="N", help="The fleet: T1 to TN, at the pool. See also --roster.")]
Port = Annotated[int, Option(metavar="N", help="0 takes any free one.")]
Host = Annotated[str, Option(metavar="ADDRESS", help="Any but the loopback needs CPSCHED_TOKEN.")]
Seed = Annotated[int, Option(metavar="N", help="Seed of the random numbers.")]
Workers = Annotated[int | None, Option(metavar="N", help="Threads. Default: one for each core.")]
Method = Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(METHOD_NAMES)}, or module.function.")]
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
    bool, Option("--worth", help="Also find what the choices of blocks and places gain. It can take a minute more.")
]
Rules = Annotated[
    Texts, Option("--rule", metavar="MODULE.FUNCTION", help="A rule of your own for the plan. Repeatable.")
]
StopAtGap = Annotated[float | None, Option(metavar="SHARE", help="Stop at this proven gap, such as 0.05.")]
Patience = Annotated[float | None, Option(metavar="SECONDS", help="Stop after so long with no better plan.")]
Runs = Annotated[int, Option(metavar="N", help="Runs, with seeds that count up from --seed.")]


@dataclass
class Output:
    """Output"""

    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help=".json, .csv, .xlsx or .html; a study also .md or .tex. Repeatable."),
    ] = None
    json: Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")] = False

    @property
    def paths(self) -> list[Path]:
        return self.out or []

    def check(self, *inputs: Path | None, formats: Collection[str] = STUDY_FORMATS) -> None:
        check_outputs(self.paths, formats, filter(None, inputs))


def _log(line: str) -> None:
    print(line, file=sys.stderr)


@dataclass
class Solving:
    """Solving"""

    time_limit: Annotated[float, Option(metavar="SECONDS", help="The time to answer in.")] = 30
    method: Method = "auto"
    hint: Annotated[
        str | None, Option(metavar="HINT", help="To start from: heuristic, ga, none, a plan, or module.function.")
    ] = None
    seed: Seed = 0
    workers: Workers = None
    work_limit: WorkLimit = None
    without: Annotated[
        list[str] | None, Option(metavar="STAGE", help=f"Leave a stage out of auto: {', '.join(STAGES)}.")
    ] = None
    stop_at_gap: StopAtGap = None
    patience: Patience = None
    log: Annotated[bool, Option("--log", help="Print CP-SAT's log on standard error.")] = False

    def __post_init__(self) -> None:
        hint = None if self.hint_file else self.hint
        named = Options.of(self.method, self.time_limit, self.work_limit, hint, self.seed, self.workers)
        skipped, stopping = named.skipped.union(self.without or ()), Stopping(self.stop_at_gap, self.patience)
        self.checked = replace(named, skipped=skipped, stopping=stopping, log=_log if self.log else None)

    @property
    def hint_file(self) -> Path | None:
        if self.hint is None or self.hint in HINTS:
            return None
        path = Path(self.hint)
        names_a_file = "." in self.hint and (path.suffix.lower() in PLAN_FILES or not is_function(self.hint))
        return path if names_a_file or path.exists() else None

    def options(self, instance: "Instance", writing: float) -> Options:
        """With the time that reading took and the seconds for `writing` kept back, up to most of the limit."""
        from cpsched.cli.files import read_fitting_plan

        hint = read_fitting_plan(instance, self.hint_file) if self.hint_file else self.checked.hint
        overhead = max(time.monotonic() - BEGAN + writing - FREE_START, 0)
        return replace(self.checked, hint=hint, time_limit=max(self.time_limit - overhead, self.time_limit / 4))


@dataclass
class Dispatching:
    """The dispatcher"""

    revise: Annotated[bool | None, Option(help="It may change an order until the truck is at its pickup.")] = None
    in_sequence: Annotated[bool | None, Option(help="It orders each crane's lifts in their order.")] = None
    window: Annotated[
        int | None, Option(metavar="N", help="Only N lifts of a crane can have orders at once. 0 is all.")
    ] = None
    troubles: Annotated[Texts, Option(metavar="LIST", help=f"To simulate: all, or of {', '.join(TROUBLES)}.")] = None

    @property
    def given(self) -> dict[str, Any]:
        """The terminal's rules, as far as they were given."""
        rules = {"revise": self.revise, "in_sequence": self.in_sequence, "window": self.window}
        return {
            name: value or (None if name == "window" else False) for name, value in rules.items() if value is not None
        }

    @property
    def rules(self) -> "TerminalRules":
        from cpsched.live.dispatch.rules import TerminalRules

        return TerminalRules(**self.given)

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
