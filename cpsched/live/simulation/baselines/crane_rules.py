"""Rules that terminals use. Each sends a free truck for the next open container of the crane that it prefers."""

import math
from collections import Counter

import numpy as np

from cpsched.live.dispatch.plain_rule import Need, PlainOrdering
from cpsched.live.simulation.baselines.baseline import Baseline
from cpsched.live.simulation.baselines.expecting import work_as_it_is
from cpsched.live.state.call import CallState


class FewestComing(Baseline):
    """The crane with the fewest trucks on their way to it, and of those the one that is ready first."""

    def give_orders(self, ordering: PlainOrdering, free: list[str]) -> None:
        state = ordering.state
        for name in free:
            if pinned := state.commitments(name):
                ordering.give(name, pinned[0])
            elif not state.trucks[name].retiring:
                for need in self._preferred(ordering, name):
                    if ordering.is_in_time(name, need.container) and ordering.give(name, need.container):
                        break

    def _preferred(self, ordering: PlainOrdering, name: str) -> list[Need]:
        """The next open container of each crane."""
        state = ordering.state
        coming = Counter(state.work.where[box][0] for box in state.carriers() if state.is_ahead(box))
        needs = filter(None, (next(ordering.needs(crane, [name]), None) for crane in range(len(state.cranes))))
        return sorted(
            needs, key=lambda need: (self._class(state, name, need), coming[need.crane], state.ready(need.crane))
        )

    def _class(self, state: CallState, name: str, need: Need) -> tuple[float, ...]:
        """What counts before the trucks that are coming. The lowest goes first."""
        return ()


class EarliestDeparture(FewestComing):
    """The vessel that is due first. A truck that would only stand long under its cranes goes to the next."""

    def _class(self, state: CallState, name: str, need: Need) -> tuple[float, ...]:
        vessel = state.vessels.get(state.work.lift(need.container).vessel or "")
        return need.can_wait, math.inf if vessel is None or vessel.due is None else vessel.due


class CranePools(FewestComing):
    """Each crane has its own trucks, by its share of the work. They help the others only while it needs none."""

    pools: dict[str, int] | None = None

    def _class(self, state: CallState, name: str, need: Need) -> tuple[float, ...]:
        self.pools = self.pools or _pools(state)
        return (need.crane != self.pools[name],)


def _pools(state: CallState) -> dict[str, int]:
    """Each truck's crane."""
    problem = work_as_it_is(state)
    trips = problem.nodes[: problem.containers]
    work = np.bincount(problem.lifts["crane"][trips["lift"]], trips["lead"] + trips["tail"], len(problem.cranes))
    needs = np.array([problem.lifts["boxes"][first:end].max(initial=0) for first, end in problem.cranes.tolist()])
    sizes, pools = np.zeros(len(work)), dict[str, int]()
    for name in (name for name, truck in state.trucks.items() if not truck.retiring):
        short = np.flatnonzero(sizes < needs)
        pools[name] = int(short[0] if len(short) else np.argmax(work / (sizes + 0.5)))
        sizes[pools[name]] += 1
    return pools
