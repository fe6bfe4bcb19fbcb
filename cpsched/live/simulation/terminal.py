"""A terminal at work, on SimPy: the model's rules with random times and queues at the yard blocks."""

import math
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority

from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import lateness_cost
from cpsched.model.instance import Instance
from cpsched.model.plan import Score

Steps = Generator[simpy.Event, Any, None]


class TimeFactors(NamedTuple):
    """Factors on the nominal times. They belong to the job and not to the truck, so every policy meets the same."""

    empty: Array  # by node
    loaded: Array
    yard: Array
    handling: Array  # by lift
    between: Array  # by container: the drive between its two blocks, and the time in the second
    second: Array


def draw_factors(problem: Problem, noise: float, seed: int, slow: float = 1.0) -> TimeFactors:
    """Log-normal factors with a mean of 1 and a standard deviation of `noise`. Drives are `slow` times as long."""
    rng, sigma = np.random.default_rng(seed), math.sqrt(math.log1p(noise**2))
    sizes = len(problem.nodes), problem.containers, problem.containers, len(problem.lifts), *[problem.containers] * 2
    factors = TimeFactors(*(rng.lognormal(-(sigma**2) / 2, sigma, size) for size in sizes))
    return factors._replace(empty=slow * factors.empty, loaded=slow * factors.loaded, between=slow * factors.between)


@dataclass
class View:
    """All that a policy may see: what has happened, and when each truck's present leg should end by nominal times."""

    turn: Array  # by crane: its next lift
    ready: Array  # by crane: when it can start that
    job: Array  # by truck: the container that it is bringing to a crane, or NONE
    place: Array  # by truck: where it will next be free, if it has no such job
    leg_end: Array
    beyond: Array  # by truck: the nominal time of its legs after this one, until it arrives or is free
    arrived: Array  # by truck: whether it stands under the crane
    in_yard: Array  # by truck: whether it has reached a block on this job, so that `leg_end` allows for the queue
    queued: Array  # by location: the seconds that trucks have queued there
    visits: Array
    booked_until: Array  # by location: when its zone should be through with the trucks that are there
    now: int = 0
    idle: set[int] = field(default_factory=set)

    def expected(self) -> Array:
        """When each truck should be under the crane with its job or, with none, free."""
        times: Array = np.where(self.arrived, self.leg_end, np.maximum(self.leg_end, self.now) + self.beyond)
        return times


class Policy(Protocol):
    interval: int  # seconds between calls of `assign` when no truck has become free, or 0 for no such calls

    def assign(self, view: View) -> dict[int, int]:
        """Containers for some of the idle trucks."""


class Later(simpy.Event):
    """Comes in the same second, after all ordinary events and those of a lower rank."""

    def __init__(self, env: simpy.Environment, rank: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(NORMAL + 1 + rank))


