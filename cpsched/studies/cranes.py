"""What tandem cranes gain over conventional ones on the same work."""

from collections.abc import Collection, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from statistics import fmean

import pandas as pd

from cpsched.engine.flattening import lift_records
from cpsched.errors import InputError, require
from cpsched.model.instance import Instance
from cpsched.model.limits import is_number
from cpsched.model.pairing import paired
from cpsched.model.plan import Score
from cpsched.model.splitting import conventional
from cpsched.solver.options import Options
from cpsched.studies.batch import Batch, Tally, keeping, seeds
from cpsched.studies.history.runs import with_fleet
from cpsched.studies.tandem import Pairing, Tandem
from cpsched.studies.trial import fleet_sizes, trial

COLUMNS = ["trucks", "tandem_finish", "conventional_finish", "gamma", "tandem_objective", "conventional_objective"]


def cranes(
    instance: Instance,
    *,
    trucks: Iterable[int] | None = None,
    single_cycle_ratio: float = 1.0,
    paired_share: float | None = None,
    unpaired: Collection[str] = (),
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
        instance: The call. Its tandem lifts are split. If it has none, its lifts are paired where they can be.
        trucks: The fleet sizes. By default the call's own.
        single_cycle_ratio: A single lift's cycle over a tandem lift's.
        paired_share: The most of the containers that are to be paired, 0 to 1.
        unpaired: The ids of those that cannot be, such as lone 20 ft boxes.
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
        `ceiling`: this call's gamma if no crane of either kind ever waits. Where lifts were paired, `gamma_by_rule`
        and `gamma_dispatched` are from runs with times that vary, and `attrs` has what the `full_gain` needs.

    Raises:
        InputError: An option is wrong, or does not fit the call.
        Interrupted: Ctrl-C. Its `partial` is the table of what was finished.
    """
    options = Options(method, time_limit, work_limit, None, seed, workers)
    pairing = Pairing(single_cycle_ratio, paired_share, unpaired)
    return tandem_study(instance, trucks, pairing, options, runs, executor, progress)


def has_tandems(instance: Instance) -> bool:
    return any(len(lift.containers) == 2 for crane in instance.cranes for lift in crane.lifts)


def _both_kinds(instance: Instance, pairing: Pairing) -> tuple[Instance, Instance]:
    """With tandem cranes, and with conventional ones."""
    ratio, share = pairing.ratio, pairing.share
    require(is_number(ratio, 0.5, 2), "`single_cycle_ratio`", ratio, "0.5 to 2")
    require(share is None or is_number(share, 0, 1), "`paired_share`", share, "0 to 1")
    if has_tandems(instance):
        require(share is None, "`paired_share`", share, "none, since the call has tandem lifts of its own")
        return instance, instance.replace(trucks=2, cranes=[conventional(crane, ratio) for crane in instance.cranes])
    waiting = {name for box in instance.containers if box.after for name in (box.id, *box.after)}
    alone, share = {*pairing.alone, *waiting}, 1.0 if share is None else share
    cranes = [paired(crane, ratio, alone, share) for crane in instance.cranes]
    tandem = with_fleet(instance, max(len(instance.trucks), 2)).replace(cranes=cranes)
    if not has_tandems(tandem):
        raise InputError("no two lifts could go together, so both kinds of crane would do the same work")
    return tandem, instance


def tandem_study(
    instance: Instance,
    trucks: Iterable[int] | None,
    pairing: Pairing,
    options: Options,
    runs: int,
    executor: Executor | None = None,
    progress: Tally | None = None,
) -> pd.DataFrame:
    kinds, is_paired = _both_kinds(instance, pairing), not has_tandems(instance)
    sizes = fleet_sizes(kinds[0], [len(instance.trucks)] if trucks is None else trucks)
    repeats = seeds(options.seed, runs)
    options.check_fit(instance)
    cases = [with_fleet(kind, size) if is_paired else kind.replace(trucks=size) for size in sizes for kind in kinds]
    first = min(crane.lifts[0].planned for crane in instance.cranes if crane.lifts)
    never_waiting = [lift_records(kind.cranes, instance.vessels)[0] for kind in kinds]
    ceiling = round(_gamma(first, *(int((lifts["earliest"] + lifts["handling"]).max()) for lifts in never_waiting)), 4)
    scores: list[list[Score]] = [[] for _ in cases]

    def table() -> pd.DataFrame:
        pairs = zip(sizes, scores[::2], scores[1::2], strict=True)
        rows = [_row(first, *pair) for pair in pairs if len(pair[1]) == len(pair[2]) == runs]
        return _table(rows, pairing.ratio, ceiling)

    with keeping(table):
        jobs = [trial(case, replace(options, seed=run), executor) for case in cases for run in repeats]
        batch = Batch(len(jobs) + (len(sizes) + 1 if is_paired else 0), executor, progress)
        for k, result in batch.run(jobs):
            scores[k // runs].append(result.score)
        if is_paired:
            return _with_runs(table(), Tandem(*kinds, pairing, options.seed), replace(batch, executor=None))
    return table()


def _with_runs(table: pd.DataFrame, study: Tandem, batch: Batch) -> pd.DataFrame:
    """A terminal that asks whether to buy tandem cranes needs the gain on a quay where times vary."""
    sizes = table["trucks"].tolist()
    gains = {sizes[k]: own for k, own in batch.run([partial(study.gains, size) for size in sizes])}
    ((_, full),) = batch.run([study.needs])
    table.insert(4, "gamma_by_rule", [round(by_rule, 4) for by_rule, _ in gains.values()])
    table.insert(5, "gamma_dispatched", [round(ours, 4) for _, ours in gains.values()])
    nearest, assumed = min(sizes, key=lambda size: abs(size - study.fleet)), study.assumption()
    finding = study.finding(nearest, gains[nearest][0], gains[nearest][1], full)
    table.attrs |= {"full_gain": full, "assumption": assumed, "finding": f"{finding} {assumed}"}
    return table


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
