"""A planner's steps in a shift file. Each holds what then remained and its plan, so the last one suffices."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from cpsched.engine.checking import check
from cpsched.errors import InputError
from cpsched.files.stored import StoredPlan, instance_from, instance_json, plan_document
from cpsched.live.replan.reports import Past
from cpsched.live.shift.file import PLAN, Shift, Step
from cpsched.live.shift.served import restored
from cpsched.live.state.call import FOR_GOOD, Picture
from cpsched.live.state.events import Event
from cpsched.live.state.work import Work
from cpsched.model.instance import Instance
from cpsched.model.parts import Crane, Truck, labelled
from cpsched.model.plan import Result
from cpsched.model.schema import conform
from cpsched.solver.solving import solve


class Standing(NamedTuple):
    """Where a shift stands."""

    instance: Instance  # what remains
    result: Result
    past: Past
    at: int


def record(shift: Shift, standing: Standing, events: Sequence[Event] = ()) -> None:
    outcome = {
        "at": standing.at,
        "rest": msgspec.Raw(instance_json(standing.instance)),
        "plan": plan_document(standing.result),
        "work": standing.past.work.cranes,
        "started": standing.past.started,
    }
    shift.add(PLAN, events, outcome)


def standing(shift: Shift) -> Standing:
    step = shift.last_plan()
    if step and next(shift.requests_since(step), None) is None:
        return _stored(step)
    return _served(restored(shift, 0, 0).picture, _stored(step).past if step else None)


def earlier_splits(shift: Shift) -> list[str]:
    steps = shift.steps("CAST(events AS TEXT) LIKE ?", '%"split"%')
    return [event["container"] for step in steps for event in step.events if event["type"] == "split"]


def undo(shift: Shift) -> None:
    steps = list(shift.steps("1 ORDER BY number DESC LIMIT 2"))
    if len(steps) < 2:
        raise InputError(f"{shift.path}: there is no re-plan to take back")
    if steps[0].kind != PLAN:
        raise InputError(f"{shift.path}: the last step is the live dispatcher's, whose orders cannot be taken back")
    with shift.writing():
        shift.remove(steps[0])


def _stored(step: Step) -> Standing:
    outcome: dict[str, Any] = step.outcome
    instance, plan = instance_from(outcome["rest"]), conform(outcome["plan"], StoredPlan)
    past = Past(Work.of(msgspec.convert(outcome["work"], tuple[Crane, ...])), outcome["started"])
    return Standing(instance, plan.result(instance, check(instance, plan.plan)), past, outcome["at"])


def _served(picture: Picture, before: Past | None) -> Standing:
    """What the live dispatcher leaves, with its orders as pins and a quick plan for the rest."""
    cranes, whole, started = [], [], []
    for c, (crane, state) in enumerate(zip(picture.work.cranes, picture.cranes, strict=True)):
        earlier, rest = before.work.cranes[c].lifts[: before.started[c]] if before else (), crane.lifts[state.turn :]
        ready = max(state.ready, state.stopped_until, picture.now)
        cranes.append(replace(crane, lifts=labelled(rest, [str(lift.id) for lift in rest]), available=ready))
        whole.append(replace(crane, lifts=earlier + crane.lifts))
        started.append(len(earlier) + state.turn)
    instance = picture.instance.replace(cranes=cranes, trucks=[_truck(picture, name) for name in picture.trucks])
    return Standing(
        instance, solve(instance, method="search", work_limit=0.2), Past(Work.of(tuple(whole)), started), picture.now
    )


def _truck(picture: Picture, name: str) -> Truck:
    state = picture.trucks[name]
    pinned = tuple(box for box in picture.opening(name) if not picture.is_lifted(box))
    place, free = state.place, max(state.since, picture.now)
    if state.job in pinned:
        free = state.ordered
    elif state.job:
        pickup, place = picture.work.ends(state.job)
        stacking = picture.drive(pickup, place) + picture.work.container(state.job).yard_time
        free = max(state.since + stacking * (picture.work.lift(state.job).kind == "discharge"), picture.now)
    back = state.back_at(max(free, picture.now))
    return Truck(name, place, free if pinned or back >= FOR_GOOD else back, pinned, state.retiring or back >= FOR_GOOD)