class SimulatedTerminal:
    def __init__(self, instance: Instance, problem: Problem, factors: TimeFactors, policy: Policy) -> None:
        self.problem, self.factors, self.policy, self.env = problem, factors, policy, simpy.Environment()
        self.place = {name: k for k, name in enumerate(instance.locations)}
        self.work = [(lift.kind, box.stops) for c in instance.cranes for lift in c.lifts for box in lift.containers]
        self.blocks = {
            simpy.Resource(self.env, z.yard_cranes): [self.place[b] for b in z.blocks] for z in instance.zones
        }
        self.zones = {block: zone for zone, blocks in self.blocks.items() for block in blocks}
        self.start, self.arrival = np.full(len(problem.lifts), NONE), np.full(problem.containers, NONE)
        self.left_yard = np.full(problem.containers, NONE)
        self.empty = self.finish = 0
        self.delivers = [self.env.event() for _ in range(problem.containers)]
        self.arrives = [self.env.event() for _ in range(problem.containers)]
        self.starts = [self.env.event() for _ in problem.lifts]
        self.orders: dict[int, simpy.Event] = {}
        self.stopped_until = [0] * len(problem.cranes)
        self.yard_stops: dict[int, int] = {}  # by block, until when
        self.used: set[int] = set()
        trucks = problem.nodes[problem.containers :]
        self.view = View(
            turn=problem.cranes["first"].copy(),
            ready=np.array([crane.available for crane in instance.cranes], np.int64),
            job=np.full(problem.trucks, NONE),
            place=trucks["drop"].copy(),
            leg_end=trucks["tail"].copy(),
            beyond=np.zeros(problem.trucks, np.int64),
            arrived=np.zeros(problem.trucks, bool),
            in_yard=np.zeros(problem.trucks, bool),
            queued=np.zeros(len(self.place)),
            visits=np.zeros(len(self.place)),
            booked_until=np.zeros(len(self.place), np.int64),
        )

    @property
    def now(self) -> int:
        return int(self.env.now)

    def run(self) -> Score:
        """Simulate the whole call. `start`, `arrival` and `left_yard` then hold its times."""
        problem, env = self.problem, self.env
        cranes = [env.process(self._crane(crane)) for crane in range(len(problem.cranes))]
        for truck in range(problem.trucks):
            env.process(self._truck(truck))
        if self.policy.interval:
            env.process(self._reviews(self.policy.interval))
        env.run(env.all_of(cranes + self.delivers))
        for truck in self.used:
            home = problem.travel[self.view.place[truck], problem.nodes["pickup"][-1]]
            self.empty += round(home * self.factors.empty[problem.containers + truck])
        first = problem.lifts["first"]
        delay = int((self.start - problem.lifts["planned"]).sum())
        gap = int(np.abs(self.arrival[first] - self.arrival[first + problem.lifts["size"] - 1]).sum())
        cost = lateness_cost(problem, self.start) + problem.rates.empty * self.empty + problem.rates.gap * gap
        return Score(problem.objective(cost), delay, self.empty, gap, self.finish, int(self.view.queued.sum()))

    def _handling(self, lift: int) -> int:
        return max(1, round(float(self.problem.lifts["handling"][lift] * self.factors.handling[lift])))

    def _crane(self, crane: int) -> Steps:
        view, ready = self.view, int(self.view.ready[crane])
        for slot in range(*self.problem.cranes[crane].item()):
            planned, cycle = self.problem.lifts[["planned", "cycle"]][slot].item()
            yield self.env.timeout(max(ready, planned, self.now) - self.now)
            lift = yield from self._next_lift(crane, slot)
            nominal, first, size = self.problem.lifts[["handling", "first", "size"]][lift].item()
            while self.stopped_until[crane] > self.now:
                yield self.env.timeout(1)  # it may be started again early
            self.start[lift], view.turn[crane], view.ready[crane] = self.now, slot + 1, self.now + cycle
            for truck in np.flatnonzero((view.job >= first) & (view.job < first + size)):
                view.place[truck], tail = self.problem.nodes[["drop", "tail"]][view.job[truck]].item()
                view.job[truck], view.arrived[truck] = NONE, False
                view.leg_end[truck], view.beyond[truck] = self.now + nominal, tail - nominal
            self._tell("lift_started", node=first)
            self.starts[lift].succeed()
            # Slow handling holds the crane up only once it has used up the rest of the cycle.
            ready = self.now + max(cycle, self._handling(lift) - max(nominal - cycle, 0))
            self.finish = max(self.finish, self.now + self._handling(lift))

    def _next_lift(self, crane: int, slot: int) -> Generator[simpy.Event, Any, int]:
        """Wait for the trucks of the lift that has this place in the sequence, and return that lift."""
        yield self._manned(slot)
        return slot

    def _manned(self, lift: int) -> simpy.Event:
        first, size = self.problem.lifts[["first", "size"]][lift].item()
        return self.env.all_of(self.arrives[first : first + size])

    def _reviews(self, interval: int) -> Steps:
        while True:
            yield self.env.timeout(interval)
            self._dispatch()

    def _dispatch(self) -> None:
        self.view.now = self.now
        self._order(self.policy.assign(self.view))

    def _tell(self, kind: str, truck: int = NONE, node: int = NONE) -> None:
        """An event of the live protocol, for a terminal that reports them."""

    def _order(self, jobs: dict[int, int]) -> None:
        view, nodes = self.view, self.problem.nodes
        for truck, node in jobs.items():
            view.idle.remove(truck)
            view.job[truck], view.beyond[truck], view.in_yard[truck] = node, nodes["lead"][node], False
            view.leg_end[truck] = self.now + self.problem.travel[view.place[truck], nodes["pickup"][node]]
            self.orders.pop(truck).succeed(node)

    def _truck(self, truck: int) -> Steps:
        yield self.env.timeout(int(self.view.leg_end[truck]))
        while True:
            order = self.orders[truck] = self.env.event()
            self.view.idle.add(truck)
            self.view.leg_end[truck] = self.now
            self._tell("free", truck)
            self._dispatch()
            node = yield order
            yield from self._approach(truck, node)
            yield from self._carry(truck, node)

    def _approach(self, truck: int, node: int) -> Steps:
        pickup = self.problem.nodes["pickup"][node]
        self.used.add(truck)
        seconds = round(float(self.problem.travel.item(self.view.place[truck], pickup) * self.factors.empty[node]))
        self.empty += seconds
        yield self.env.timeout(seconds)
        self.view.place[truck] = pickup

    def _enter(self, truck: int, node: int) -> Steps:
        """Whatever keeps a truck from the crane once its drive is over."""
        yield from ()

    def _carry(self, truck: int, node: int) -> Steps:
        view, drive = self.view, self.problem.travel.item
        lift, pickup, drop = self.problem.nodes[["lift", "pickup", "drop"]][node].item()
        kind, stops = self.work[node]
        if kind == "load":
            yield from self._yard(truck, node)
            yield self._leg(truck, drive(self.place[stops[-1].yard], drop), self.factors.loaded[node])
        yield from self._enter(truck, node)
        self.arrival[node], view.leg_end[truck], view.arrived[truck] = self.now, self.now, True
        self._tell("at_crane", truck)
        self.arrives[node].succeed()
        yield self.starts[lift]
        yield self.env.timeout(self._handling(lift))
        if kind == "discharge":
            yield self._leg(truck, drive(pickup, self.place[stops[0].yard]), self.factors.loaded[node])
            yield from self._yard(truck, node)
        self.delivers[node].succeed()

    def _leg(self, truck: int, nominal: int, factor: float) -> simpy.Event:
        self.view.leg_end[truck] = self.now + nominal
        self.view.beyond[truck] -= nominal
        return self.env.timeout(round(nominal * factor))

    def _yard(self, truck: int, node: int) -> Steps:
        first, *more = self.work[node][1]
        yield from self._visit(truck, node, self.place[first.yard], first.yard_time, self.factors.yard[node])
        for stop in more:
            drive = self.problem.travel.item(self.place[first.yard], self.place[stop.yard])
            yield self._leg(truck, drive, self.factors.between[node])
            yield from self._visit(truck, node, self.place[stop.yard], stop.yard_time, self.factors.second[node])

    def _visit(self, truck: int, node: int, place: int, nominal: int, factor: float) -> Steps:
        self.view.in_yard[truck] = True
        self._tell("at_block", truck)
        yield from self._take_turn(truck, node, place, nominal, factor)
        self.left_yard[node] = self.now
        self._tell("left_block", truck)

    def _take_turn(self, truck: int, node: int, place: int, nominal: int, factor: float) -> Steps:
        zone, came = self.zones.get(place), self.now
        if zone is None or nominal == 0:
            self.view.visits[place] += 1
            yield self._leg(truck, nominal, factor)
            return
        ahead = zone.count + len(zone.queue) - zone.capacity + 0.5
        self.view.leg_end[truck] = came + round(max(ahead, 0) * nominal / zone.capacity)
        self.view.booked_until[self.blocks[zone]] = self.view.leg_end[truck] + nominal
        yield Later(self.env, 1 + node)  # of those that come in one second, the first container goes first
        with zone.request() as turn:
            yield turn
            while self.yard_stops.get(place, 0) > self.now:
                yield self.env.timeout(1)
            self.view.queued[place] += self.now - came
            self.view.visits[place] += 1
            yield self._leg(truck, nominal, factor)
