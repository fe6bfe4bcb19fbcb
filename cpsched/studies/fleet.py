"""How many trucks a call needs."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Integral
from statistics import fmean
from typing import Any

import pandas as pd

from cpsched.clock.showing import show_time
from cpsched.engine.schedule import schedule, utilisation
from cpsched.errors import blaming, require
from cpsched.model.instance import Instance, clock_fields
from cpsched.model.parts import Truck
from cpsched.model.plan import figures
from cpsched.model.shifts import fleet_of, shifts_of, staffed
from cpsched.solver.options import Options
from cpsched.studies.batch import Batch, Tally, keeping, seeds
from cpsched.studies.trial import fleet_sizes, trial

COLUMNS = ["trucks", "objective", "mean", "delay", "empty", "gap", "makespan", "utilisation", "status", "queue"]
PAYING = 0.05  # the share of the objective that one more truck must save


def fleet(
    instance: Instance,
    *,
    trucks: Iterable[int],
    deadline: int | str | None = None,
    method: str = "auto",
    time_limit: float = 5.0,
    work_limit: float | None = None,
    runs: int = 1,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Tally | None = None,
    yard_cranes: int | Iterable[int] | None = None,
) -> pd.DataFrame:
    """Solve a call with fleets of several sizes. Each starts from the best plan of the size before.

    Args:
        instance: The call.
        trucks: The fleet sizes.
        deadline: For the finish, in seconds or as a clock time.
        method: As for `solve`.
        time_limit: For each solve, in seconds.
        work_limit: For each solve, in place of the clock.
        runs: Of each case.
        seed: Of the first run. The others count up from it.
        workers: Threads for each solve. By default one for each core, or one on an executor.
        executor: Runs the solves. By default they run here, one after the other.
        progress: Called with the solves that are done and their total.
        yard_cranes: For each block: one number, or several for a sweep with each.

    Returns:
        A row for each size, with its best plan's figures and the `mean` objective of its runs. `attrs` has the
        `finding`, `recommended` and its `rule`, and with a deadline `deadline_trucks`, which is None if no fleet met
        it. With several `yard_cranes`, these are for the largest, and `by_yard_cranes` has each one's recommendation.

    Raises:
        InputError: An option is wrong, or does not fit the call.
        Interrupted: Ctrl-C. Its `partial` is the table of what was finished.
    """
    options = Options.of(method, time_limit, work_limit, None, seed, workers)
    return sweep(instance, (), trucks, yard_cranes, deadline, options, runs, executor, progress)


def sweep(
    instance: Instance,
    roster: Sequence[Truck],
    trucks: Iterable[int],
    yard_cranes: int | Iterable[int] | None,
    deadline: int | str | None,
    options: Options,
    runs: int,
    executor: Executor | None,
    progress: Tally | None,
) -> pd.DataFrame:
    """With a `roster`, a size is that of each of its shifts, and the trucks are like its own."""
    sizes, repeats, shifts = fleet_sizes(instance, trucks), seeds(options.seed, runs), shifts_of(roster)
    counts = sorted({yard_cranes} if isinstance(yard_cranes, Integral) else set(yard_cranes or ()))  # type: ignore[arg-type]
    yards = {count: instance.with_yard_cranes(count) for count in counts} or {0: instance}
    options.check_fit(yards[min(yards)])
    due = None if deadline is None else _due(instance, deadline)
    batch = Batch(len(yards) * len(sizes) * runs, executor, progress)
    rows: dict[int, list[dict[str, Any]]] = {count: [] for count in yards}
    with keeping(lambda: _tables(instance, rows, due)):
        for count, yard in yards.items():
            hint = None
            for size in sizes:
                own = fleet_of(staffed(shifts, [size] * len(shifts)), yard.pool) if shifts else size
                sized = yard.replace(trucks=own)
                jobs = [
                    trial(sized, replace(options, seed=run, hint=hint or options.hint), executor) for run in repeats
                ]
                results = [result for _, result in sorted(batch.run(jobs), key=lambda finished: finished[0])]
                best = min(results, key=lambda result: result.score.objective)
                inherited = hint is not None and best.found_by == "hint" and best.status != "optimal"
                hint, mean = (
                    best.plan if _keeps_its_trucks(roster) else None,
                    round(fmean(result.score.objective for result in results), 4),
                )
                busy = round(utilisation(sized.trucks, schedule(sized, best.plan)), 4)
                row = {
                    "trucks": size,
                    "mean": mean,
                    "utilisation": busy,
                    "status": best.status,
                    "inherited": inherited,
                }
                rows[count].append(row | figures(best.score))
    return _tables(instance, rows, due)


def _keeps_its_trucks(roster: Sequence[Truck]) -> bool:
    """Whether a fleet's plan fits the next larger, in which a truck may have gained a second shift."""
    return len({row.id for row in roster}) == len(roster)


