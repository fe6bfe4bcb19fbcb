"""What a plan asks of each zone, and whether one of them holds the call back."""

from typing import NamedTuple

import numpy as np

from cpsched.clock.showing import show_duration
from cpsched.engine.evaluator import Timing, evaluate, visit_times
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.model.instance import Instance, unchecked

HEADINGS = ["Zone", "yard cranes", "visits", "busy", "mean wait", "longest"]
SERIOUS = 300  # seconds by which a lift is late


class ZoneLoad(NamedTuple):
    zone: str
    yard_cranes: int
    visits: int
    busy: float  # the share of its yard cranes' time from its first visit to the call's end
    waited: int
    longest_wait: int

    def cells(self) -> list[str]:
        waits = map(show_duration, (self.waited / self.visits, self.longest_wait))
        return [self.zone, f"{self.yard_cranes:,}", f"{self.visits:,}", f"{self.busy:.0%}", *waits]


def zone_loads(instance: Instance, problem: Problem, timing: Timing) -> list[ZoneLoad]:
    """The zones that have work, the one with most waiting first."""
    stops, nodes = problem.stops, problem.nodes[: problem.containers]
    waited = timing.waited if problem.yard_cranes else np.zeros(len(stops), np.int64)
    begins = visit_times(problem, timing)[1]
    end = (timing.start[nodes["lift"]] + nodes["tail"] + waited.reshape(-1, 2).sum(axis=1)).max(initial=0)
    place, loads = {name: k for k, name in enumerate(instance.locations)}, []
    for zone in instance.zones:
        own = np.flatnonzero(np.isin(stops["block"], [place[block] for block in zone.blocks]) & (stops["seconds"] > 0))
        if len(own):
            since = begins[own].min()
            work = stops["seconds"][own].sum() + sum(visit.seconds for visit in zone.visits if since <= visit.at < end)
            loads.append(
                ZoneLoad(
                    zone=zone.id,
                    yard_cranes=zone.yard_cranes,
                    visits=len(own),
                    busy=min(float(work / zone.yard_cranes / (end - since)), 1.0),
                    waited=int(waited[own].sum()),
                    longest_wait=int(waited[own].max()),
                )
            )
    return sorted(loads, key=lambda load: -load.waited)


def bottleneck(instance: Instance, problem: Problem, links: Array, timing: Timing, loads: list[ZoneLoad]) -> str | None:
    """Name the zone with most waiting if the same routes, timed with no queue there, lose under half as much."""
    late = timing.start[:-1] - problem.lifts["earliest"]
    if not loads or late.max(initial=0) < SERIOUS:
        return None
    others = unchecked(instance, zones=[zone for zone in instance.zones if zone.id != loads[0].zone])
    share = 1 - (evaluate(flatten(others), links).start[:-1] - problem.lifts["earliest"]).sum() / late.sum()
    if share < 0.5:
        return None
    return (
        f"Zone {loads[0].zone} holds the call back: with no queue there, the same routes have {share:.0%} less delay."
    )
