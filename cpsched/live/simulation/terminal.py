"""A terminal at work, on SimPy: the model's rules with random times, queues at the yard blocks and a roster."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator
from functools import partial
from typing import Any

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority

from cpsched.clock.written import DAY
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.transshipment import awaited_by
from cpsched.errors import InputError
from cpsched.live.simulation.drivers import Driver
from cpsched.live.simulation.factors import TimeFactors
from cpsched.model.day import after_breaks
from cpsched.model.instance import Instance
from cpsched.model.limits import NEVER
from cpsched.model.parts import Zone
from cpsched.model.plan import Score

PATIENCE = 4 * 3600  # seconds with no lift, beyond what the slowest trips explain
Steps = Generator[simpy.Event, Any, None]


class Later(simpy.Event):
    """Comes in the same second, after all ordinary events and those of a lower rank."""

    def __init__(self, env: simpy.Environment, rank: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(NORMAL + 1 + rank))


class SimulatedTerminal(ABC):
    """The cranes, the yard and the drives. How a truck gets its jobs is left to `Reporting`."""

    def __init__(self, instance: Instance, problem: Problem, factors: TimeFactors) -> None:
        self.instance, self.factors, self.env = instance, factors, simpy.Environment()
        self.problem = problem._replace(nodes=problem.nodes.copy())  # its blocks and places may change
        self.place = {name: k for k, name in enumerate(instance.locations)}
        self.work = [(lift.kind, box.stops) for c in instance.cranes for lift in c.lifts for box in lift.containers]
        self.halves = [list(range(first, first + size)) for first, size in problem.lifts[["first", "boxes"]].tolist()]
        self.yard_cranes = {zone.id: simpy.Resource(self.env, zone.yard_cranes) for zone in instance.zones}
        self.zones = {self.place[block]: zone for zone in instance.zones for block in zone.blocks}
        self.drivers = [Driver(truck, instance.pool) for truck in instance.trucks]
        self.start, self.arrival = np.full(len(problem.lifts), NONE), np.full(problem.containers, NONE)
        self.ends = np.full(len(problem.lifts), NONE)  # by lift
        self.left_yard = np.full(problem.containers, NONE)
        self.empty = self.finish = self.queued = 0
        self.delivers = [self.env.event() for _ in range(problem.containers)]
        self.arrives = [self.env.event() for _ in range(problem.containers)]
        self.lifted = [self.env.event() for _ in range(problem.containers)]
        self.reordered = self.env.event()  # a crane's next lift, or what is in it, has changed
        self.orders: dict[int, simpy.Event] = {}
        self.stopped_until = [0] * len(problem.cranes)
        self.yard_stops: dict[str, int] = {}  # by zone, until when
        self.used: set[int] = set()
        self.whereabouts = [self.place[truck.location or instance.pool] for truck in instance.trucks]

    @abstractmethod
    def _truck(self, truck: int) -> Steps: ...

    @abstractmethod
    def _tell(self, kind: str, truck: int = NONE, node: int = NONE) -> None:
        """An event of the live protocol."""

    @abstractmethod
    def _next_in_sequence(self, crane: int) -> int: ...

    @property
    def now(self) -> int:
        return int(self.env.now)

    def run(self) -> Score:
        """Simulate the whole call. `start`, `arrival` and `left_yard` then hold its times."""
        problem, env = self.problem, self.env
        cranes = [env.process(self._crane(crane)) for crane in range(len(problem.cranes))]
        for truck in range(problem.trucks):
            env.process(self._truck(truck))
        spans = problem.zones[["first_visit", "end_visit"]].tolist()  # none in a problem that ignores the queues
        for zone, span in zip(self.instance.zones, spans, strict=False):
            for visit in range(*span):
                env.process(self._road_truck(zone, visit))
        done = env.all_of(cranes + self.delivers)
        env.run(done | env.process(self._watch()))
        if not done.triggered:
            self._give_up()
        return self._score()

    def _watch(self) -> Steps:
        """End once no lift has started for long, with nothing more to wait for."""
        problem, trucks = self.problem, self.instance.trucks
        roster = [time for own in trucks for time in (own.available, own.until or 0, *(b.until for b in own.breaks))]
        moments = problem.lifts["earliest"], problem.breaks["until"], problem.visits["at"]
        last = max(roster) if self._all_go_home() else int(np.concatenate([*moments, roster]).max(initial=0))
        trip = (problem.nodes["lead"] + problem.nodes["tail"])[: problem.containers].max(initial=0)
        patience = PATIENCE + 10 * int(problem.lifts["cycle"].max(initial=0) + trip + problem.travel.max())
        while self.now < (until := max(last, self.finish) + patience):
            yield self.env.timeout(until - self.now)

    def _all_go_home(self) -> bool:
        return all(truck.until is not None or truck.retiring for truck in self.instance.trucks)

    def _give_up(self) -> None:
        """The lifts that nobody is left to do count as started a day after the last one, or after their time."""
        if all(truck.until is None for truck in self.instance.trucks):
            raise InputError(f"in the simulation the work stops for good, after {self.finish:,} s; add trucks")
        undone = self.start == NONE
        self.start[undone] = np.maximum(self.problem.lifts["planned"][undone], self.finish) + DAY
        self.arrival[undone[self.problem.nodes["lift"][: self.problem.containers]]] = NONE
        self.finish = int((self.start + self.problem.lifts["handling"])[undone].max(initial=self.finish))

    def _score(self) -> Score:
        instance, lifts, weights = self.instance, self.problem.lifts, self.instance.weights
        for truck in self.used:
            while self.drivers[truck].home:
                self._go_off(truck)
        empty = self.empty + sum(self.drivers[truck].driven for truck in self.used)
        overtime = sum(self.drivers[truck].overtime for truck in self.used)
        gap = sum(abs(int(self.arrival[halves[0]] - self.arrival[halves[-1]])) for halves in self.halves)
        delay, finishes = self.start - lifts["planned"], Counter[int]()
        for lift, vessel in enumerate(lifts["vessel"].tolist()):
            finishes[vessel] = max(finishes[vessel], int(self.start[lift]) + self._handling(lift))
        overdue = [0 if own.due is None else max(finishes[k] - own.due, 0) for k, own in enumerate(instance.vessels)]
        objective = weights.delay * int(delay @ lifts["priority"]) + weights.empty * empty + weights.gap * gap
        objective += weights.overdue * sum(
            own.priority * late for own, late in zip(instance.vessels, overdue, strict=True)
        )
        return Score(
            objective=round(objective + weights.overtime * overtime, 4),
            delay=int(delay.sum()),
            empty=empty,
            gap=gap,
            makespan=self.finish,
            queue=self.queued,
            overdue=sum(overdue),
            overtime=overtime,
            finishes={vessel.id: finishes[k] for k, vessel in enumerate(instance.vessels)},
        )

    def _handling(self, lift: int) -> int:
        return max(1, round(float(self.problem.lifts["handling"][lift] * self.factors.handling[lift])))

    def _crane(self, crane: int) -> Steps:
        ready = self.instance.cranes[crane].available
        for slot in range(*self.problem.cranes[crane].item()):
            planned, cycle = self.problem.lifts[["planned", "cycle"]][slot].item()
            yield self.env.timeout(max(ready, planned, self.now) - self.now)
            lift = yield from self._next_lift(crane)
            nominal = int(self.problem.lifts["handling"][lift])
            self.start[lift], self.ends[lift] = self.now, self.now + self._handling(lift)
            self._tell("lift_started", node=self.halves[lift][0])
            for node in self.halves[lift]:
                self.lifted[node].succeed()
            # Slow handling holds the crane up only once it has used up the rest of the cycle.
            ready = self.now + max(cycle, self._handling(lift) - max(nominal - cycle, 0))
            self.finish = max(self.finish, self.now + self._handling(lift))

    def _next_lift(self, crane: int) -> Generator[simpy.Event, Any, int]:
        """Wait until a crane's next lift can start, and return that lift."""
        while True:
            lift, boxes = self._next_in_sequence(crane), self.halves[self._next_in_sequence(crane)].copy()
            yield (manned := self.env.all_of([self.arrives[node] for node in boxes])) | self.reordered
            while manned.triggered and (standing := self._standing(crane)):
                yield self.env.timeout(standing)
            if manned.triggered and (lift, boxes) == (self._next_in_sequence(crane), self.halves[lift]):
                return lift

    def _standing(self, crane: int) -> int:
        """The seconds after which to look again whether a crane may lift. One that is stopped may start again early."""
        return max(
            after_breaks(self.instance.cranes[crane].breaks, self.now) - self.now, self.stopped_until[crane] > self.now
        )

    def _until_due_off(self, truck: int, order: simpy.Event) -> simpy.Event:
        due_off = self.drivers[truck].due_off
        return order if due_off == NEVER else order | self.env.timeout(max(due_off - self.now, 0))

    def _rest(self, truck: int) -> Generator[simpy.Event, Any, bool]:
        """Take each break that is due. Return whether the driver is still at work."""
        driver = self.drivers[truck]
        while driver.due_off <= self.now:
            self.orders.pop(truck, None)
            self._go_off(truck)
            if driver.home is None:
                return False
            yield self.env.timeout(max(driver.free_since - self.now, 0))
        return True

    def _go_off(self, truck: int) -> None:
        if location := self.drivers[truck].go_off(partial(self._drive_off, truck)).location:
            self.whereabouts[truck] = self.place[location]

    def _drive_off(self, truck: int, goal: str) -> int:
        seconds = self.problem.travel[self.whereabouts[truck], self.place[goal]]
        return round(float(seconds * self.factors.empty[self.problem.containers + truck]))

    def _approach(self, truck: int, node: int) -> Steps:
        pickup = self.problem.nodes["pickup"][node]
        self.used.add(truck)
        seconds = round(float(self.problem.travel.item(self.whereabouts[truck], pickup) * self.factors.empty[node]))
        self.empty += seconds
        yield self.env.timeout(seconds)
        self.whereabouts[truck] = pickup

    def _enter(self, truck: int, node: int) -> Steps:
        """Whatever keeps a truck from the crane once its drive is over."""
        yield from ()

    def _carry(self, truck: int, node: int) -> Steps:
        drive = self.problem.travel.item
        if self.work[node][0] == "load":
            yield from self._yard(truck, node)
            block, quay = self.place[self.work[node][1][-1].yard], self.problem.nodes["drop"][node]
            yield self._leg(drive(block, quay), self.factors.loaded[node])
        yield from self._enter(truck, node)
        self.arrival[node] = self.now
        self._tell("at_crane", truck)
        self.arrives[node].succeed()
        yield self.lifted[node]
        lift, quay = self.problem.nodes[["lift", "pickup"]][node].item()
        yield self.env.timeout(self._handling(lift))
        kind, stops = self.work[node]
        if kind == "discharge":
            yield self._leg(drive(quay, self.place[stops[0].yard]), self.factors.loaded[node])
            yield from self._yard(truck, node)
        self.whereabouts[truck] = (
            self.place[stops[-1].yard] if kind == "discharge" else self.problem.nodes["drop"][node]
        )
        self.drivers[truck].free_since = self.now
        self.delivers[node].succeed()

    def _leg(self, nominal: int, factor: float) -> simpy.Event:
        return self.env.timeout(round(nominal * factor))

    def _yard(self, truck: int, node: int) -> Steps:
        first, *more = self.work[node][1]
        yield from self._visit(truck, node, self.place[first.yard], first.yard_time, self.factors.yard[node])
        for stop in more:
            drive = self.problem.travel.item(self.place[first.yard], self.place[stop.yard])
            yield self._leg(drive, self.factors.between[node])
            yield from self._visit(truck, node, self.place[stop.yard], stop.yard_time, self.factors.second[node])

    def _visit(self, truck: int, node: int, place: int, nominal: int, factor: float) -> Steps:
        self._tell("at_block", truck)
        if boxes := [self.delivers[box] for box in awaited_by(self.problem, node) if not self.delivers[box].triggered]:
            yield self.env.all_of(boxes)
        yield from self._take_turn(node, place, nominal, factor)
        self.left_yard[node] = self.now
        self._tell("left_block", truck)

    def _take_turn(self, node: int, place: int, nominal: int, factor: float) -> Steps:
        zone, came = self.zones.get(place), self.now
        if zone is None or nominal == 0:
            yield self._leg(nominal, factor)
            return
        yard_cranes = self.yard_cranes[zone.id]
        yield Later(self.env, 1 + node)  # of those that come in one second, the first container goes first
        with yard_cranes.request() as turn:
            yield from self._wait_for(turn, zone)
            self.queued += self.now - came
            yield self._leg(nominal, factor)

    def _wait_for(self, turn: simpy.Event, zone: Zone) -> Steps:
        yield turn
        while standing := max(
            after_breaks(zone.breaks, self.now) - self.now, self.yard_stops.get(zone.id, 0) > self.now
        ):
            yield self.env.timeout(standing)

    def _road_truck(self, zone: Zone, visit: int) -> Steps:
        at, seconds = self.problem.visits[visit].item()
        yield self.env.timeout(at)
        with self.yard_cranes[zone.id].request() as turn:
            yield from self._wait_for(turn, zone)
            yield self.env.timeout(round(seconds * self.factors.road[visit]))
