"""Each crane's next lifts as a problem for the annealer, so that no decision takes longer on a longer call."""

from itertools import accumulate

import numpy as np
from msgspec.structs import replace

from cpsched.engine.choices import with_choices
from cpsched.engine.jit import Array
from cpsched.engine.playback.terminal import OrderRules
from cpsched.engine.problem import NONE, Problem, container_ids
from cpsched.engine.rules import time_trips
from cpsched.live.dispatch.planning.picks import WindowChoices
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.state.call import CallState
from cpsched.live.state.remainder.rest import FORESIGHT, remainder
from cpsched.live.state.work import Work
from cpsched.model import limits
from cpsched.model.instance import Instance, unchecked
from cpsched.model.parts import Weights

AHEAD, STRIDE = 40, 24  # lifts of each crane that are always in the window, and by which it moves on
DRIFT = 0.02  # of a pace, before the problem's times follow it


class LiftWindow:
    """It is made for one state of the work and one fleet: see `fits`."""

    def __init__(self, state: CallState) -> None:
        self.work = state.work
        self.made, self.setting = state.now, _setting(state)
        self.turns = [crane.turn for crane in state.cranes]
        self.numbers = _lift_numbers(state)
        firsts = accumulate((len(crane.lifts) for crane in state.work.cranes), initial=0)
        spans = zip(firsts, self.numbers, strict=False)
        self.lifts_of_all = np.array([first + k for first, own in spans for k in own], np.int64)
        instance = remainder(state, lifts=self.numbers, placed=False).instance
        instance = unchecked(instance, weights=_keeping_to_the_roster(instance.weights))
        self.nominal, choices = with_choices(instance, queued=state.yard_stops)
        self.choosing = choices and WindowChoices(state, instance.containers, choices)
        self.stops = np.concatenate([self.nominal.stops, choices.stops]) if choices else self.nominal.stops
        self.ids = container_ids(instance)
        self.number = {box: node for node, box in enumerate(self.ids)}
        ahead = [sum(k >= turn for k in own) for own, turn in zip(self.numbers, self.turns, strict=True)]
        self.offsets = self.nominal.cranes["end"] - ahead - self.turns  # from a lift's number on its crane
        blocks, self.block_of_stop = np.unique(self.stops["block"], return_inverse=True)
        self.zones = [state.layout.zone_name(instance.locations[block]) for block in blocks.tolist()]
        self.yard_cranes = _yard_cranes(instance, self.stops)
        self.paces = np.zeros(0)

    def fits(self, state: CallState) -> bool:
        if state.work.frame is not self.work.frame or state.now > self.made + FORESIGHT // 2:
            return False
        moved = (crane.turn - turn for crane, turn in zip(state.cranes, self.turns, strict=True))
        covered = all(truck.job in self.number for truck in state.trucks.values() if truck.job)
        return covered and all(0 <= lifts <= STRIDE for lifts in moved) and self.setting == _setting(state)

    def order_rules(self, rules: TerminalRules) -> OrderRules | None:
        """The terminal's rules for playback, if it has any."""
        if not rules.in_sequence and rules.window is None:
            return None
        lifts = min(rules.window or limits.CONTAINERS, limits.CONTAINERS)
        firsts = self.nominal.cranes["first"].tolist()
        ends = (
            first + np.searchsorted(own, np.array(own, np.int64) + lifts)
            for first, own in zip(firsts, self.numbers, strict=True)
        )
        return OrderRules(bool(rules.in_sequence), np.concatenate([np.zeros(0, np.int64), *ends]))

    def next_lifts(self, state: CallState) -> list[int]:
        """Each crane's, by its number in the problem."""
        return [int(offset) + crane.turn for offset, crane in zip(self.offsets, state.cranes, strict=True)]

    def follow(self, work: Work) -> bool:
        """Take in the dispatcher's own choices. Return whether there is no other change to the work."""
        if work is self.work:
            return True
        boxes = [
            box
            for crane, own in zip(work.cranes, self.numbers, strict=True)
            for k in own
            for box in crane.lifts[k].containers
        ]
        if not (self.choosing and all((box.id, box.yard) in self.choosing.options for box in boxes)):
            return False
        renamed = {old: box.id for old, box in zip(self.ids, boxes, strict=True) if old != box.id}
        self.number |= {new: self.number[old] for old, new in renamed.items()}
        self.work, self.ids = work, [box.id for box in boxes]
        self.choosing.follow(boxes)
        return True

    def at_pace(self, state: CallState) -> Problem:
        """The problem with each time stretched as its kind has been measured to be."""
        measured = state.measured
        zones = [measured.zone_factor(zone) for zone in self.zones]
        cranes = [measured.crane_factor(crane.id) for crane in state.work.cranes]
        paces = np.array([measured.drives.factor, *zones, *cranes])
        if len(paces) != len(self.paces) or np.abs(paces / self.paces - 1).max() > DRIFT:
            by_stop, by_lift = np.array(zones)[self.block_of_stop], np.array(cranes)[self.nominal.lifts["crane"]]
            own = len(self.nominal.stops)
            self.problem, self.paces = stretched(self.nominal, paces[0], by_stop[:own], by_lift), paces
            if self.choosing:
                options, given = self.choosing.choices.stops, self.stops[own:]
                options["seconds"] = np.rint(given["seconds"] * by_stop[own:])
                options["approach"] = np.rint(given["approach"] * paces[0])
        return self.problem


