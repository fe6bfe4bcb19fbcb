"""Commands that make, check and convert instances and plans."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from typer import Option

from cpsched.cli.command import FAILED, Failure, harmless, notice
from cpsched.cli.options import (
    AnyInstance,
    InstanceFile,
    Jobs,
    Noise,
    Output,
    Reading,
    Seed,
    ShiftFile,
    Solving,
    Trucks,
    YardCranes,
)
from cpsched.cli.shifts import GivenInstance, GivenPlan, begin_shift, call_and_plan, new_shift
from cpsched.errors import InfeasiblePlanError, InputError, Interrupted
from cpsched.files.output import check_outputs, write_bytes
from cpsched.model.limits import check_noise
from cpsched.model.plan import Progress, Result
from cpsched.solver.options import Options, check_model_size

if TYPE_CHECKING:
    from cpsched.model.instance import Instance

T = TypeVar("T")
InstanceOut = Annotated[Path | None, Option("--out", metavar="FILE.json", help="Default: standard output.")]
MOST_VIOLATIONS = 50


def solve(
    *,
    instance: AnyInstance = None,
    solving: Solving,
    shift: ShiftFile = None,
    noise: Noise = None,
    output: Output,
    jobs: Jobs = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Plan which truck takes which container."""
    from cpsched.solver.solving import solve_with

    check_noise(noise or 0)
    output.check(instance, *reading.files, solving.hint_file, shift)
    with new_shift(shift, output) as file:
        call = reading.read(instance, trucks)
        options = solving.options(call, output)

        def finish(result: Result) -> None:
            try:
                if file:
                    begin_shift(file, call, result, reading)
            finally:
                present(call, output, result, noise, jobs)

        with_progress(options, partial(solve_with, call, options), finish)


def with_progress(
    options: Options, work: Callable[[Callable[[Progress], None]], T], present: Callable[[T], None]
) -> None:
    """Solve, and present the result: after Ctrl-C, the best so far."""
    from cpsched.cli.progress import solve_progress

    try:
        with solve_progress(options.budget, "s" if options.work_limit is None else "units") as listen:
            result = work(listen)
    except Interrupted as interrupted:
        present(interrupted.partial)
        raise
    present(result)


def present(
    instance: "Instance", output: Output, result: Result, noise: float | None = None, jobs: bool = False
) -> None:
    from cpsched.cli.files import deliver, print_plan
    from cpsched.cli.screen import show_result
    from cpsched.report.briefing import Briefing
    from cpsched.report.writing import write_briefing

    if noise is not None:
        from cpsched.studies.firmness import with_likely_finish

        result = with_likely_finish(instance, result, noise)
    briefing = Briefing(instance, result)
    show = partial(print_plan, briefing, jobs) if output.json else partial(show_result, briefing, output.paths)
    deliver(output.paths, partial(write_briefing, briefing), show)


