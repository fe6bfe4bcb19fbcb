"""Give orders by a plain rule that needs no plan: the containers that are due first go to the nearest free trucks."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice, pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from cpsched.clock.showing import show_duration
from cpsched.errors import quote
from cpsched.live.dispatch.choices import crowding, there_and_back
from cpsched.live.dispatch.planning.routes import LONGEST_WAIT
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.rules import TerminalRules, can_go_on, check_decision, open_containers
from cpsched.live.state.apply import apply
from cpsched.live.state.call import FOR_GOOD, CallState, Phase
from cpsched.live.state.events import Decision, Swap
from cpsched.live.state.work import Trip
from cpsched.model.day import after_breaks
from cpsched.model.room import Room

PATIENCE = 150  # seconds for which a crane and a free truck may both stand on the plan's word
LAG = 500  # seconds by which a container must be due sooner for its distances to count e times as much
CALLING = 2  # where trucks are called to a crane in turn, that drive holds it up, and counts so many times more
UNFIT = 1e9  # as a distance, for a truck that would be late for its break
EARLY = 2.0  # standard deviations by which a truck should be early for it
FAR_OFF = 7200  # seconds ahead, from which a break has no bearing on an order
QUEUING = 0.5  # of a yard time: about what a truck waits for it
IN_GOOD_TIME = 1.2  # times its way to the crane, with `PATIENCE` on top: a truck that sets off sooner has to stand
REVIEW = 45  # seconds between looks at a truck that is left waiting


class Need(NamedTuple):
    """A container that lacks a truck. The most pressing sorts first."""

    can_wait: bool  # whether a truck that set off now would stand long under the crane
    due: float
    crane: int
    lift: int
    half: int
    container: str


class PlainOrdering:
    """One round of decisions. Each is checked, and applied to the state, as it is made."""

    def __init__(self, state: CallState, rules: TerminalRules) -> None:
        self.state = state
        self.rules = rules
        self.decisions: list[Decision | Swap] = []
        self.review = state.now + REVIEW  # when to look again at the trucks that are left waiting
        self._crowding: Callable[[str], float] | None = None  # as of the last decision
        self.known_positions: Positions | None = None  # likewise

    @property
    def positions(self) -> Positions:
        self.known_positions = self.known_positions or Positions(self.state)
        return self.known_positions

    def decide(self, decision: Decision | Swap) -> None:
        check_decision(self.state, self.rules, decision)
        apply(self.state, decision, self.state.now)
        self.decisions.append(decision)
        self._crowding = None
        if isinstance(decision, Decision):
            self.known_positions = None

    def give(self, name: str, box: str) -> bool:
        """Give a baseline's order, unless the terminal's rules bar it or it would deadlock the fleet."""
        state = self.state
        if given := self.rules.allow(state, state.carriers(), box) and can_go_on(state, 0, {name: box}):
            self.decide(Decision(name, box, "by the rule"))
        return given

    def send_nearest(self) -> None:
        """Each free truck gets its next pinned container, or else one that is needed soon."""
        for name in filter(self.is_free, self.state.trucks):
            if pinned := self.state.commitments(name):
                self._try(name, pinned[0])
        self._send_spare_trucks()

    def _send_spare_trucks(self) -> None:
        """The containers that need a truck now come first. Trucks that are left over get later ones."""
        trucks, needs = self._spare_trucks(), list[Need]()
        for crane in range(len(self.state.cranes)) if trucks else ():
            needs += islice(self.needs(crane, trucks), len(trucks))
        self._match(trucks, sorted(needs)[: len(trucks)])
        if any(truck.pinned for truck in self.state.trucks.values()):  # the most needy crane may wait for another
            self.rescue_standing_cranes()

    def rescue_standing_cranes(self) -> None:
        """Act where a crane and a truck have both stood for long: a plan may wait for a truck that never comes."""
        state, long_ago = self.state, self.state.now - PATIENCE
        trucks = [name for name in self._spare_trucks() if state.trucks[name].since < long_ago]
        cranes = [crane for crane in range(len(state.cranes)) if trucks and state.ready(crane) < long_ago]
        boxes = (box for crane in cranes for box in islice(self._orderable(crane), 2) if state.is_next(box))
        self._match(trucks, sorted(self._need(box, can_wait=False) for box in boxes)[: len(trucks)])

    def _match(self, trucks: list[str], needs: list[Need]) -> None:
        """Give some containers to these trucks, with the least driving in all."""
        if not needs:
            return
        state, boxes = self.state, [need.container for need in needs]
        due = np.array([need.due for need in needs])
        weights = np.exp(-np.minimum((due - due.min()) / LAG, 10))  # the cranes that lag get the better trucks
        distances = np.array([[self._distance(name, box) for name in trucks] for box in boxes])
        too_late = np.array([[not self.is_in_time(name, box) for name in trucks] for box in boxes])
        chosen = linear_sum_assignment(weights[:, None] * (distances + UNFIT * too_late))[1]
        given = len(self.decisions)
        for box, truck in zip(boxes, chosen, strict=True):
            finishes_lift = state.is_next(box) and len(set(state.work.halves(box)) - state.carriers().keys()) == 1
            self._try(trucks[truck], box, urgent=finishes_lift)
        if len(self.decisions) == given:  # too few trucks to keep one spare
            self._man_one_lift(trucks, boxes)

    def _man_one_lift(self, trucks: list[str], boxes: list[str]) -> None:
        """Send trucks to the first of these containers that is its crane's next, and to the other half of its lift."""
        state = self.state
        first = next(filter(state.is_next, boxes), None)
        halves = [box for box in boxes if first and box in state.work.halves(first)]
        for box, name in zip(halves, trucks, strict=False):
            if can_go_on(state, 0, {name: box}):
                self._try(name, box, urgent=True)

    def is_free(self, name: str) -> bool:
        truck, now = self.state.trucks[name], self.state.now
        return truck.phase is Phase.IDLE and truck.since <= now == truck.back_at(now) and not self.state.on_break(name)

    def _spare_trucks(self) -> list[str]:
        trucks = self.state.trucks
        return [name for name in trucks if self.is_free(name) and not (trucks[name].retiring or trucks[name].pinned)]

    def _orderable(self, crane: int) -> Iterator[str]:
        """A crane's containers that lack a truck, as far as the terminal's window goes."""
        state, carriers = self.state, self.state.carriers()
        reserved = {box for truck in state.trucks.values() for box in truck.pinned}
        for box in open_containers(state, carriers.keys() | reserved, crane):
            if not self.rules.is_in_window(state, carriers, box) or any(map(state.awaited, state.work.halves(box))):
                return
            yield box

    def needs(self, crane: int, trucks: list[str]) -> Iterator[Need]:
        """A crane's containers for which an order could be of use, in order."""
        state, can_wait = self.state, False
        for box in self._orderable(crane):
            trip, ahead = state.work.trip(box), self._soonest_start(box) - state.now
            if state.measured.calls_trucks and not trip.load and (ahead > 0 or not state.is_next(box)):
                self.review = min(self.review, state.now + ahead) if state.is_next(box) else self.review
                return
            if ahead >= LONGEST_WAIT:
                return
            can_wait = can_wait or ahead > IN_GOOD_TIME * self._to_the_crane(trucks, trip) + PATIENCE
            yield self._need(box, can_wait)

    def _need(self, box: str, can_wait: bool) -> Need:
        crane, number = self.state.work.where[box]
        price = self._price(crane)
        due = self.state.work.lift(box).planned if price is None else self._soonest_start(box) - LAG * math.log(price)
        return Need(can_wait, due, crane, number, self.state.work.halves(box).index(box), box)

    def _price(self, crane: int) -> float | None:
        """What a second of a crane's lateness costs, where vessels have departures or priorities."""
        return None

    def _to_the_crane(self, trucks: list[str], trip: Trip) -> float:
        """About how long one of these trucks needs to be under the crane for a trip."""
        layout, measured = self.state.layout, self.state.measured
        approach = fmean(layout.drive(self.state.trucks[name].place, trip.pickup) for name in trucks)
        return approach * measured.drives.factor + self._loaded(trip) * trip.load

    def _loaded(self, trip: Trip) -> float:
        """About how long a trip takes between the crane and the far end of its stops, with their queues."""
        layout, measured, blocks = self.state.layout, self.state.measured, [stop.yard for stop in trip.stops]
        legs = pairwise([*blocks, trip.quay] if trip.load else [trip.quay, *blocks])
        driving = measured.drives.factor * sum(layout.drive(*leg) for leg in legs)
        return driving + (1 + QUEUING) * measured.yard.factor * sum(stop.yard_time for stop in trip.stops)

    def _soonest_start(self, container: str) -> int:
        """Of its lift, if the crane waits for no truck."""
        state, (crane, number) = self.state, self.state.work.where[container]
        *before, lift = state.work.cranes[crane].lifts[state.cranes[crane].turn : number + 1]
        start = max(max(state.ready(crane), state.now) + sum(earlier.cycle or 0 for earlier in before), lift.planned)
        return after_breaks(state.crane_breaks(crane), start)

    def is_in_time(self, name: str, box: str) -> bool:
        """Whether a truck can do a job and still be at its break, or at the pool when its shift ends."""
        state, truck = self.state, self.state.trucks[name]
        if (span := truck.next_time_off(state.now)) is None or (span[1] == FOR_GOOD and self._is_needed(name, box)):
            return True
        drop, pause = state.work.trip(box).drop, state.layout.rostered(name, span[1])
        goal = state.layout.instance.pool if span[1] == FOR_GOOD else pause and pause.location
        drive = state.layout.drive(drop, goal) * state.measured.drives.factor if goal else 0
        return span[0] > state.now + FAR_OFF or self._done_by(name, box) + drive <= span[0]

    def _is_needed(self, name: str, box: str) -> bool:
        """Whether a job is worth overtime: it is pinned, or a truck waits with its other half or for a later lift."""
        where, (crane, number) = self.state.work.where, self.state.work.where[box]
        held = (where[own] for own, other in self.state.carriers().items() if other != name)
        return box in self.state.trucks[name].pinned or any(its == crane and lift >= number for its, lift in held)

    def _done_by(self, name: str, box: str) -> float:
        """When a truck is likely to be through with a job, with a margin for the spread that has been seen."""
        state, trip, measured = self.state, self.state.work.trip(box), self.state.measured
        pace, crane = measured.drives.factor, state.work.where[box][0]
        loaded = self._loaded(trip)
        arrival = state.now + pace * state.layout.drive(state.trucks[name].place, trip.pickup) + loaded * trip.load
        start = after_breaks(state.crane_breaks(crane), round(max(self._soonest_start(box), arrival)))
        done = start + trip.handling + loaded * (not trip.load)
        return done + EARLY * math.sqrt(max(measured.drives.variance, measured.yard.variance) * (done - state.now))

    def _distance(self, name: str, container: str) -> float:
        """A truck that works from a stand of its own is as near as that is to both ends of the job, there and back."""
        state = self.state
        place, trip = state.trucks[name].place, state.work.trip(container)
        if not state.measured.has_stands:
            return state.layout.drive(place, trip.pickup)
        blocks = self._block_costs(name, container).values() or [there_and_back(state, place, trip.stops[0].yard)]
        called = CALLING * state.layout.drive(place, trip.quay) * state.measured.has_buffers
        return called + there_and_back(state, place, trip.quay) + min(blocks)

    @cached_property
    def _room(self) -> Room:
        return self.state.room()

    def room(self) -> Room:
        return self._room

    def _block_costs(self, name: str, container: str) -> dict[str, float]:
        """The seconds that each block of a discharge would cost its truck. Empty if there is no choice."""
        state, box = self.state, self.state.work.container(container)
        if not box.alternatives or state.is_settled(container):
            return {}
        if self._crowding is None:
            self._crowding = crowding(state, self.room())
        home = state.trucks[name].place if state.measured.has_stands else state.work.trip(container).quay
        queues = {block: self._crowding(block) * box.yard_time for block in box.blocks}
        return {block: there_and_back(state, home, block) + queue for block, queue in queues.items()}

    def _wanted_blocks(self, name: str, box: str) -> list[str]:
        """The best first."""
        costs = self._block_costs(name, box)
        return sorted(costs, key=costs.__getitem__)

    def _new_block(self, name: str, box: str) -> str | None:
        """Take the room for a discharge in the best block that has any. None is the one that it has."""
        wanted, own = self._wanted_blocks(name, box), self.state.work.trip(box).drop
        if not wanted:
            return None
        room = self.room()
        block = next((block for block in wanted if room.reserve(box, block)), None)
        if block is None:  # not every box can have room any more, and this one comes first
            block = next((block for block in wanted if not room.is_full(block, box)), own)
            if room.is_full(block, box):
                self.state.warnings.append(f"Every block for {quote(box)} is full. Give it another (move).")
            room.hold(box, block)
            room.even_out()
        return None if block == own else block

    def _try(self, name: str, box: str, urgent: bool = False) -> bool:
        """Give an order if the terminal's rules allow it. Unless it is `urgent`, it must leave a truck to spare."""
        state = self.state
        safe = urgent or state.trucks[name].pinned or can_go_on(state, 1, {name: box})
        if given := bool(safe and self.is_in_time(name, box) and self.rules.allow(state, state.carriers(), box)):
            self.decide(self._order(name, box))
        return given

    def _order(self, name: str, box: str) -> Decision:
        return self._explained(name, box, self._next_in_need(box), None)

    def _next_in_need(self, box: str) -> str:
        work = self.state.work
        return f"lift {work.lift(box).id} is the next of {work.crane_of(box).id} to need a truck"

    def _explained(self, name: str, box: str, purpose: str, forecast: int | None) -> Decision:
        state, truck = self.state, self.state.trucks[name]
        drive = state.layout.drive(truck.place, state.work.trip(box).pickup) * state.measured.drives.factor
        nearness = f"{show_duration(drive)} away" if round(drive) else "already there"
        partners = (other for half, other in state.carriers().items() if half != box and half in state.work.halves(box))
        pairing = "".join(f"; pairs with {other}" for other in partners if other != name)
        opening = f"in place of {truck.job}" if truck.job else nearness
        return Decision(name, box, f"{opening}; {purpose}{pairing}", forecast, self._new_block(name, box))