def _lift_numbers(state: CallState) -> list[list[int]]:
    """By crane: the started lifts whose trucks are still busy, and the next up to beyond any that has a truck."""
    bound: list[set[int]] = [set() for _ in state.cranes]
    for name in state.trucks:
        for its_crane, number in map(state.work.where.__getitem__, state.commitments(name)):
            bound[its_crane].add(number)
    ahead, numbers = AHEAD + STRIDE + 3 * len(state.trucks) // max(len(state.cranes), 1), []
    for crane, progress, own in zip(state.work.cranes, state.cranes, bound, strict=True):
        end = min(max(progress.turn + ahead, max(own, default=0) + 1), len(crane.lifts))
        numbers.append([*sorted(k for k in own if k < progress.turn), *range(progress.turn, end)])
    while cut := _first_waiting(state, numbers, bound):
        del numbers[cut[0]][cut[1] :]
    return numbers


def _first_waiting(state: CallState, numbers: list[list[int]], bound: list[set[int]]) -> tuple[int, int] | None:
    """A crane, and the place among its lifts of one that waits for a discharge beyond the window."""
    for crane, own in enumerate(numbers):
        for place, number in enumerate(own):
            loads = (box.id for box in state.work.cranes[crane].lifts[number].containers if box.after)
            awaited = (state.work.where[name] for box in loads for name in state.awaited(box))
            if any(its not in numbers[other] for other, its in awaited) and number > max(bound[crane], default=-1):
                return crane, place
    return None


def _setting(state: CallState) -> tuple[object, ...]:
    """All that a window takes from the state beside the lifts. What has not changed is compared in no time."""
    fleet = [(name, truck.out, bool(truck.out) and truck.down is None) for name, truck in state.trucks.items()]
    stops = dict(state.yard_stops), dict(state.yard_pauses), [crane.pauses for crane in state.cranes]
    return state.layout, state.vessels, state.rooms, fleet, stops


def _keeping_to_the_roster(weights: Weights) -> Weights:
    """No order may run into a break, so the plan must not trade overtime for anything."""
    return replace(weights, overtime=max(weights.overtime, 10 * weights.overdue, Weights().overtime))


def _yard_cranes(instance: Instance, stops: Array) -> dict[str, slice]:
    """Those of each zone that has a queue, by one of its blocks."""
    queued = stops[stops["zone"] != NONE]
    firsts = queued[np.unique(queued["zone"], return_index=True)[1]]
    return {instance.locations[stop["block"]]: slice(stop["first"], stop["end"]) for stop in firsts}


def stretched(problem: Problem, drives: float, yard: Array | float, cycles: Array) -> Problem:
    """With its drives, its stops' yard times and its lifts' cycles so many times as long."""
    stops, nodes, lifts = problem.stops.copy(), problem.nodes.copy(), problem.lifts.copy()
    load, handling = stops["load"][::2], lifts["handling"][nodes["lift"][: problem.containers]]
    under_crane = np.stack([handling * (1 - load), 0 * load], axis=1).ravel()
    stops["approach"] = under_crane + np.rint((stops["approach"] - under_crane) * drives)
    stops["onward"], stops["seconds"] = np.rint(stops["onward"] * drives), np.rint(stops["seconds"] * yard)
    lifts["cycle"] = np.rint(lifts["cycle"] * cycles)
    time_trips(nodes[: problem.containers], stops, handling)
    travel = np.rint(problem.travel * drives).astype(np.int32)
    return problem._replace(stops=stops, nodes=nodes, lifts=lifts, travel=travel)
