"""`cpsched fleet`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.command import notice
from cpsched.cli.options import AnyInstance, Budget, Method, Output, Runs, Seed, Workers, WorkLimit
from cpsched.cli.reading_options import Reading
from cpsched.cli.studies import TrialOptions, replay_study, run_study, study_subject, watching
from cpsched.errors import InputError, Interrupted
from cpsched.files.output import TABLE_FORMATS, check_outputs
from cpsched.tasks.watching import Watcher

if TYPE_CHECKING:
    import pandas as pd

    from cpsched.files.work.call import Source
    from cpsched.model.parts import Truck
    from cpsched.solver.options import Options
    from cpsched.studies.day.runs import Trials

SIZES, EACH_SOLVE = "4-14", 5  # of a sweep
CONFIDENCE, SEARCH = 0.8, 48  # for sizing shifts: a share of days, and seconds


def fleet(
    *,
    instance: AnyInstance = None,
    confidence: Annotated[
        float | None, Option(metavar="SHARE", help=f"Of days on which every vessel must be on time ({CONFIDENCE}).")
    ] = None,
    out_roster: Annotated[Path | None, Option(metavar="FILE", help="Write the roster that is needed.")] = None,
    trucks: Annotated[
        str | None, Option(metavar="SIZES", help=f"Sweep these fleets instead: a range or a list ({SIZES}).")
    ] = None,
    deadline: Annotated[
        str | None, Option(metavar="TIME", help="In a sweep, also find the fewest to finish by then.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help=f"For sizing shifts ({SEARCH}), or for each solve ({EACH_SOLVE}).")
    ] = None,
    runs: Runs = 1,
    method: Method = "auto",
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    workers: Workers = None,
    trials: TrialOptions,
    output: Output,
    reading: Reading,
) -> None:
    """Find how many trucks each shift of a day needs, or sweep fleet sizes for a call.

    Example: cpsched fleet work.csv --travel layout.csv --roster roster.csv --out-roster needed.csv
    """
    from cpsched.model.day import has_departures

    output.check(instance, *reading.files)
    check_outputs([*filter(None, [out_roster])], TABLE_FORMATS, filter(None, [instance, *reading.files]))
    for_shifts = confidence is not None or out_roster is not None
    if for_shifts and (trucks or deadline):
        raise InputError("--trucks and --deadline are for a sweep; to size shifts, give --roster and --due instead")
    sizes = parsing.sizes("--trucks", trucks or SIZES)
    counts = None
    if "yard_cranes" in reading.given:
        counts = parsing.sizes("--yard-cranes", reading.given["yard_cranes"])
        reading.given["yard_cranes"] = counts[0]
    has_fleet = reading.has_roster or (not trucks and (instance is None or instance.suffix.lower() == ".json"))
    day = reading.source(instance, None if has_fleet else sizes[-1])
    if day.history and not (for_shifts or deadline or counts or reading.has_roster or has_departures(day.instance)):
        replay_study(day, None, seed, sizes if trucks else (), output)
        return None
    is_sweep = trucks or deadline or (counts and len(counts) > 1) or not has_departures(day.instance)
    if for_shifts or not is_sweep:
        checked = trials.checked(SEARCH if time_limit is None else time_limit, seed, workers)
        return _size_shifts(day, CONFIDENCE if confidence is None else confidence, checked, out_roster, output)
    budget = Budget(EACH_SOLVE if time_limit is None else time_limit, seed, workers, work_limit)
    return _sweep(day, sizes, counts, deadline, budget.checked.named(method, seed), runs, budget, output)


def _size_shifts(day: "Source", confidence: float, trials: "Trials", out_roster: Path | None, output: Output) -> None:
    from cpsched.files.day.roster_table import roster_table
    from cpsched.report.wording import size
    from cpsched.report.writing import write_table
    from cpsched.tasks.asking import size_day

    call = day.instance
    needed: list[Truck] = []

    def task(watcher: Watcher) -> "pd.DataFrame":
        try:
            table, roster = size_day(call, day.roster, confidence, trials, watcher)
        except Interrupted as interrupted:
            raise Interrupted(interrupted.partial.table) from None
        needed.extend(roster or ())
        return table

    run_study("shifts", f"{call.name}: {size(call)}", watching(task), output, None, [call])
    if out_roster and needed:
        write_table("Roster", roster_table(needed, call.clock), out_roster)
        notice(f"Wrote {out_roster}: give it as --roster.")
    elif out_roster:
        notice(f"Warning: {out_roster} is not written, since no fleet is enough.")


def _sweep(
    day: "Source",
    sizes: list[int],
    yard_cranes: list[int] | None,
    deadline: str | None,
    options: "Options",
    runs: int,
    budget: Budget,
    output: Output,
) -> None:
    from cpsched.studies.fleet import sweep

    call = day.instance
    if yard_cranes and len(yard_cranes) == 1:
        yard_cranes = None  # it was read with them, and so keeps its yard's breaks and road trucks
    work = partial(sweep, call, day.roster, sizes, yard_cranes, deadline, options, runs, None)
    run_study("fleet", study_subject(call, budget, runs, fleet=False), work, output, options.budget, [call])
