"""What tandem cranes gain over conventional ones on the same work."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from statistics import fmean

import pandas as pd

from cpsched.engine.flattening import lift_records
from cpsched.errors import InputError, require
from cpsched.model.instance import Instance
from cpsched.model.limits import is_number
from cpsched.model.plan import Score
from cpsched.model.splitting import conventional
from cpsched.solver.options import Options
from cpsched.studies.batch import Batch, Tally, keeping, seeds
from cpsched.studies.trial import fleet_sizes, trial

COLUMNS = ["trucks", "tandem_finish", "conventional_finish", "gamma", "tandem_objective", "conventional_objective"]


def cranes(
    instance: Instance,
    *,
    trucks: Iterable[int],
    single_cycle_ratio: float = 1.0,
    method: str = "auto",
    time_limit: float = 5.0,
    work_limit: float | None = None,
    runs: int = 1,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Tally | None = None,
) -> pd.DataFrame:
    """Solve a call with tandem cranes and with conventional ones.

    Args:
        instance: The call, with at least one tandem lift.
        trucks: The fleet sizes.
        single_cycle_ratio: A single lift's cycle over a tandem lift's.
        method: As for `solve`.
        time_limit: For each solve, in seconds.
        work_limit: For each solve, in place of the clock.
        runs: Of each case.
        seed: Of the first run. The others count up from it.
        workers: Threads for each solve. By default one for each core, or one on an executor.
        executor: Runs the solves. By default they run here, one after the other.
        progress: Called with the solves that are done and their total.

    Returns:
        A row for each fleet size, with the mean finish in seconds for both kinds of crane. `gamma` is the share of the
        time from the first planned lift to the finish that tandem cranes save. `attrs` has the `finding`, and the
        `ceiling`: this call's gamma if no crane of either kind ever waits.

    Raises:
        InputError: An option is wrong, or does not fit the call.
        Interrupted: Ctrl-C. Its `partial` is the table of what was finished.
    """
    require(is_number(single_cycle_ratio, 0.5, 2), "`single_cycle_ratio`", single_cycle_ratio, "0.5 to 2")
    if all(len(lift.containers) == 1 for crane in instance.cranes for lift in crane.lifts):
        raise InputError("the instance has no tandem lift, so both kinds of crane would do the same work")
    sizes, repeats = fleet_sizes(instance, trucks), seeds(seed, runs)
    options = Options(method, time_limit, work_limit, None, seed, workers)
    options.check_fit(instance)
    kinds = instance.cranes, [conventional(crane, single_cycle_ratio) for crane in instance.cranes]
    cases = [instance.replace(trucks=size, cranes=kind) for size in sizes for kind in kinds]
    first = min(crane.lifts[0].planned for crane in instance.cranes if crane.lifts)
    never_waiting = [lift_records(kind, instance.vessels)[0] for kind in kinds]
    ceiling = round(_gamma(first, *(int((lifts["earliest"] + lifts["handling"]).max()) for lifts in never_waiting)), 4)
    scores: list[list[Score]] = [[] for _ in cases]

    def table() -> pd.DataFrame:
        pairs = zip(sizes, scores[::2], scores[1::2], strict=True)
        return _table(
            [_row(first, *pair) for pair in pairs if len(pair[1]) == len(pair[2]) == runs], single_cycle_ratio, ceiling
        )

    with keeping(table):
        jobs = [trial(case, replace(options, seed=run), executor) for case in cases for run in repeats]
        for k, result in Batch(len(jobs), executor, progress).run(jobs):
            scores[k // runs].append(result.score)
    return table()


def _gamma(first_lift: int, tandem_finish: float, conventional_finish: float) -> float:
    return (conventional_finish - tandem_finish) / (conventional_finish - first_lift)


def _row(first_lift: int, trucks: int, tandem: list[Score], single: list[Score]) -> list[float]:
    ours, theirs = (fmean(score.makespan for score in side) for side in (tandem, single))
    objectives = (fmean(score.objective for score in side) for side in (tandem, single))
    return [trucks, ours, theirs, _gamma(first_lift, ours, theirs), *objectives]


def _table(rows: list[list[float]], ratio: float, ceiling: float) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=COLUMNS).round(4)
    if rows:
        ends = table.iloc[sorted({0, len(table) - 1})].itertuples()
        gains = " and ".join(
            f"{abs(row.gamma):.0%} {'sooner' if row.gamma >= 0 else 'later'} with {row.trucks} trucks" for row in ends
        )
        finding = (
            f"Counted from the first planned lift, tandem cranes finish {gains}. If no crane ever waited, a cycle "
            f"ratio of {ratio:g} would make gamma {ceiling:.2f}."
        )
        table.attrs = {"finding": finding, "ceiling": ceiling, "single_cycle_ratio": ratio}
    return table
