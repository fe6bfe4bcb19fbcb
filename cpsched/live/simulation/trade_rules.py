"""Two rules that terminals use. Each sends a free truck for the next open container of the crane that it prefers."""

from collections import Counter

import numpy as np
from msgspec.structs import replace

from cpsched.engine.problem import NONE, Problem, container_ids
from cpsched.live.simulation.policies import ApplyRule, Commitments
from cpsched.live.simulation.view import Policy, View, is_fetchable
from cpsched.model.checks.pins import is_workable
from cpsched.model.instance import Instance
from cpsched.solver.baselines.rules import RULES


class FewestComing:
    """The crane with the fewest trucks on their way to it, and of those the one that is ready first."""

    interval = 0

    def __init__(self, instance: Instance, problem: Problem) -> None:
        self.instance, self.problem, self.bound, self.ids = (
            instance,
            problem,
            Commitments(problem),
            container_ids(instance),
        )
        self.crane_of = problem.lifts["crane"][problem.nodes["lift"][: problem.containers]]
        unpinned = problem.nodes["pinned"][: problem.containers] == NONE
        self.open = [np.flatnonzero(unpinned & (self.crane_of == c))[::-1].tolist() for c in range(len(problem.cranes))]

    def assign(self, view: View) -> dict[int, int]:
        commitments, jobs = self.bound.commitments(view), {}
        for truck in sorted(view.idle):
            if not commitments[truck] and not self.bound.retiring[truck]:
                coming = Counter(self.crane_of[committed[0]] for committed in commitments if committed)
                for crane in self._preferred(view, truck, coming):
                    commitments[truck] = self.open[crane][-1:]
                    if self._leaves_a_way_on(view, commitments):
                        self.open[crane].pop()
                        break
                    commitments[truck] = []
            if commitments[truck]:
                jobs[truck] = commitments[truck][0]
        return jobs

    def _preferred(self, view: View, truck: int, coming: Counter[int]) -> list[int]:
        cranes = [crane for crane, waiting in enumerate(self.open) if waiting]
        if len(self.problem.waits):
            lifts = self.problem.nodes["lift"]
            cranes = [crane for crane in cranes if is_fetchable(self.problem, view, lifts[self.open[crane][-1]])]
        due = {crane: max(view.ready[crane], self.problem.lifts["earliest"][view.turn[crane]]) for crane in cranes}
        return sorted(cranes, key=lambda crane: (coming[crane], due[crane]))

    def _leaves_a_way_on(self, view: View, commitments: list[list[int]]) -> bool:
        """With few trucks, each could wait for ever under its own half of a tandem lift."""
        if len(commitments) > len(self.open) and not (self.problem.nodes["taken"].any() or len(self.problem.waits)):
            return True
        turns = (view.turn - self.problem.cranes["first"]).tolist()
        cranes = [
            replace(crane, lifts=crane.lifts[turn:]) for crane, turn in zip(self.instance.cranes, turns, strict=True)
        ]
        bound = [tuple(self.ids[node] for node in committed) for committed in commitments]
        return is_workable(cranes, [replace(t, pinned=own) for t, own in zip(self.instance.trucks, bound, strict=True)])


class CranePools(FewestComing):
    """Each crane has its own trucks, by its share of the work. They help the others only once it needs no more."""

    def __init__(self, instance: Instance, problem: Problem) -> None:
        super().__init__(instance, problem)
        trips = problem.nodes[: problem.containers]
        work = np.bincount(self.crane_of, trips["lead"] + trips["tail"], len(problem.cranes))
        needs = np.array([problem.lifts["boxes"][first:end].max(initial=0) for first, end in problem.cranes.tolist()])
        sizes, self.pool = np.zeros(len(work)), dict[int, int]()
        for truck in np.flatnonzero(np.logical_not(self.bound.retiring)).tolist() if len(work) else ():
            short = np.flatnonzero(sizes < needs)
            self.pool[truck] = int(short[0] if len(short) else np.argmax(work / (sizes + 0.5)))
            sizes[self.pool[truck]] += 1

    def _preferred(self, view: View, truck: int, coming: Counter[int]) -> list[int]:
        return sorted(super()._preferred(view, truck, coming), key=lambda crane: crane != self.pool[truck])


def plain_rule(name: str, instance: Instance, problem: Problem) -> Policy:
    """One of these two, or of the dispatch rules."""
    if name in RULES:
        return ApplyRule(problem, RULES[name])
    return (CranePools if name == "crane-pools" else FewestComing)(instance, problem)
