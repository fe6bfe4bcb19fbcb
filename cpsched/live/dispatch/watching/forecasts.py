"""When each crane and each vessel is likely to end, and which blocks will run out of room.

A crane follows the dispatcher's plan as far as that goes. It ends each vessel no sooner than in the rough plan for all
that is left, which knows the roster. If that sees no cause for a crane to wait, it goes on losing what it usually has.
"""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from cpsched.engine.flattening import earliest_starts
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE
from cpsched.live.dispatch.planning.outlook import Mark, Outlook
from cpsched.live.dispatch.planning.planner import Planner
from cpsched.live.state.call import CallState, CraneState
from cpsched.model.parts import Crane
from cpsched.model.room import discharges

RULES_LOSS = 0.9  # of the waiting in the rough plan, which a rule makes: the dispatcher has about so much
HARDLY = 0.01  # of a crane's time: if the rough plan has it wait less, it knows no cause for what the crane loses
FEWEST = 6  # recent lifts that show what a crane usually loses


class Foreseen(NamedTuple):
    """What the plans expect of a crane."""

    lift: int = NONE  # the last that the dispatcher's has reached, by its place among all that the crane has had
    start: int = 0
    made: int = 0  # the time of that plan
    marks: tuple[Mark, ...] = ()  # of the rough plan


class VesselForecast(NamedTuple):
    finish: int | None  # None if it has no lifts
    soonest: int | None = None  # if no crane waits for a truck from now on
    crane: str | None = None  # that ends last, if any has work left
    lifts: int = 0
    started: int = 0


class Overfill(NamedTuple):
    block: str
    excess: int  # discharges that it has no room for
    boxes: list[str]  # those that are bound for it


class _Lifts(NamedTuple):
    """A crane's, as arrays."""

    planned: Array
    cycle: Array
    handling: Array
    of_vessel: dict[str, Array]  # the numbers of its lifts

    @classmethod
    def of(cls, crane: Crane) -> "_Lifts":
        times = np.array([(lift.planned, lift.cycle, lift.handling) for lift in crane.lifts], float).reshape(-1, 3)
        numbers: dict[str, list[int]] = {}
        for number, lift in enumerate(crane.lifts):
            if lift.vessel:
                numbers.setdefault(lift.vessel, []).append(number)
        planned, cycle, handling = times.T
        return cls(planned, cycle, handling, {vessel: np.array(own) for vessel, own in numbers.items()})


class Forecaster:
    """It is asked after every request, so it keeps what changes only with the work."""

    def __init__(self, foreseen: Mapping[str, Foreseen]) -> None:
        self.foreseen = dict(foreseen)  # by crane; it outlasts the plan, which a restart or a change to the work ends
        self._frame: object = None
        self._lifts: list[_Lifts] = []
        self._rooms: object = None
        self._overfills: list[Overfill] = []

    def follow(self, state: CallState, planner: Planner | None, outlook: Outlook) -> None:
        """Take in what the latest plans expect."""
        for number, crane in enumerate(state.work.cranes):
            own = self.foreseen.get(crane.id, Foreseen())[:3]
            if planner and (last := planner.last_planned(state, number)):
                own = state.cranes[number].gone + last[0], last[1], planner.now
            self.foreseen[crane.id] = Foreseen(*own, outlook.marks.get(crane.id, ()))

    def _lifts_of(self, state: CallState) -> list[_Lifts]:
        if self._frame is not state.work.frame or len(self._lifts) != len(state.cranes):
            self._frame = state.work.frame
            self._lifts = [_Lifts.of(crane) for crane in state.work.cranes]
        return self._lifts

    def ends(self, state: CallState, crane: int) -> tuple[Array, Array]:
        """When each of a crane's coming lifts is over: most likely, and if it never waits for a truck."""
        lifts, own, name = self._lifts_of(state)[crane], state.cranes[crane], state.work.cranes[crane].id
        planned, cycle = lifts.planned[own.turn :].copy(), lifts.cycle[own.turn :] * state.measured.crane_factor(name)
        breaks = [pause for pause in state.crane_breaks(crane) if pause.until > state.now]
        starts = partial(earliest_starts, ready=float(max(state.ready(crane), state.now)), breaks=breaks)
        soonest, foreseen, done = starts(planned, cycle), self.foreseen.get(name, Foreseen()), own.gone + own.turn
        marks = [(lift - done, start) for lift, start in foreseen.marks if 0 <= lift - done < len(planned)]
        for lift, start in marks:
            planned[lift] = max(planned[lift], soonest[lift] + RULES_LOSS * (start - soonest[lift]))
        if foreseen.made <= state.now and 0 <= foreseen.lift - done < len(planned):
            planned[foreseen.lift - done] = max(planned[foreseen.lift - done], foreseen.start)
        waits = any(start - soonest[lift] > HARDLY * (start - state.now) for lift, start in marks[:1])
        likely = starts(planned, cycle + (0 if waits else _usual_loss(own)))
        return np.rint(likely + lifts.handling[own.turn :]), np.rint(soonest + lifts.handling[own.turn :])

    def vessels(self, state: CallState) -> dict[str, VesselForecast]:
        """Of one that is finished, the time at which it was."""
        found = {name: VesselForecast(None) for name in state.vessels}
        for crane, lifts in enumerate(self._lifts_of(state) if found else ()):
            if lifts.of_vessel:
                likely, soonest = self.ends(state, crane)
                for name, numbers in lifts.of_vessel.items():
                    found[name] = _with_berth(state, found[name], name, crane, numbers, (likely, soonest))
        return found

    def overfills(self, state: CallState) -> list[Overfill]:
        """The blocks that have too little room whatever is chosen, as long as a box is still to go there."""
        if not state.block_limits:
            return []
        if self._rooms != (rooms := (state.work.frame, state.room_limits())):
            room = state.room()
            full = {block: list[str]() for block in room.limits if room.spare(block) < 0}
            for box in discharges(state.work.cranes) if full else ():
                full.get(room.block[box.id], []).append(box.id)
            self._rooms = rooms
            self._overfills = [Overfill(block, -int(room.spare(block)), boxes) for block, boxes in full.items()]
        return [own for own in self._overfills if not all(map(state.is_lifted, reversed(own.boxes)))]


def _usual_loss(crane: CraneState) -> float:
    """The seconds by which it falls behind with each lift. The median, so that a single late lift does not count."""
    lateness = [late for _, late in crane.recent]
    return max(median(later - late for late, later in pairwise(lateness)), 0) if len(lateness) >= FEWEST else 0


def _with_berth(
    state: CallState, before: VesselForecast, vessel: str, crane: int, numbers: Array, ends: tuple[Array, Array]
) -> VesselForecast:
    """A vessel's forecast with one more crane's lifts for it. `ends` are that crane's likely and soonest."""
    own = state.cranes[crane]
    started = int(np.searchsorted(numbers, own.turn))
    if started < len(numbers):
        finish, soonest = (int(times[numbers[-1] - own.turn]) for times in ends)
    else:
        finish = soonest = state.last_lifts.get(vessel, own.last_start)
    ends_last = started < len(numbers) and (before.crane is None or finish > (before.finish or 0))
    return VesselForecast(
        finish=max(finish, before.finish or 0),
        soonest=max(soonest, before.soonest or 0),
        crane=state.work.cranes[crane].id if ends_last else before.crane,
        lifts=before.lifts + len(numbers),
        started=before.started + started,
    )
