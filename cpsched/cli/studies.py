"""What the commands that run many solves share."""

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli.command import notice, release_notices
from cpsched.cli.options import BEGAN, Budget, Output
from cpsched.errors import Interrupted, counted
from cpsched.solver.options import ORDINARY_NOISE, Options
from cpsched.tasks.watching import Watcher

if TYPE_CHECKING:
    import pandas as pd

    from cpsched.files.history.jobs import History
    from cpsched.files.work.call import Source
    from cpsched.model.instance import Instance
    from cpsched.studies.day.runs import Trials
    from cpsched.studies.history.model import Model


# By study that simulates, what its progress counts
JOBS = dict.fromkeys(("simulate", "forecast", "shifts"), "simulations") | dict.fromkeys(("replay", "pairs"), "steps")
METHODS_HELP = (
    "Those of solve; also with a hint or without a stage, as in cp:none and auto:no-rematch; or module.function."
)


@dataclass
class TrialOptions:
    """Running a day under the dispatcher"""

    noise: Annotated[float, Option(metavar="SHARE", help="By how much each time varies.")] = ORDINARY_NOISE
    dispatch_work: Annotated[
        float | None, Option(metavar="UNITS", help="For each decision. Default: by the day's size.")
    ] = None
    stay_on: Annotated[int, Option(metavar="MINUTES", help="The last shift may work so long past its end.")] = 0
    revise: Annotated[bool, Option("--revise", help="As for serve.")] = False
    in_sequence: Annotated[bool, Option("--in-sequence", help="As for serve.")] = False
    window: Annotated[int | None, Option(metavar="N", help="As for serve.")] = None

    def checked(self, time_limit: float, seed: int, workers: int | None) -> "Trials":
        """The time that starting and reading took is part of the limit."""
        from joblib import cpu_count

        from cpsched.live.dispatch.rules import TerminalRules
        from cpsched.studies.day.runs import Trials

        rules = TerminalRules(self.revise, self.in_sequence, self.window)
        workers = cpu_count() if workers is None else workers
        trials = Trials(self.noise, self.dispatch_work, time_limit, workers, seed, rules, self.stay_on)
        return replace(trials, seconds=max(time_limit - (time.monotonic() - BEGAN), time_limit / 2))


def watching(task: Callable[[Watcher], "pd.DataFrame"]) -> Callable[..., "pd.DataFrame"]:
    """A task in the form of a study."""
    return lambda progress: task(Watcher(notice, on_runs=progress))


def effort_text(options: Options, runs: int) -> str:
    return f"{counted(runs, 'run')} of {options.budget:g} {'s' if options.work_limit is None else 'work units'} each"


def study_subject(instance: "Instance", budget: Budget, runs: int, fleet: bool = True) -> str:
    from cpsched.report.wording import size

    work = size(instance) if fleet else size(instance).rpartition(",")[0]
    return f"{instance.name}: {work}; {effort_text(budget.checked, runs)}"


def _parts_for(study: str, calls: Sequence["Instance"]) -> Collection[str]:
    from cpsched.solver.warmup import PARTS, for_studying

    solving = set[str]().union(*map(for_studying, calls))
    if study not in JOBS:
        return solving or set(PARTS)
    from cpsched.live.dispatch.warmup import FOR_DISPATCHING
    from cpsched.live.simulation.warmup import FOR_FORECASTING, FOR_REPLAYING

    needs = {"simulate": FOR_DISPATCHING | solving, "replay": FOR_REPLAYING, "pairs": FOR_REPLAYING | solving}
    return needs.get(study, FOR_FORECASTING)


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

    def present(table: "pd.DataFrame") -> None:
        show = (lambda: print_json(study_json(table))) if output.json else partial(show_study, subject, table)
        deliver(output.paths if len(table) else [], partial(write_study, study, subject, table), show)

    is_compiled = False

    def tally(done: int, total: int) -> None:
        nonlocal is_compiled
        release_notices()
        if not is_compiled:  # here, so that bad options are refused first
            is_compiled = True
            compile_with_progress(_parts_for(study, calls))
        show_tally(done, total)

    try:
        with study_progress(JOBS.get(study, "solves"), seconds_each) as show_tally:
            table = work(progress=tally)
    except Interrupted as interrupted:
        present(interrupted.partial)
        raise
    present(table)


def replay_study(source: "Source", other: "History | None", seed: int, sizes: Sequence[int], output: Output) -> "Model":
    """For `replay` and `fleet`, which give one answer for one shift."""
    from cpsched.report.wording import size
    from cpsched.studies.history.replay import replay

    models = []

    def work(progress: Callable[[int, int], object]) -> "pd.DataFrame":
        assert source.history
        table, model = replay(source.history, other, source.settings, seed, sizes, progress)
        models.append(model)
        return table

    work_done = size(source.instance).rpartition(",")[0]
    run_study("replay", f"{source.instance.name}: {work_done}", work, output, None, [source.instance])
    return models[0]
