"""What needs a person, and what that person can do. The board has a button for each event that a text names."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from cpsched.clock.showing import show_duration, show_time
from cpsched.errors import SHOWN
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.rules import TerminalRules, can_go_on, oldest_under_way
from cpsched.live.dispatch.watching.forecasts import Forecaster, VesselForecast
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.lifts import STANDING
from cpsched.live.state.timing import REMEMBERED

KINDS = (
    "truck_overdue", "crane_overdue", "load_stranded", "lift_passed_over", "lift_unconfirmed", "box_astray",
    "fleet_short", "clock", "forecasts", "stands", "swaps", "planning_failed", "shift_file", "archive",
    "vessel_late", "yard_full",
)  # fmt: skip
STUCK = "The trucks that are left cannot go on: bring one in (truck_in), or free one that waits (free)."


class Alert(NamedTuple):
    kind: str
    subject: str  # the truck, crane, vessel or block, or "" for the whole call
    since: int  # it may lie ahead: see `coming_alerts`
    text: str
    containers: tuple[str, ...] = ()  # that a person may have to report on
    truck: str | None = None  # likewise, if it is not the subject


class Failure(NamedTuple):
    """A request that the plain rule had to answer."""

    time: int
    cause: str


def coming_alerts(
    state: CallState, positions: Positions, rules: TerminalRules, failure: Failure | None
) -> Iterator[Alert]:
    """Those that hold now, and those that will unless a report comes first."""
    yield from _of_trucks(state, positions)
    yield from _of_boxes(state)
    yield from _of_cranes(state, positions, rules)
    yield from _of_clocks(state)
    yield from _of_the_plan(state, failure)
    if not can_go_on(state):
        yield Alert("fleet_short", "", state.now, STUCK)


def forecast_alerts(state: CallState, forecaster: Forecaster) -> Iterator[Alert]:
    """Those that hold now, of what will go wrong unless somebody acts."""
    if any(vessel.due is not None for vessel in state.vessels.values()):
        for name, forecast in forecaster.vessels(state).items():
            due = state.vessels[name].due
            if due is None or not forecast.crane or name in state.sailing:
                continue
            if (finish := forecast.finish or 0) > due:
                yield _late(state, name, due, forecast)
            elif finish > state.roster_ends:
                text = (
                    f"{name} is forecast to end at {show_time(state.clock, finish)}, after the last drivers have gone "
                    "home. Bring trucks in (truck_in), or call off the end of their shift (call_off)."
                )
                yield Alert("vessel_late", name, state.now, text)
    for block, excess, boxes in forecaster.overfills(state):
        text = (
            f"{block} has no room for {excess:,} of the discharges that must go there, and their other blocks are "
            "full too. Report the room that it has now (room), or give some another block (move)."
        )
        to_come = (box for box in reversed(boxes) if not state.is_lifted(box))
        yield Alert("yard_full", block, state.now, text, tuple(islice(to_come, SHOWN)))


def _late(state: CallState, vessel: str, due: int, forecast: VesselForecast) -> Alert:
    finish = forecast.finish or 0
    text = (
        f"{vessel} is forecast to end at {show_time(state.clock, finish)}, {show_duration(finish - due)} after its "
        f"departure. {forecast.crane} ends last. "
    )
    if (forecast.soonest or 0) <= due:
        text += "Bring trucks in (truck_in), or raise its priority or put its departure back (vessel_in)."
        return Alert("vessel_late", vessel, state.now, text)
    text += "No fleet can make that up: put its departure back (vessel_in), or cancel some boxes (cancel)."
    number = state.work.crane_number(str(forecast.crane))
    coming = state.work.cranes[number].lifts[state.cranes[number].turn :]
    last = (box.id for lift in reversed(coming) if lift.vessel == vessel for box in lift.containers)
    return Alert("vessel_late", vessel, state.now, text, tuple(islice(last, SHOWN)))


def _of_trucks(state: CallState, positions: Positions) -> Iterator[Alert]:
    for name, truck in state.trucks.items():
        if truck.down is not None and truck.job:
            text = _stranded(state, name, truck.job)
            yield Alert("load_stranded", name, min(truck.down, state.now), text, (truck.job,))
        elif (since := positions.trucks[name].overdue_at) < float("inf"):
            if truck.job:
                what = f"has not reported when it should have, and was last {truck.phase.value} for {truck.job}"
            else:
                what = "has not reported, and gets no order until it does"
            advice = "Call the driver. Report where the truck is free (free), or that it has broken down (truck_down)."
            yield Alert("truck_overdue", name, round(since + 0.5), f"{name} {what}. {advice}")


def _stranded(state: CallState, name: str, box: str) -> str:
    text = (
        f"{name} is down with {box} {'probably ' * (box in state.unconfirmed)}on board. Have the box moved to another "
        "truck and report that (holding), or report when the truck goes on (truck_in)."
    )
    return text + " Meanwhile, its lift can be put off (postpone)." * _can_be_put_off(state, box)


def _can_be_put_off(state: CallState, box: str) -> bool:
    lift, later = state.work.lift(box), state.work.crane_of(box).lifts[state.work.where[box][1] + 1 :]
    return state.is_ahead(box) and any(lift.vessel in (None, own.vessel) for own in later)


def _of_boxes(state: CallState) -> Iterator[Alert]:
    """One alert of each kind for a crane, which names every box that it is about."""
    texts = {
        "lift_passed_over": "{crane} has gone on without {boxes}. "
        "Say when that will be lifted (postpone), or that it was (lift_started), or cancel it (cancel).",
        "lift_unconfirmed": "{crane} has probably lifted {boxes}, but no report says so. "
        "Say that it has (lift_started), or when it will (postpone).",
        "box_astray": "{crane} has lifted {boxes}, but the truck turned out to have another box. "
        "Say which truck has it (holding), or where it was stacked (move).",
    }
    for (kind, text), noted in zip(texts.items(), (state.passed, state.unconfirmed, state.astray), strict=True):
        by_crane = defaultdict[str, list[str]](list)
        for box in noted:
            by_crane[state.work.crane_of(box).id].append(box)
        for crane, boxes in by_crane.items():
            since = min(state.now, *(noted[box] for box in boxes))
            yield Alert(kind, crane, since, text.format(crane=crane, boxes=", ".join(boxes)), tuple(boxes))


def _of_cranes(state: CallState, positions: Positions, rules: TerminalRules) -> Iterator[Alert]:
    carriers = state.carriers()
    for number, (crane, own) in enumerate(zip(state.work.cranes, state.cranes, strict=True)):
        if own.turn == len(crane.lifts):
            continue
        lift = crane.lifts[own.turn]
        trucks = [carriers[box.id] for box in lift.containers if box.id in carriers]
        arrivals = (min(positions.trucks[name].time, positions.trucks[name].due) for name in trucks)
        since = round(max([state.ready(number), *arrivals])) + STANDING
        boxes = tuple(box.id for box in lift.containers)
        cause = _why_it_stands(state, rules, boxes) if since <= state.now else _Cause("", boxes)
        text = f"{crane.id} has not started lift {lift.id}, {cause.text}."
        yield Alert("crane_overdue", crane.id, since, text, cause.containers, cause.truck)


class _Cause(NamedTuple):
    text: str
    containers: tuple[str, ...]
    truck: str | None = None


def _put_off(state: CallState, box: str) -> str:
    return ", or put the lift off (postpone)" if _can_be_put_off(state, box) else ""


def _why_it_stands(state: CallState, rules: TerminalRules, boxes: tuple[str, ...]) -> _Cause:
    """For a crane whose next lift has these boxes."""
    carriers = state.carriers()
    if lacking := tuple(box for box in boxes if box not in carriers):
        return _why_no_truck(state, rules, lacking)
    if away := [carriers[box] for box in boxes if state.trucks[carriers[box]].phase is not Phase.UNDER_CRANE]:
        text = f"and {' and '.join(away)} should have brought it. Call the driver, and report the lift (lift_started)"
    else:
        text = "with its trucks under it. Ask the crane's driver, and report the lift (lift_started)"
    return _Cause(f"{text} or a stop (crane_stop){_put_off(state, boxes[0])}", boxes)


def _why_no_truck(state: CallState, rules: TerminalRules, lacking: tuple[str, ...]) -> _Cause:
    carriers, box = state.carriers(), lacking[0]
    if not rules.is_in_window(state, carriers, box):
        oldest = str(oldest_under_way(state, carriers, state.work.where[box][0]))
        text = (
            f"which lies beyond the window of {rules.window} lifts while {carriers[oldest]} has {oldest}. "
            f"Report that {carriers[oldest]} has delivered it (free), or which truck has it now (holding)"
        )
        return _Cause(text, (oldest,), carriers[oldest])
    if owner := next((name for name, truck in state.trucks.items() if box in truck.pinned), None):
        text = f"since {box} is pinned to {owner}. Report that truck free (free), or which one takes the box (holding)"
        return _Cause(text, (box,), owner)
    advice = "Bring a truck in (truck_in), or report the lift (lift_started) or a stop (crane_stop)"
    return _Cause(f"which has no truck yet. {advice}{_put_off(state, box)}", lacking)


def _of_clocks(state: CallState) -> Iterator[Alert]:
    for truck, (first, last) in state.timing.wrong.items():
        if state.now - last < REMEMBERED:
            whose = f"{truck}'s reports are stamped ahead" if truck else "The terminal's clock was ahead"
            yield Alert("clock", truck, min(first, state.now), f"{whose}. Have that clock set.")


def _of_the_plan(state: CallState, failure: Failure | None) -> Iterator[Alert]:
    """Each reason for doing without the plan, or a part of it."""
    if (since := state.measured.distrusted_since) is not None:
        text = (
            "Most lifts have started far from their forecasts, so no truck is held back for now. "
            "Check the drive and yard times in the instance."
        )
        yield Alert("forecasts", "", min(since, state.now), text)
    if state.measured.has_stands:
        text = (
            "Most trucks report that they are free where they set off, as from stands of their own, so orders go to "
            "the nearest free truck and not by a plan. If they have no stands, report each free where it delivered."
        )
        yield Alert("stands", "", state.now, text)
    if not state.measured.trusts_swaps(state.now):
        since, until = state.measured.no_swaps
        text = (
            f"The terminal has undone a swap, so until {show_time(state.clock, until)} loads trade places only once "
            "both have their trucks. Have each swap applied to the stowage as it comes."
        )
        yield Alert("swaps", "", min(since, state.now), text)
    if failure and abs(state.now - failure.time) < REMEMBERED:
        text = (
            f"Planning failed ({failure.cause}), so that request's orders went to the nearest free trucks. "
            "The work goes on. Keep a backup of the shift for whoever maintains cpsched."
        )
        yield Alert("planning_failed", "", min(failure.time, state.now), text)