def _tables(instance: Instance, rows: dict[int, list[dict[str, Any]]], due: int | None) -> pd.DataFrame:
    """One table for all numbers of yard cranes."""
    tables = {count: _table(instance, own, due) for count, own in rows.items() if own}
    if len(rows) == 1 or not tables:
        return _table(instance, rows[min(rows)], due)
    table = pd.concat([own.assign(yard_cranes=count) for count, own in tables.items()], ignore_index=True)
    chosen = {count: own.attrs["recommended"] for count, own in tables.items()}
    objectives = table.set_index(["yard_cranes", "trucks"])["objective"]
    each = "; ".join(f"{size} trucks with {n} (objective {objectives[n, size]:,.0f})" for n, size in chosen.items())
    finding = f"Recommended, by yard cranes a block: {each}."
    sizes = [row["trucks"] for row in rows[min(rows)]]
    for size, end in ((sizes[0], "smallest"), (sizes[-1], "largest")):
        finding += f" {size} is the {end} fleet tried." * (size in chosen.values())
    finding += _inherited([row for own in rows.values() for row in own])
    table.attrs = tables[max(tables)].attrs | {"by_yard_cranes": chosen, "finding": finding}
    return table


def _due(instance: Instance, deadline: int | str) -> int:
    """A time of day follows the crane plan's end, as a departure does. The finding says how it was read."""
    end = max((crane.lifts[-1].planned for crane in instance.cranes if crane.lifts), default=0)
    with blaming("`deadline`"):
        due = instance.clock.departure(instance.clock.read(deadline, lambda _: None), end)
    require(due >= 0, "`deadline`", deadline, "a time after the start")
    return due


def _table(instance: Instance, rows: list[dict[str, Any]], due: int | None) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=COLUMNS)
    if not rows:
        return table
    enough = next(row["trucks"] for row in rows if not any(_pays(row, larger) for larger in rows))
    rule = f"no larger fleet tried saves {PAYING:.0%} of the objective for each truck added"
    finding = f"{enough} trucks are recommended: {rule}"
    if enough == rows[-1]["trucks"]:
        finding = f"{enough} trucks are recommended, but that is the largest fleet tried, and more may still pay"
    if enough == rows[0]["trucks"]:
        finding += "; it is the smallest fleet tried, and fewer may do"
    table.attrs = {
        **clock_fields(instance.clock),
        "recommended": enough,
        "rule": f"the smallest fleet such that {rule}",
    }
    if due is not None:
        least = next((row["trucks"] for row in rows if row["makespan"] <= due), None)
        when = show_time(instance.clock, due)
        finding += (
            f"; no plan found finishes by {when}"
            if least is None
            else f"; {least} is the fewest found to finish by {when}"
        )
        table.attrs |= {"deadline": due, "deadline_trucks": least}
    table.attrs["finding"] = f"{finding}.{_inherited(rows)}"
    return table


def _inherited(rows: list[dict[str, Any]]) -> str:
    sizes = ", ".join(map(str, sorted({row["trucks"] for row in rows if row.get("inherited")})))
    return f" With {sizes} trucks the method found nothing better, so the row shows a smaller fleet's plan." * bool(
        sizes
    )


def _pays(row: dict[str, Any], larger: dict[str, Any]) -> bool:
    added, saved = larger["trucks"] - row["trucks"], row["objective"] - larger["objective"]
    return bool(added > 0 and saved > 0 and larger["objective"] <= row["objective"] * (1 - PAYING) ** added)
