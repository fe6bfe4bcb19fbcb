"""The steps of a shift. One is first worked out and shown, and changes the shift file only when it is kept."""

import uuid

from cpsched.clock.showing import show_minute
from cpsched.errors import InputError, Interrupted
from cpsched.live.replan.replanning import Replan
from cpsched.live.replan.reports import PlannersStep
from cpsched.live.shift import plans
from cpsched.live.shift.file import ShiftFile
from cpsched.live.shift.opening import open_shift
from cpsched.live.state.past import past_of
from cpsched.report.briefing import Briefing
from cpsched.report.timeline.day import as_planned
from cpsched.solver.options import Options
from cpsched.tasks import stepping
from cpsched.tasks.reading import read_further_list
from cpsched.workbench.background import orders
from cpsched.workbench.background.planning import WRITING
from cpsched.workbench.background.progress import Reporter
from cpsched.workbench.forms.reports import events_of
from cpsched.workbench.results.plans import PlanFolder, Summary
from cpsched.workbench.results.shifts import CHANGED, Draft, Preview, Shift, View
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import PROFILE
from cpsched.workbench.store.records import ConflictError, replacing, save

REMEMBERED_STEPS = 100


def begin(day: Day, _: orders.BeginShift, reporter: Reporter) -> None:
    """The shift is there whole, or not at all."""
    plan = PlanFolder(day.plan)
    briefing, first = plan.briefing(), plan.summary
    options: dict[str, object] = {} if day.is_instance else {"profile": str(Shift(day).reading.folder / PROFILE)}
    with replacing(day.shift) as folder:
        (shift := Shift(day, folder)).copy_settings()
        with ShiftFile(shift.path, create=True) as file:
            plans.begin(file, briefing.instance, briefing.result, options, briefing.roster)
            _show(shift, file, reporter, first)


def look(day: Day, _: orders.LookAtShift, reporter: Reporter) -> None:
    with open_shift((shift := Shift(day)).path, writing=False) as file:
        _show(shift, file, reporter)


def preview(day: Day, order: orders.PreviewStep, reporter: Reporter) -> None:
    shift = Shift(day)
    shift.copy_settings()
    with open_shift(shift.path, writing=False) as file:
        stamp, draft = file.stamp, shift.stored_draft
        step, taken = _taken(shift, draft, file, reporter)
    situation = step.situation(taken, reporter.watcher)
    try:
        new = stepping.plan_the_rest(situation, Options(time_limit=order.seconds), reporter.watcher)
    except Interrupted as interrupted:
        new = interrupted.partial
    briefing = Briefing(new.instance, new.result, roster=step.roster, past=past_of(taken.state))
    taken.warnings += step.warnings
    with replacing(shift.proposal.home) as folder:
        PlanFolder(folder).write_plan(briefing)
        save(folder / "preview.json", _preview(stamp, draft, taken, new, briefing))


def _taken(shift: Shift, draft: Draft, file: ShiftFile, reporter: Reporter) -> tuple[stepping.ShiftStep, PlannersStep]:
    reporter.say("Reading what has happened")
    step = stepping.ShiftStep(file, draft.id)
    now = step.now(draft.at)
    if draft.list_file:
        path = shift.step / draft.list_file
        options = {"profile": shift.reading.folder / PROFILE, "corrections": draft.corrections}
        try:
            revision = read_further_list(
                path, {} if path.suffix == ".json" else options, False, step.under_way(now), reporter.watcher
            )
        except InputError as error:
            shift.set_faults(draft, error if str(error).startswith(str(path)) else None)
            if shift.newer_list(draft) and error.rows:
                raise InputError(
                    f"{draft.list_name} has rows with faults. Mend them below, or leave them out."
                ) from None
            raise InputError(shift.reading.with_users_names(str(error)).replace(str(path), draft.list_name)) from None
        shift.set_faults(draft, None)
        step.revise(revision, draft.may_cancel)
    return step, step.take(now, events_of(draft.reports))


def _preview(stamp: str, draft: Draft, taken: PlannersStep, new: Replan, briefing: Briefing) -> Preview:
    clock, old, timeline = new.instance.clock, new.carry_on, as_planned(briefing)
    ends = [(own.vessel, old.finishes[own.vessel], own.end) for own in briefing.vessels if not own.is_over]
    ends += [("All work", old.makespan, briefing.end)] if new.instance.container_count else []
    return Preview(
        id=uuid.uuid4().hex,
        stamp=stamp,
        draft=draft.id,
        at=show_minute(clock, taken.at),
        echoes=taken.echoes,
        warnings=[*taken.warnings, *new.result.notes],
        verdict=timeline.verdict,
        tone=timeline.tone,
        vessels=timeline.vessels,
        ends=[[name, show_minute(clock, before), show_minute(clock, after)] for name, before, after in ends],
        changed=[[truck, was or "none", now or "none"] for truck, (was, now) in new.changed.items()],
    )


def keep(day: Day, order: orders.KeepStep, reporter: Reporter) -> None:
    """The plan that was shown is the one that is kept. A server does not wait, so its shift is planned once more."""
    shift = Shift(day)
    with open_shift(shift.path, writing=True) as file:
        draft, shown = shift.stored_draft, shift.stored_preview
        if not shown or {draft.id, shown.draft} != {order.draft} or plans.last_token(file) == draft.id:
            raise ConflictError("The report has changed since it was shown. See what changes once more.")
        step, taken = _taken(shift, draft, file, reporter)
        if shown.stamp == file.stamp:
            instance, result = shift.proposal.read()
        elif step.is_served:
            new = stepping.plan_the_rest(step.situation(taken, reporter.watcher), plans.QUICK, reporter.watcher)
            instance, result = new.instance, new.result
        else:
            raise ConflictError(f"{CHANGED} See what changes once more.")
        step.keep(taken, instance, result, reporter.watcher)
        _show(shift, file, reporter)


def undo(day: Day, order: orders.UndoStep, reporter: Reporter) -> None:
    with open_shift((shift := Shift(day)).path, writing=True) as file:
        if file.stamp != order.stamp:
            raise ConflictError(CHANGED)
        stepping.undo(file, reporter.watcher)
        _show(shift, file, reporter)


def _show(shift: Shift, file: ShiftFile, reporter: Reporter, first: Summary | None = None) -> None:
    """Bring what the pages show up to date, and tidy up after a step that has been stored."""
    reporter.say(WRITING)
    stamp, standing = file.stamp, plans.standing(file)
    rest, state, old = standing.instance, standing.state, shift.view
    shift.plan.write_all(Briefing(rest, standing.result, roster=file.roster, past=past_of(state)), stamp)
    names = {
        "trucks": list(state.trucks),
        "cranes": [crane.id for crane in rest.cranes],
        "zones": [zone.id for zone in rest.zones],
        "vessels": list(state.vessels),
        "locations": list(rest.locations),
        "blocks": state.layout.blocks,
    }
    told = dict(list(old.echoes.items())[-REMEMBERED_STEPS:]) if old else {}
    token = plans.last_token(file)
    if is_taken := bool((shown := shift.stored_preview) and shown.draft == token):
        told[stamp] = (shown and shown.echoes) or ["Nothing was reported, and the rest was planned again."]
    last = standing.last_plan
    has_steps = bool(last and last.number == standing.last_step > 1)
    shift.set_view(View(stamp, show_minute(rest.clock, state.now), has_steps, names, told, old.first if old else first))
    if is_taken and shift.stored_draft.id == token:
        shift.drop_step()
