"""Plan a day, and answer the questions about it. Stop keeps what there is by then."""

from functools import partial

from joblib import cpu_count
from msgspec.structs import replace

from cpsched.errors import InputError, Interrupted
from cpsched.files.day.roster_table import roster_table
from cpsched.files.work.call import Source
from cpsched.model.instance import clock_fields
from cpsched.model.shifts import roster_ends
from cpsched.report.causes import Analysis
from cpsched.solver.options import ORDINARY_NOISE, Options
from cpsched.studies.day.runs import Trials
from cpsched.tasks.asking import forecast_day, size_day
from cpsched.tasks.changes import try_change, what_if_effort
from cpsched.tasks.planning import Wanted, plan_day
from cpsched.workbench.background import orders
from cpsched.workbench.background.progress import Reporter
from cpsched.workbench.forms.what_ifs import apply_all
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.results.plans import PlanFolder
from cpsched.workbench.results.what_ifs import Figures, WhatIf, WhatIfs
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import Inputs

WRITING = "Writing the lists and the sheets"


def _read(day: Day, reporter: Reporter) -> tuple[Source, str]:
    """And the revision that was read."""
    reporter.say("Reading the day")
    with day.snapshot() as inputs:
        return inputs.read(reporter.watcher), inputs.revision


def plan(day: Day, order: orders.PlanDay, reporter: Reporter) -> None:
    """If the day is unchanged, the search goes on from its last plan."""
    source, revision = _read(day, reporter)
    folder, wanted, was_stopped = PlanFolder(day.plan), Wanted(), False
    hint = folder.read()[1].plan if (old := folder.summary) and old.source == revision else None
    options = Options(time_limit=max(order.seconds - wanted.seconds(source.instance), order.seconds / 2), hint=hint)
    reporter.watcher.on_best = partial(reporter.show_best, source.instance)
    try:
        briefing = plan_day(source.instance, options, wanted, reporter.watcher, source.roster)
    except Interrupted as interrupted:
        briefing, was_stopped = interrupted.partial, True
    reporter.say(WRITING)
    folder.write_all(briefing, revision, was_stopped)


def forecast(day: Day, order: orders.Forecast, reporter: Reporter) -> None:
    source, revision = _read(day, reporter)
    try:
        table = forecast_day(source.instance, _trials(order.seconds), None, reporter.watcher)
    except Interrupted as interrupted:
        if (table := interrupted.partial).empty:
            raise
    AnswerFolder(day.forecast).write("forecast", source.instance, revision, table)


def size_shifts(day: Day, order: orders.SizeShifts, reporter: Reporter) -> None:
    source, revision = _read(day, reporter)
    table, roster = size_day(source.instance, source.roster, order.confidence, _trials(order.seconds), reporter.watcher)
    proposed = {"Roster": roster_table(roster, source.instance.clock)} if roster else {}
    AnswerFolder(day.sizing).write("shifts", source.instance, revision, table, proposed)


def _trials(seconds: int) -> Trials:
    return Trials(ORDINARY_NOISE, None, seconds, cpu_count())


def try_what_ifs(day: Day, _: orders.TryWhatIfs, reporter: Reporter) -> None:
    """Also those that are added meanwhile."""
    what_ifs, done = WhatIfs(day), 0
    while untried := what_ifs.untried(day.revision):
        case = untried[0]
        reporter.say(case.title, done / (done + len(untried)))
        with day.snapshot() as inputs:
            what_ifs.update(_tried(case, inputs, reporter))
        done += 1


def _tried(case: WhatIf, inputs: Inputs, reporter: Reporter) -> WhatIf:
    revision = inputs.revision
    try:
        said = apply_all(case.changes, inputs)
        changed = inputs.read(reporter.watcher).instance
        result = try_change(changed, what_if_effort(changed.container_count), reporter.watcher)
    except InputError as error:
        return replace(case, revision=revision, figures=None, error=str(error))
    found, score = Analysis(changed, result), result.score
    figures = Figures(
        **clock_fields(changed.clock),
        vessels=found.vessels,
        end=score.makespan,
        moves_per_hour=found.moves_per_hour,
        overtime=score.overtime,
        empty=score.empty,
        objective=score.objective,
        roster_ends=roster_ends(changed.trucks),
    )
    return WhatIf(case.number, case.changes, said, revision, figures)
