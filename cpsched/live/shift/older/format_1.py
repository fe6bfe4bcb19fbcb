"""Shift files of format 1."""

from contextlib import suppress

import msgspec
from msgspec.structs import replace

from cpsched.errors import InputError
from cpsched.files.stored import StoredPlan, instance_from
from cpsched.live.shift.file import ADDED_IN_FORMAT_2, PLAN, ShiftFile, Step
from cpsched.live.shift.journal import ShiftJournal
from cpsched.live.shift.older.format_3 import without_container
from cpsched.live.shift.older.plans import truck_of, with_real_trucks
from cpsched.live.state import events
from cpsched.live.state.apply import apply, apply_request
from cpsched.live.state.call import CallState
from cpsched.live.state.work import Work
from cpsched.model.parts import Crane
from cpsched.model.schema import conform


def to_format_2(file: ShiftFile) -> None:
    """Format 1 had no state: a planner's step stored what remained, and the server began anew from that."""
    journal, steps, state = ShiftJournal(file), file.steps("1"), CallState.of(file.instance)
    for statement in ADDED_IN_FORMAT_2:
        file.db.execute(statement)
    started, splits = dict[str, int](), set[str]()
    for step, following in zip(steps, [*steps[1:], None], strict=False):
        splits |= {event["container"] for event in step.events if event["type"] == "split"}
        if step.kind == PLAN:
            state = _after_plan(step, state.work, splits)
            started = {crane.id: own.turn for crane, own in zip(state.work.cranes, state.cranes, strict=True)}
        else:
            _go_through(state := state.copy(), step, started)
            journal.add_to_feed(
                step.number, ({"type": "order", **o, "time": state.now} for o in step.outcome["orders"])
            )
        if step.kind == PLAN or following is None or following.kind == PLAN:
            journal.add_snapshot(step.number, state, lasting=True)


def _after_plan(step: Step, before: Work, splits: set[str]) -> CallState:
    rest, cranes = instance_from(step.outcome["rest"]), msgspec.convert(step.outcome["work"], list[Crane])
    state = CallState.of(with_real_trucks(rest, conform(step.outcome["plan"], StoredPlan).plan)[0])
    gone = (before.cancelled | before.where.keys()) - Work(cranes).where.keys()
    state.work, state.now = Work(cranes, gone, splits), step.outcome["at"]
    state.cranes = [replace(own, turn=turn) for own, turn in zip(state.cranes, step.outcome["started"], strict=True)]
    return state


def _go_through(state: CallState, request: Step, started: dict[str, int]) -> None:
    for event in events.parse_events(map(without_container, request.events)):
        if isinstance(event, events.Done):  # it counted from the planner's last step
            event = replace(event, lifts=event.lifts + started.get(event.crane, 0))
        if (name := getattr(event, "truck", None)) and name not in state.trucks:
            event = replace(event, truck=truck_of(name))
        try:
            apply_request(state, {0: event})
        except InputError:  # such as a time with an offset that the call cannot read
            with suppress(InputError):
                apply(state, event, state.now)
    for order in request.outcome["orders"]:
        name = order["truck"] if order["truck"] in state.trucks else truck_of(order["truck"])
        apply(state, events.Decision(name, order["container"], order["reason"]), state.now)
    state.outbox = ()
