"""What needs a person, and what that person can do."""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.errors import SHOWN
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.rules import can_go_on
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.clock import REMEMBERED
from cpsched.live.state.lifts import STANDING

KINDS = (
    "truck_overdue", "crane_overdue", "load_stranded", "lift_passed_over", "fleet_short", "clock", "forecasts",
    "shift_file",
)  # fmt: skip
STUCK = "The trucks that are left cannot go on: bring one in, or free one that waits."


class Alert(NamedTuple):
    kind: str
    subject: str  # the truck, crane or zone, or "" for the whole call
    since: int  # it may lie ahead: see `coming_alerts`
    text: str


def coming_alerts(state: CallState, positions: Positions) -> Iterator[Alert]:
    """Those that hold now, and those that will unless a report comes first."""
    yield from _of_trucks(state, positions)
    yield from _of_cranes(state, positions)
    for truck, (first, last) in state.clock.wrong.items():
        if state.now - last < REMEMBERED:
            whose = f"{truck}'s reports are stamped ahead" if truck else "The terminal's clock was ahead"
            yield Alert("clock", truck, min(first, state.now), f"{whose}. Have that clock set.")
    if (since := state.measured.distrusted_since) is not None:
        text = (
            "Most lifts have started far from their forecasts, so no truck is held back for now. "
            "Check the drive and yard times in the instance."
        )
        yield Alert("forecasts", "", min(since, state.now), text)
    if not can_go_on(state):
        yield Alert("fleet_short", "", state.now, STUCK)


def _of_trucks(state: CallState, positions: Positions) -> Iterator[Alert]:
    for name, truck in state.trucks.items():
        if truck.down is not None and truck.job:
            text = (
                f"{name} is down with {truck.job} on board. Have the box moved to another truck and report that "
                "(holding), or put its lift off."
            )
            yield Alert("load_stranded", name, min(truck.down, state.now), text)
        elif (since := positions.trucks[name].overdue_at) < float("inf"):
            doing = f", and was last {truck.phase.value} for {truck.job}" if truck.job else ""
            text = (
                f"{name} has not reported when it should have{doing}. Call the driver, "
                "and report a breakdown if it is one."
            )
            yield Alert("truck_overdue", name, round(since + 0.5), text)


def _of_cranes(state: CallState, positions: Positions) -> Iterator[Alert]:
    carriers = state.carriers()
    for number, (crane, own) in enumerate(zip(state.work.cranes, state.cranes, strict=True)):
        if passed := {box: since for box, since in state.passed.items() if state.work.where[box][0] == number}:
            text = (
                f"{crane.id} has gone on without {', '.join(list(passed)[:SHOWN])}. Say when that will be lifted "
                "(postpone), or that it was (lift_started), or cancel it."
            )
            yield Alert("lift_passed_over", crane.id, min(*passed.values(), state.now), text)
        if own.turn == len(crane.lifts):
            continue
        lift = crane.lifts[own.turn]
        trucks = [carriers[box.id] for box in lift.containers if box.id in carriers]
        away = [name for name in trucks if state.trucks[name].phase is not Phase.UNDER_CRANE]
        arrivals = (min(positions.trucks[name].time, positions.trucks[name].due) for name in trucks)
        if len(trucks) < len(lift.containers):
            cause = "which has no truck yet. Bring a truck in"
        elif away:
            cause = f"and {' and '.join(away)} should have brought it. Call the driver, or put the lift off"
        else:
            cause = "with its trucks under it. Ask the crane's driver, and report a stop or put the lift off"
        since = round(max([state.ready(number), *arrivals])) + STANDING
        yield Alert("crane_overdue", crane.id, since, f"{crane.id} has not started lift {lift.id}, {cause}.")
