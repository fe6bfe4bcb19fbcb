"""What the commands that run many solves share."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli.command import release_notices
from cpsched.cli.options import Budget, Output
from cpsched.errors import Interrupted
from cpsched.solver.options import Options

if TYPE_CHECKING:
    import pandas as pd

    from cpsched.model.instance import Instance


METHODS_HELP = "Those of solve; also with a hint or without a stage, as in cp:none and auto:no-rematch."


Sizes = Annotated[str, Option(metavar="SIZES", help="Fleet sizes: a range such as 4-14, or a list such as 4,11.")]


def effort_text(options: Options, runs: int) -> str:
    from cpsched.report.wording import counted

    return f"{counted(runs, 'run')} of {options.budget:g} {'s' if options.work_limit is None else 'work units'} each"


def study_subject(instance: "Instance", budget: Budget, runs: int, fleet: bool = True) -> str:
    from cpsched.report.wording import size

    work = size(instance) if fleet else size(instance).rpartition(",")[0]
    return f"{instance.name}: {work}; {effort_text(budget.checked, runs)}"


def run_study(
    study: str,
    subject: str,
    work: Callable[..., "pd.DataFrame"],
    output: Output,
    seconds_each: float | None,
    calls: Sequence["Instance"],
) -> None:
    """Run a study, and present its table: after Ctrl-C, the finished rows. With no `calls`, it may need any kernel."""
    from cpsched.cli.files import deliver, print_json
    from cpsched.cli.progress import compile_with_progress, study_progress
    from cpsched.cli.screen import show_study
    from cpsched.report.writing import study_json, write_study
    from cpsched.solver.warmup import PARTS, for_studying

    def present(table: "pd.DataFrame") -> None:
        show = (lambda: print_json(study_json(table))) if output.json else partial(show_study, subject, table)
        deliver(output.paths if len(table) else [], partial(write_study, study, subject, table), show)

    def tally(done: int, total: int) -> None:
        release_notices()
        if done == 0:  # here, so that bad options are refused first
            compile_with_progress(set().union(*map(for_studying, calls)) or PARTS)
        show_tally(done, total)

    try:
        with study_progress("simulations" if study in ("simulate", "replay") else "solves", seconds_each) as show_tally:
            table = work(progress=tally)
    except Interrupted as interrupted:
        present(interrupted.partial)
        raise
    present(table)