def check(
    *,
    instance: GivenInstance = None,
    plan: GivenPlan = None,
    shift: ShiftFile = None,
    json: Annotated[bool, Option("--json", help="Print the verdict as JSON.")] = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Score a plan, or name each rule that it breaks."""
    from cpsched.cli.files import print_json
    from cpsched.cli.screen import show_check
    from cpsched.engine import checking
    from cpsched.files.stored import to_json
    from cpsched.report.briefing import Briefing

    (call, stored), score = call_and_plan(instance, plan, shift, trucks, reading), None
    try:
        violations = stored.false_claims(score := checking.check(call, stored.plan))
    except InfeasiblePlanError as error:
        violations = list(error.violations)
    if json:
        print_json(to_json({"feasible": score is not None, "score": score, "violations": violations}))
    else:
        if score is None:
            print("The plan is infeasible:")
        else:
            show_check(Briefing(call, stored.result(call, score)))
            if violations:
                print(
                    "\nThe file's own figures differ. If it was solved with --weights or "
                    "--yard-cranes,\ngive them here too."
                )
        for violation in violations[:MOST_VIOLATIONS]:
            print(f"- {harmless(violation)}")
        if len(violations) > MOST_VIOLATIONS:
            print(f"and {len(violations) - MOST_VIOLATIONS:,} more; --json lists them all")
    if violations:
        raise typer.Exit(FAILED)


def report(
    *,
    instance: GivenInstance = None,
    plan: GivenPlan = None,
    shift: ShiftFile = None,
    noise: Noise = None,
    output: Output,
    jobs: Jobs = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Write a stored plan as a dispatch list, workbook or page."""
    from cpsched.engine import checking

    check_noise(noise or 0)
    output.check(instance, plan, shift, *reading.files)
    call, stored = call_and_plan(instance, plan, shift, trucks, reading)
    try:
        score = checking.check(call, stored.plan)
    except InfeasiblePlanError as error:
        raise Failure(f"{plan or instance}: the plan does not fit this instance: {error}") from None
    if claims := stored.false_claims(score):
        notice(f"{plan or instance}: {claims[0]}. The report has the true figures.")
    present(call, output, stored.result(call, score), noise, jobs)


def convert(
    *,
    instance: InstanceFile,
    out: InstanceOut = None,
    out_travel: Annotated[Path | None, Option(metavar="FILE", help="A history's estimates, as .csv or .xlsx.")] = None,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Turn a work list or a move history into a JSON instance."""
    inputs = list(filter(None, [instance, *reading.files]))
    check_outputs([out] if out else [], [".json"], inputs)
    check_outputs([out_travel] if out_travel else [], [".csv", ".xlsx"], inputs)
    source = reading.source(instance, trucks, history_only=out_travel is not None)
    if out_travel:
        from cpsched.files.sheets.writing import csv_bytes, workbook_bytes
        from cpsched.files.work.estimate_table import estimate_rows

        if source.estimate is None:
            raise InputError(f"{instance}: there are no quay moves to estimate from")
        rows = estimate_rows(source.estimate)
        write_bytes(
            out_travel, csv_bytes(rows) if out_travel.suffix.lower() == ".csv" else workbook_bytes({"Travel": rows})
        )
        notice(f"Wrote {out_travel}: correct it, and give it as --travel with the next work list.")
    if out or not out_travel:
        _store(source.instance, out)


def generate(
    cranes: Annotated[int, Option(metavar="N", help="Quay cranes.")] = 2,
    lifts: Annotated[int, Option(metavar="N", help="Lifts on each crane.")] = 10,
    trucks: Annotated[int, Option(metavar="N", help="The fleet.")] = 4,
    tandem_share: Annotated[float, Option(metavar="0..1", help="The share of lifts that are tandem.")] = 1.0,
    load_share: Annotated[float, Option(metavar="0..1", help="The share of lifts that load.")] = 0.5,
    seed: Seed = 0,
    yard_cranes: YardCranes = None,
    out: InstanceOut = None,
    json: Annotated[bool, Option("--json", help="Print the instance, also with --out.")] = False,
) -> None:
    """Make up an instance."""
    from cpsched.model import generating

    check_outputs([out] if out else [], [".json"])
    made = generating.generate(
        cranes=cranes,
        lifts=lifts,
        trucks=trucks,
        tandem_share=tandem_share,
        load_share=load_share,
        seed=seed,
        yard_cranes=yard_cranes,
    )
    _store(made, out)
    if json and out:
        _store(made, None)


def _store(instance: "Instance", out: Path | None) -> None:
    from cpsched.cli.files import print_json
    from cpsched.files.stored import instance_json, write_instance
    from cpsched.report.wording import size

    if out is None:
        print_json(instance_json(instance))
    else:
        write_instance(instance, out)
        notice(f"Wrote {out}: {size(instance)}")


def export(
    *,
    instance: AnyInstance = None,
    out: Annotated[list[Path], Option(metavar="FILE", help="MILP: .lp or .mps. CP-SAT: .pb or .pbtxt. Repeatable.")],
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Write the MILP or the CP-SAT model, for other solvers."""
    from cpsched.engine.flattening import flatten
    from cpsched_encodings.export import FORMATS

    check_outputs(out, FORMATS, filter(None, [instance, *reading.files]))
    problem = flatten(reading.read(instance, trucks))
    check_model_size(problem.containers)
    for path in out:
        write_bytes(path, FORMATS[path.suffix.lower()](problem))
        notice(f"Wrote {path}")
