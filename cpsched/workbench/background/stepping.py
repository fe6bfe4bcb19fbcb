"""The steps of a shift. One is first worked out and shown, and changes the shift file only when it is kept."""

import uuid

from cpsched.clock.showing import show_minute, show_time
from cpsched.errors import InputError, Interrupted
from cpsched.live.replan.replanning import Replan
from cpsched.live.replan.reports import PlannersStep
from cpsched.live.shift import plans
from cpsched.live.shift.file import ShiftFile
from cpsched.live.shift.opening import open_shift
from cpsched.report.briefing import Briefing
from cpsched.report.day.vessels import verdict
from cpsched.solver.options import Options
from cpsched.tasks import stepping
from cpsched.tasks.reading import read_further_list
from cpsched.workbench.background import orders
from cpsched.workbench.background.planning import WRITING
from cpsched.workbench.background.progress import Reporter
from cpsched.workbench.forms.reports import events_of
from cpsched.workbench.results.plans import PlanFolder
from cpsched.workbench.results.shifts import CHANGED, Preview, Shift, View
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import PROFILE
from cpsched.workbench.store.records import ConflictError, replacing, save

REMEMBERED_STEPS = 100


def begin(day: Day, _: orders.BeginShift, reporter: Reporter) -> None:
    shift = Shift(day)
    instance, result = PlanFolder(day.plan).read()
    shift.copy_settings()
    with ShiftFile(shift.path, create=True) as file:
        plans.begin(file, instance, result, {} if day.is_instance else {"profile": str(shift.reading.folder / PROFILE)})
        _show(shift, file, reporter)


def look(day: Day, _: orders.LookAtShift, reporter: Reporter) -> None:
    with open_shift((shift := Shift(day)).path, writing=False) as file:
        _show(shift, file, reporter)


def preview(day: Day, order: orders.PreviewStep, reporter: Reporter) -> None:
    shift = Shift(day)
    shift.copy_settings()
    with open_shift(shift.path, writing=False) as file:
        stamp = file.stamp
        step, taken = _taken(shift, file, reporter)
    situation = step.situation(taken, reporter.watcher)
    try:
        new = stepping.plan_the_rest(situation, Options(time_limit=order.seconds), reporter.watcher)
    except Interrupted as interrupted:
        new = interrupted.partial
    briefing = Briefing(new.instance, new.result)
    taken.warnings += step.warnings
    with replacing(shift.proposal.home) as folder:
        PlanFolder(folder).write_plan(briefing)
        save(folder / "preview.json", _preview(stamp, taken, new, briefing))


def _taken(shift: Shift, file: ShiftFile, reporter: Reporter) -> tuple[stepping.ShiftStep, PlannersStep]:
    reporter.say("Reading what has happened")
    step, draft = stepping.ShiftStep(file), shift.draft
    now = step.now(draft.at)
    if draft.list_file:
        path = shift.step / draft.list_file
        options = {} if path.suffix == ".json" else {"profile": shift.reading.folder / PROFILE}
        try:
            step.revise(
                read_further_list(path, options, False, step.under_way(now), reporter.watcher), draft.may_cancel
            )
        except InputError as error:
            raise InputError(str(error).replace(str(path), draft.list_name)) from None
    return step, step.take(now, events_of(draft.reports))


def _preview(stamp: str, taken: PlannersStep, new: Replan, briefing: Briefing) -> Preview:
    clock, old = new.instance.clock, new.carry_on
    ends = [
        [own.vessel, show_minute(clock, old.finishes[own.vessel]), show_minute(clock, own.end), own.verdict]
        for own in briefing.vessels
    ]
    whole = ["All work", show_minute(clock, old.makespan), show_minute(clock, new.result.score.makespan), "–"]
    return Preview(
        id=uuid.uuid4().hex,
        stamp=stamp,
        at=show_time(clock, taken.at),
        echoes=taken.echoes,
        warnings=[*taken.warnings, *new.result.notes],
        verdict=verdict(briefing.vessels) if new.instance.container_count else "Every lift has started by then.",
        is_late=bool(briefing.late_vessels),
        ends=[*ends, whole] if new.instance.container_count else [],
        changed=[[truck, was or "none", now or "none"] for truck, (was, now) in new.changed.items()],
    )


def keep(day: Day, _: orders.KeepStep, reporter: Reporter) -> None:
    """The plan that was shown is the one that is kept. A server does not wait, so its shift is planned once more."""
    shift = Shift(day)
    with open_shift(shift.path, writing=True) as file:
        step, taken = _taken(shift, file, reporter)
        if (shown := shift.preview) and shown.stamp == file.stamp:
            instance, result = shift.proposal.read()
        elif step.is_served:
            new = stepping.plan_the_rest(step.situation(taken, reporter.watcher), plans.QUICK, reporter.watcher)
            instance, result = new.instance, new.result
        else:
            raise ConflictError(f"{CHANGED} See what changes once more.")
        step.keep(taken, instance, result, reporter.watcher)
        shift.drop_step()
        _show(shift, file, reporter, taken.echoes or ["Nothing was reported, and the rest was planned again."])


def undo(day: Day, order: orders.UndoStep, reporter: Reporter) -> None:
    with open_shift((shift := Shift(day)).path, writing=True) as file:
        if file.stamp != order.stamp:
            raise ConflictError(f"{CHANGED} Reload the page.")
        stepping.undo(file, reporter.watcher)
        _show(shift, file, reporter)


def _show(shift: Shift, file: ShiftFile, reporter: Reporter, echoes: list[str] | None = None) -> None:
    reporter.say(WRITING)
    stamp, standing = file.stamp, plans.standing(file)
    rest, state = standing.instance, standing.state
    shift.plan.write_all(Briefing(rest, standing.result), stamp)
    names = {
        "trucks": list(state.trucks),
        "cranes": [crane.id for crane in rest.cranes],
        "zones": [zone.id for zone in rest.zones],
        "vessels": [vessel.id for vessel in rest.vessels],
        "locations": list(rest.locations),
    }
    earlier = list(old.echoes.items())[-REMEMBERED_STEPS:] if (old := shift.view) else []
    told = dict(earlier) | ({stamp: echoes} if echoes else {})
    shift.set_view(View(stamp, show_time(rest.clock, state.now), standing.last_step > 1, names, told))
