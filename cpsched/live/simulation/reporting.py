"""A simulated terminal that takes its orders from the live protocol, and lets the dispatcher see nothing else."""

from collections.abc import Callable
from typing import Any

from cpsched.engine.problem import NONE, Problem, container_ids
from cpsched.live.simulation.terminal import Later, SimulatedTerminal, TimeFactors, View
from cpsched.model.instance import Instance

Send = Callable[[list[dict[str, Any]]], dict[str, Any]]


class _NoPolicy:
    interval = 0

    def assign(self, view: View) -> dict[int, int]:
        return {}


class Reporting(SimulatedTerminal):
    """The events of one second go in one request."""

    def __init__(self, instance: Instance, problem: Problem, factors: TimeFactors, send: Send) -> None:
        super().__init__(instance, problem, factors, _NoPolicy())
        self.instance, self.send, self.ids = instance, send, container_ids(instance)
        self.trucks = {truck.id: k for k, truck in enumerate(instance.trucks)}
        self.nodes = {box: node for node, box in enumerate(self.ids)}
        self.news: list[dict[str, Any]] = []
        self.wake: int | None = None

    def _tell(self, kind: str, truck: int = NONE, node: int = NONE) -> None:
        event: dict[str, Any] = {"type": kind, "time": self.now}
        if truck != NONE:
            event["truck"] = self.instance.trucks[truck].id
        if node != NONE:
            event["container"] = self.ids[node]
        if kind == "free":
            event["location"] = self.instance.locations[self.view.place[truck]]
        if not self.news:
            Later(self.env, 0).callbacks.append(self._report)
        self.news.append(event)

    def _report(self, _: object) -> None:
        news, self.news = self.news, []
        answer = self.send(news)
        self._order({self.trucks[order["truck"]]: self.nodes[order["container"]] for order in answer["orders"]})
        if (wake := answer["wake"]) is not None and wake != self.wake:
            self.env.timeout(wake - self.now).callbacks.append(self._tick)
        self.wake = wake

    def _tick(self, _: object) -> None:
        if self.wake == self.now:
            self._tell("tick")
