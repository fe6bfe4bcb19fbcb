"""What a plan asks of each zone, and whether one of them holds the call back."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.queues import turns
from cpsched.model.instance import Instance
from cpsched.model.times_of_day import show_duration

HEADINGS = ["Zone", "yard cranes", "visits", "busy", "mean wait", "longest"]
SERIOUS = 300  # seconds of backlog


class ZoneLoad(NamedTuple):
    zone: str
    yard_cranes: int
    visits: int
    busy: float  # the share of its yard cranes' time over the call
    waited: int
    longest_wait: int
    backlog: int  # the longest wait if every truck came just when the crane plan wants it

    def cells(self) -> list[str]:
        waits = map(show_duration, (self.waited / self.visits, self.longest_wait))
        return [self.zone, f"{self.yard_cranes:,}", f"{self.visits:,}", f"{self.busy:.0%}", *waits]


def zone_loads(instance: Instance, problem: Problem, timing: Timing) -> list[ZoneLoad]:
    """The zones that have work, the one with most waiting first."""
    stops, nodes = problem.stops, problem.nodes[: problem.containers]
    waited = timing.waited if problem.yard_cranes else np.zeros(len(stops), np.int64)
    wanted = (problem.lifts["earliest"][nodes["lift"]] - nodes["lead"]).repeat(2) + stops["approach"]
    wanted[1::2] += (stops["approach"] + stops["seconds"])[::2]
    end = (timing.start[nodes["lift"]] + nodes["tail"] + waited.reshape(-1, 2).sum(axis=1)).max(initial=0)
    place, loads = {name: k for k, name in enumerate(instance.locations)}, []
    for zone in instance.zones:
        own = np.flatnonzero(np.isin(stops["block"], [place[block] for block in zone.blocks]) & (stops["seconds"] > 0))
        if len(own):
            loads.append(
                ZoneLoad(
                    zone=zone.id,
                    yard_cranes=zone.yard_cranes,
                    visits=len(own),
                    busy=float(stops["seconds"][own].sum() / zone.yard_cranes / (end - wanted.min())),
                    waited=int(waited[own].sum()),
                    longest_wait=int(waited[own].max()),
                    backlog=_backlog(wanted[own], stops["seconds"][own], zone.yard_cranes),
                )
            )
    return sorted(loads, key=lambda load: -load.waited)


def _backlog(arrivals: Array, seconds: Array, yard_cranes: int) -> int:
    order = np.lexsort((seconds, arrivals))
    begins = turns(np.full(min(yard_cranes, len(order)), -np.inf), arrivals[order], seconds[order])
    return int((begins - arrivals[order]).max())


def bottleneck(loads: list[ZoneLoad], problem: Problem, timing: Timing) -> str | None:
    """Name the zone whose backlog, which no fleet could shorten, accounts for half of the worst delay or more."""
    worst = max(loads, key=lambda load: load.backlog, default=None)
    delay = (timing.start[:-1] - problem.lifts["earliest"]).max(initial=0)
    if worst is None or worst.backlog < max(SERIOUS, delay / 2) or delay < SERIOUS:
        return None
    return (
        f"Zone {worst.zone} holds the call back, not the fleet: even with trucks to spare, its work would fall "
        f"{show_duration(worst.backlog)} behind the crane plan."
    )
