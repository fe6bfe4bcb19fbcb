"""A simulated terminal that takes its orders from the live protocol, and lets the dispatcher see nothing else."""

from collections.abc import Callable, Generator
from typing import Any

import simpy

from cpsched.engine.problem import NONE, Problem, container_ids
from cpsched.live.simulation.terminal import Later, SimulatedTerminal, Steps, TimeFactors, View
from cpsched.model.instance import Instance

Document = dict[str, Any]
Send = Callable[[list[Document]], Document]
LOOKING = 30  # seconds in which a driver finds that a box is not there


class _NoPolicy:
    interval = 0

    def assign(self, view: View) -> dict[int, int]:
        return {}


class Reporting(SimulatedTerminal):
    """The events of one second go in one request. A driver follows a changed order until the pickup."""

    def __init__(self, instance: Instance, problem: Problem, factors: TimeFactors, send: Send) -> None:
        super().__init__(instance, problem, factors, _NoPolicy())
        self.instance, self.send, self.ids = instance, send, container_ids(instance)
        self.trucks = {truck.id: k for k, truck in enumerate(instance.trucks)}
        self.nodes = {box: node for node, box in enumerate(self.ids)}
        self.sequence = [list(range(first, end)) for first, end in problem.cranes.tolist()]  # of the lifts to come
        self.reordered = self.env.event()
        self.jobs: dict[int, int] = {}  # by truck, as its driver knows it
        self.taken: dict[int, int] = {}  # by container, the truck that has picked it up
        self.down: set[int] = set()
        self.news: list[Document] = []
        self.wake: int | None = None

    def happen(self, event: Document) -> None:
        """Make the world fit a breakdown, a stop or a postponement."""
        match event["type"]:
            case "crane_stop":
                self.stopped_until[[crane.id for crane in self.instance.cranes].index(event["crane"])] = event["until"]
            case "yard_stop":
                zone = next(zone for zone in self.instance.zones if zone.id == event["zone"])
                self.yard_stops |= {self.place[block]: event["until"] for block in zone.blocks}
            case "truck_down":
                self.down.add(self.trucks[event["truck"]])
            case "truck_in":
                self.down.discard(self.trucks.get(event["truck"], NONE))
            case "postpone":
                lift, after = self.problem.nodes["lift"][[self.nodes[event["container"]], self.nodes[event["after"]]]]
                if lift in (coming := self.sequence[self.problem.lifts["crane"][lift]]) and after in coming:
                    coming.remove(lift)
                    coming.insert(coming.index(after) + 1, int(lift))
                    self.reordered, _ = self.env.event(), self.reordered.succeed()

    def _next_lift(self, crane: int, slot: int) -> Generator[simpy.Event, Any, int]:
        while True:
            lift = self.sequence[crane][0]
            yield (manned := self._manned(lift)) | self.reordered
            if manned.triggered and lift == self.sequence[crane][0]:
                return self.sequence[crane].pop(0)

    def _truck(self, truck: int) -> Steps:
        yield self.env.timeout(int(self.view.leg_end[truck]))
        while True:
            yield from self._while_down(truck)
            self.orders[truck] = self.env.event()
            self._tell("free", truck)
            yield from self._wait_for_order(truck)
            while (node := self.jobs.get(truck)) is not None:
                yield from self._approach(truck, node)
                if self.jobs.get(truck) == node:
                    yield from self._pick_up(truck, node)

    def _while_down(self, truck: int) -> Steps:
        while truck in self.down:
            yield self.env.timeout(1)

    def _wait_for_order(self, truck: int) -> Steps:
        yield self.orders[truck]

    def _pick_up(self, truck: int, node: int) -> Steps:
        if node in self.taken:
            yield self.env.timeout(LOOKING)
        else:
            self.taken[node], self.view.job[truck] = truck, node
            yield from self._carry(truck, node)
        if self.jobs.get(truck) == node:
            del self.jobs[truck]

    def _enter(self, truck: int, node: int) -> Steps:
        yield from self._while_down(truck)

    def _tell(self, kind: str, truck: int = NONE, node: int = NONE) -> None:
        event: Document = {"type": kind, "time": self.now}
        if truck != NONE:
            event["truck"] = self.instance.trucks[truck].id
        if node != NONE:
            event["container"] = self.ids[node]
        if kind == "free":
            event["location"] = self.instance.locations[self.view.place[truck]]
        self._post(event)

    def _post(self, event: Document) -> None:
        if not self.news:
            Later(self.env, 0).callbacks.append(self._report)
        self.news.append(event)

    def _report(self, _: object) -> None:
        news, self.news = self.news, []
        if (answer := self._ask(news)) is None:
            return
        for order in answer["withdrawn"]:
            if self.jobs.get(truck := self.trucks[order["truck"]]) == self.nodes[order["container"]]:
                self._obey(truck, None)
        for order in answer["orders"]:
            self._obey(self.trucks[order["truck"]], self.nodes[order["container"]])
        if (wake := answer["wake"]) is not None and wake != self.wake:
            self.env.timeout(max(wake - self.now, 0)).callbacks.append(self._tick)
        self.wake = wake

    def _ask(self, news: list[Document]) -> Document | None:
        return self.send(news)

    def _obey(self, truck: int, node: int | None) -> None:
        if (old := self.jobs.get(truck)) is not None and self.taken.get(old) == truck:
            if old != node:
                self._tell("holding", truck, old)
        elif node is None:
            del self.jobs[truck]
        else:
            self.jobs[truck] = node
            if truck in self.orders:
                self.orders.pop(truck).succeed()

    def _tick(self, _: object) -> None:
        if self.wake is not None and self.wake <= self.now:
            self._tell("tick")
