"""A planner's steps in a shift file: where the shift stands, a new plan, and taking one back."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import msgspec

from cpsched.clock.wall import Warn, When
from cpsched.clock.written import DAY
from cpsched.engine.checking import check
from cpsched.errors import InputError, blaming
from cpsched.files.stored import StoredPlan, instance_from, instance_json, plan_document
from cpsched.live.replan.replanning import Situation
from cpsched.live.replan.reports import PlannersStep
from cpsched.live.shift.archive import file_at
from cpsched.live.shift.file import PLAN, ShiftError, ShiftFile, Step
from cpsched.live.shift.journal import ShiftJournal
from cpsched.live.shift.opening import open_shift
from cpsched.live.state.call import CallState
from cpsched.live.state.remainder.timetable import Timetable
from cpsched.live.state.timing import within_call
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Result
from cpsched.model.schema import conform
from cpsched.solver.options import Options

QUICK = Options("search", work_limit=0.2, workers=1)  # the same state always gives the same plan


class Standing(NamedTuple):
    """Where a shift stands."""

    state: CallState
    instance: Instance  # what remains
    result: Result
    is_planned: bool  # whether that is a planner's plan, with no request since
    last_plan: Step | None
    last_step: int


def standing(file: ShiftFile) -> Standing:
    """After the live dispatcher's steps, its orders are pins, and the rest has a quick plan."""
    with file.transaction():
        state, step, last = ShiftJournal(file).state(), _last_plan(file), _last_step(file)
    old = None
    if step:
        with file.decoding():
            instance, stored = instance_from(step.outcome["rest"]), conform(step.outcome["plan"], StoredPlan)
            result = stored.result(instance, check(instance, stored.plan))
            if step.number == last and not step.outcome.get("overtaken"):
                return Standing(state, instance, result, True, step, last)
            old = Timetable(instance, result.plan)
    try:
        situation = Situation(state, old)
    except InputError:  # a re-plan that brings trucks in must still be possible
        hopeful = state.copy()
        for name in state.trucks:
            hopeful.set_truck(name, out=(), down=None, retiring=False)
        situation = Situation(hopeful, old, ["The trucks that stay cannot do this work, so the plan has them all."])
    quick = situation.solve(QUICK, None)
    return Standing(state, quick.instance, quick.result, False, step, last)


def standing_at(file: ShiftFile, when: When, warn: Warn) -> Standing:
    """Where a shift stood at a past moment, which may lie in its archive. A time of day is the latest such."""
    state = ShiftJournal(file).state()
    clock, now = state.clock, state.now
    with blaming("`at`"):
        time = within_call(clock, when, clock.nearest(clock.read(when, warn), max(now - DAY + 1, 0), now))
    with open_shift(file_at(file, time) or file.path, writing=False) as past:
        past.work_on_a_copy()
        ShiftJournal(past).go_back(time)
        return standing(past)


def begin(
    file: ShiftFile, instance: Instance, result: Result, options: dict[str, object], roster: Sequence[Truck] = ()
) -> None:
    with file.transaction(writing=True):
        file.begin(instance, options, roster)
        _add(file, CallState.of(file.instance), [], instance, result, {})


def record(
    file: ShiftFile,
    before: Standing,
    step: PlannersStep,
    again: Callable[[CallState], PlannersStep],
    instance: Instance,
    result: Result,
    token: str = "",
) -> bool:
    """Return whether a server took requests during the solve. Then the events are applied `again`, after those.

    By its `token`, a caller that was cut off can tell whether the step was stored.
    """
    with file.transaction(writing=True):
        if _last_plan(file) != before.last_plan:
            raise ShiftError(
                f"{file.name}: another re-plan has changed this shift meanwhile; look at it, and try again"
            )
        if overtaken := _last_step(file) != before.last_step:
            step = again(ShiftJournal(file).state())
        _add(
            file, step.state, step.events, instance, result, {"is_replan": True, "overtaken": overtaken, "token": token}
        )
    return overtaken


def last_token(file: ShiftFile) -> str:
    token = "json_extract(CAST(outcome AS TEXT), '$.token')"
    return file.one(f"SELECT {token} FROM steps WHERE kind = 'plan' ORDER BY number DESC LIMIT 1") or ""


def undo(file: ShiftFile) -> None:
    with file.transaction(writing=True):
        steps = file.steps("1 ORDER BY number DESC LIMIT 2")
        if steps and steps[0].kind != PLAN:
            raise InputError(f"{file.name}: the last step is the live dispatcher's, whose orders cannot be taken back")
        if len(steps) < 2 and not (steps and steps[0].number == 1 and steps[0].outcome.get("is_replan")):
            raise InputError(f"{file.name}: there is no re-plan to take back")
        if file.is_served() and file.one("SELECT 1 FROM feed WHERE step = ?", steps[0].number):
            raise InputError(f"{file.name}: drivers may have been told of that re-plan; make a new one in its place")
        ShiftJournal(file).drop_steps_after(steps[0].number - 1)


def _add(
    file: ShiftFile, state: CallState, events: object, instance: Instance, result: Result, marks: dict[str, object]
) -> None:
    outcome = {"at": state.now, "rest": msgspec.Raw(instance_json(instance)), "plan": plan_document(result)}
    step = file.add(PLAN, events, outcome | marks)
    journal = ShiftJournal(file)
    journal.mark(step, state)
    journal.add_snapshot(step, state, lasting=True)
    journal.add_to_feed(step, state.news)


def _last_plan(file: ShiftFile) -> Step | None:
    return next(iter(file.steps("kind = 'plan' ORDER BY number DESC LIMIT 1")), None)


def _last_step(file: ShiftFile) -> int:
    return file.one("SELECT max(number) FROM steps") or 0
