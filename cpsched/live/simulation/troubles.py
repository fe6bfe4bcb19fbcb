"""A simulated terminal on a rough day. docs/studies.md says what each trouble is."""

from collections import Counter
from collections.abc import Collection, Generator
from itertools import count
from typing import Any

import numpy as np
import simpy

from cpsched.engine.problem import Problem
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.reporting import Document, Reporting, Send
from cpsched.live.simulation.terminal import Steps
from cpsched.model.instance import Instance

ODDS = {"lost": 0.02, "late": 0.03, "deaf": 0.02, "breakdown": 0.01, "silent": 0.01, "postpone": 0.02}
RADIO = ("free", "lift_started", "at_block", "left_block", "at_crane")  # the reports that may go astray
ONSET = 1000  # seconds after the first planned lift, for troubles that come once
LATEST, CLOCK_LEAD, JUMP = 60, 300, 3600  # seconds
CALL_AGAIN, NOTICED, REPAIR, YARD_STOP = 300, 120, 1800, 1200  # seconds
PUT_OFF, SLOW_BLOCK = 5, 2.5  # places, and a factor on yard times


class RoughDay(Reporting):
    """What befalls a container is drawn beforehand, so that every policy meets the same."""

    def __init__(
        self,
        instance: Instance,
        problem: Problem,
        factors: TimeFactors,
        send: Send,
        troubles: Collection[str],
        seed: int,
    ) -> None:
        visits = Counter(box.yard for box in instance.containers).most_common(2)
        if "slow-block" in troubles and visits:
            slow = np.array([box.yard == visits[0][0] for box in instance.containers])
            factors = factors._replace(yard=factors.yard * np.where(slow, SLOW_BLOCK, 1))
        super().__init__(instance, problem, factors, send)
        self.troubles, self.rng = set(troubles), np.random.default_rng([seed, 1])
        self.fated = {
            name: set(np.flatnonzero(self.rng.random(problem.containers) < odds * (name in troubles)).tolist())
            for name, odds in ODDS.items()
        }
        self.serial, self.answered = count(), set[int]()
        self.onset = ONSET + int(min(problem.lifts["planned"], default=0))
        zone = next((zone.id for zone in instance.zones if visits and visits[-1][0] in zone.blocks), None)
        if "yard-stop" in troubles and zone:
            self._later(self.onset, {"type": "yard_stop", "zone": zone, "until": self.onset + YARD_STOP})

    def _strikes(self, trouble: str) -> bool:
        return trouble in self.troubles and self.rng.random() < ODDS[trouble]

    def _befalls(self, trouble: str, node: int) -> bool:
        """Whether a trouble strikes this container. It does so at most once."""
        fated = node in self.fated[trouble]
        self.fated[trouble].discard(node)
        return fated

    def _later(self, seconds: int, event: Document) -> None:
        def announce(_: object) -> None:
            self.happen(event)
            self._post(event | {"time": self.now})

        self.env.timeout(seconds).callbacks.append(announce)

    def _post(self, event: Document) -> None:
        event, post = event | {"id": next(self.serial)}, super()._post
        if "clock" in self.troubles and event.get("truck") == self.instance.trucks[0].id:
            event["time"] += CLOCK_LEAD
        by_radio = event["type"] in RADIO
        if by_radio and self._strikes("lost"):
            return
        if by_radio and (late := self._strikes("late")) | self._strikes("late"):
            self.env.timeout(int(self.rng.integers(1, LATEST + 1))).callbacks.append(lambda _: post(event))
            if late:  # else it comes twice
                return
        post(event)

    def _ask(self, news: list[Document]) -> Document | None:
        if "clock" in self.troubles:
            news.append({"type": "tick", "time": self.now, "id": next(self.serial)})
        if "jump" in self.troubles and self.now > self.onset:
            self.troubles.remove("jump")
            news = [event | {"time": event["time"] + JUMP, "id": next(self.serial)} for event in news]
        ids, answer = {event["id"] for event in news}, self.send(news)
        repeated = ids <= self.answered
        self.answered |= ids
        return None if repeated else answer

    def _obey(self, truck: int, node: int | None) -> None:
        if not (truck in self.orders and self._strikes("deaf")):
            super()._obey(truck, node)

    def _wait_for_order(self, truck: int) -> Steps:
        order = self.orders[truck]
        while not order.triggered and self.now < self.drivers[truck].due_off:
            yield self._until_due_off(truck, order | self.env.timeout(CALL_AGAIN))
            if not order.triggered and truck not in self.down and self.now < self.drivers[truck].due_off:
                self._tell("free", truck)

    def _approach(self, truck: int, node: int) -> Steps:
        name, told = self.instance.trucks[truck].id, self._befalls("breakdown", node)
        if told or self._befalls("silent", node):
            if told:
                self._later(NOTICED, {"type": "truck_down", "truck": name})
            yield self.env.timeout(REPAIR)
            self.jobs.pop(truck, None)
            self.down.discard(truck)
            return
        yield from super()._approach(truck, node)
        if self.work[node][0] == "discharge":
            yield from self._in_buffer(truck, node)

    def _enter(self, truck: int, node: int) -> Steps:
        yield from super()._enter(truck, node)
        yield from self._in_buffer(truck, node)

    def _in_buffer(self, truck: int, node: int) -> Steps:
        while "buffer" in self.troubles and self.jobs.get(truck) == node and self.taken.get(node, truck) == truck:
            lift = self.problem.nodes["lift"][node]
            if self.start[lift] >= 0 or lift in self.sequence[self.problem.lifts["crane"][lift]][:2]:
                return
            yield self.env.timeout(5)

    def _trucks_at_work(self) -> int:
        return sum(driver.free_since <= self.now for driver in self.drivers)

    def _next_lift(self, crane: int) -> Generator[simpy.Event, Any, int]:
        coming, halves, vessel = self.sequence[crane], self.halves, self.problem.lifts["vessel"]
        unbound = self._trucks_at_work() - sum(
            self.start[self.problem.nodes["lift"][node]] < 0 for node in self.jobs.values()
        )
        has_room = len(coming) > PUT_OFF and vessel[coming[0]] == vessel[coming[PUT_OFF]]
        if has_room and unbound > 2 and self._befalls("postpone", halves[coming[0]][0]):
            event = {
                "type": "postpone",
                "container": self.ids[halves[coming[0]][0]],
                "after": self.ids[halves[coming[PUT_OFF]][0]],
            }
            self.happen(event)
            self._post(event | {"time": self.now})
        return (yield from super()._next_lift(crane))
