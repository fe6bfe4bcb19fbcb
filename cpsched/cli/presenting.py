"""Run a solve with its progress, and present plans and instances."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Option

from cpsched.cli.command import notice
from cpsched.cli.options import Output
from cpsched.errors import Interrupted
from cpsched.model.plan import Progress, Result
from cpsched.solver.options import Options

if TYPE_CHECKING:
    from cpsched.model.instance import Instance

T = TypeVar("T")


InstanceOut = Annotated[Path | None, Option("--out", metavar="FILE.json", help="Default: standard output.")]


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
    instance: "Instance",
    output: Output,
    result: Result,
    noise: float | None = None,
    jobs: bool = False,
    worth: bool = False,
) -> None:
    from cpsched.cli.files import deliver, print_plan
    from cpsched.cli.screen import show_result
    from cpsched.report.briefing import Briefing
    from cpsched.report.choices import find_worth
    from cpsched.report.writing import write_briefing

    if noise is not None:
        from cpsched.studies.likely_finish import with_likely_finish

        result = with_likely_finish(instance, result, noise)
    briefing = Briefing(instance, result, find_worth(instance) if worth else ())
    if worth and not briefing.worth:
        notice("Warning: --worth has no effect, since the call has no choice of blocks or places")
    show = partial(print_plan, briefing, jobs) if output.json else partial(show_result, briefing, output.paths)
    deliver(output.paths, partial(write_briefing, briefing), show)


def store_instance(instance: "Instance", out: Path | None) -> None:
    from cpsched.cli.files import print_json
    from cpsched.files.stored import instance_json, write_instance
    from cpsched.report.wording import size

    if out is None:
        print_json(instance_json(instance))
    else:
        write_instance(instance, out)
        notice(f"Wrote {out}: {size(instance)}")
