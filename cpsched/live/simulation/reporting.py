"""A simulated terminal that takes its orders from the live protocol, and lets the dispatcher see nothing else."""

from collections.abc import Callable, Generator
from typing import Any

import simpy

from cpsched.engine.problem import NONE, Problem, container_ids
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.terminal import Later, SimulatedTerminal, Steps
from cpsched.model.instance import Instance
from cpsched.model.parts import Stop

Document = dict[str, Any]
Send = Callable[[list[Document]], Document]
LOOKING = 30  # seconds in which a driver finds that a box is not there


class Reporting(SimulatedTerminal):
    """The events of one second go in one request. A driver follows a changed order until the pickup."""

    def __init__(self, instance: Instance, problem: Problem, factors: TimeFactors, send: Send) -> None:
        super().__init__(instance, problem, factors)
        self.send, self.ids = send, container_ids(instance)
        self.trucks = {truck.id: k for k, truck in enumerate(instance.trucks)}
        self.nodes = {box: node for node, box in enumerate(self.ids)}
        self.sequence = [list(range(first, end)) for first, end in problem.cranes.tolist()]  # of the lifts to come
        self.places = self.ids.copy()  # by load, the one whose place in the instance it has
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
                self.yard_stops[event["zone"]] = event["until"]
            case "truck_down":
                self.down.add(self.trucks[event["truck"]])
            case "truck_in" | "truck_not_down":
                self.down.discard(self.trucks.get(event["truck"], NONE))
            case "postpone":
                lift, after = self.problem.nodes["lift"][[self.nodes[event["container"]], self.nodes[event["after"]]]]
                if (
                    lift in (coming := self.sequence[self.problem.lifts["crane"][lift]])
                    and after in coming
                    and after != lift
                ):
                    coming.remove(lift)
                    coming.insert(coming.index(after) + 1, int(lift))
                    self._reorder()

    def _reorder(self) -> None:
        self.reordered, _ = self.env.event(), self.reordered.succeed()

    def _next_in_sequence(self, crane: int) -> int:
        return self.sequence[crane][0]

    def _next_lift(self, crane: int) -> Generator[simpy.Event, Any, int]:
        yield from super()._next_lift(crane)
        return self.sequence[crane].pop(0)

    def _truck(self, truck: int) -> Steps:
        """A driver goes off without a word, and reports again after the break."""
        yield self.env.timeout(self.instance.trucks[truck].available)
        while (yield from self._rest(truck)):
            yield from self._while_down(truck)
            self.orders[truck] = self.env.event()
            self.jobs.pop(truck, None)  # an order that came during a break is lost
            self._tell("free", truck)
            yield from self._wait_for_order(truck)
            had_a_job = truck in self.jobs
            while (node := self.jobs.get(truck)) is not None:
                yield from self._approach(truck, node)
                if self.jobs.get(truck) == node:
                    yield from self._pick_up(truck, node)
            if had_a_job:
                self.drivers[truck].free_since = self.now
                if self.drivers[truck].due_off <= self.now:
                    self._tell("free", truck)

    def _while_down(self, truck: int) -> Steps:
        while truck in self.down:
            yield self.env.timeout(1)

    def _wait_for_order(self, truck: int) -> Steps:
        yield self._until_due_off(truck, self.orders[truck])

    def _pick_up(self, truck: int, node: int) -> Steps:
        if node in self.taken:
            yield self.env.timeout(LOOKING)
        else:
            self.taken[node] = truck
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
            event["location"] = self.instance.locations[self.whereabouts[truck]]
        self._post(event)

    def _post(self, event: Document) -> None:
        if not self.news:
            Later(self.env, 0).callbacks.append(self._report)
        self.news.append(event)

    def _report(self, _: object) -> None:
        news, self.news = self.news, []
        if (answer := self._ask(news)) is None:
            return
        for one, other in answer["swaps"]:
            self._swap(self.nodes[one], self.nodes[other])
        for order in answer["withdrawn"]:
            if self.jobs.get(truck := self.trucks[order["truck"]]) == self.nodes[order["container"]]:
                self._obey(truck, None)
        for order in answer["orders"]:
            self._send_to(self.nodes[order["container"]], order["to"])
            self._obey(self.trucks[order["truck"]], self.nodes[order["container"]])
        if (wake := answer["wake"]) is not None and wake != self.wake:
            self.env.timeout(max(wake - self.now, 0)).callbacks.append(self._tick)
        self.wake = wake

    def _swap(self, one: int, other: int) -> None:
        nodes = self.problem.nodes
        (first, quay), (second, its_quay) = nodes[["lift", "drop"]][[one, other]].tolist()
        if max(self.start[[first, second]]) >= 0 or (quay != its_quay and self.taken.keys() & {one, other}):
            for node in one, other:  # it comes too late
                self._post({"type": "place", "time": self.now, "container": self.ids[node], "of": self.places[node]})
            return
        here, there = self.halves[first].index(one), self.halves[second].index(other)
        self.halves[first][here], self.halves[second][there] = other, one
        nodes["lift"][[one, other]], nodes["drop"][[one, other]] = (second, first), (its_quay, quay)
        self.places[one], self.places[other] = self.places[other], self.places[one]
        self._reorder()

    def _send_to(self, node: int, block: str) -> None:
        """A discharge can get another block until its truck has left the crane."""
        (kind, stops), lift = self.work[node], self.problem.nodes["lift"][node]
        if kind == "load" or block == stops[-1].yard:
            return
        if 0 <= self.start[lift] <= self.now - self._handling(lift):
            self._post({"type": "move", "time": self.now, "container": self.ids[node], "yard": stops[-1].yard})
        else:
            self.work[node] = kind, (Stop(block, stops[0].yard_time),)
            self.problem.nodes["drop"][node] = self.place[block]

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
