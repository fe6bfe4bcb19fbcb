"""What a forward build learns from its hint: where to spend its time, and whether it is worth going on."""

import numpy as np

from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.solver.incumbent import Candidate
from cpsched.solver.search.effort import Effort, losses, waiting_costs

MARGIN = 0.03  # the share by which a build must be ahead, since windows would take that off the hint in the same time


class Guide:
    def __init__(self, hint: Candidate) -> None:
        self.problem = hint.problem
        self.has_own_costs = hint.cost != hint.timing.cost
        self.effort = Effort(hint, [losses(hint)])
        self.waiting = waiting_costs(hint.problem, hint.timing.start)
        self.trucking = trucking_costs(hint.problem, hint.links, hint.timing)

    def claim(self, served: Array) -> float:
        """The time that the lifts after `served` deserve, as a factor on an even share."""
        cranes = self.problem.cranes
        turn = cranes["first"] + np.bincount(self.problem.lifts["crane"][served], minlength=len(cranes))
        return self.effort.claim(turn, np.minimum(turn + 1, cranes["end"]))

    def beats(self, problem: Problem, links: Array, timing: Timing, served: Array) -> bool:
        """Whether the hint is better than this partial plan can hope to become.

        The hope is that its cranes never wait again, and that its gaps and drives keep their ratio to the hint's. That
        says nothing of a day's departures, or of a user's own costs, so with those a build always goes on.
        """
        if problem.day or self.has_own_costs or not (hinted := self.trucking[served].sum()):
            return False
        ratio = trucking_costs(problem, links, timing)[served].sum() / hinted
        hope = waiting_costs(problem, timing.start)[served].sum() + ratio * self.trucking.sum()
        return bool(hope > (1 - MARGIN) * (self.waiting.sum() + self.trucking.sum()))


def trucking_costs(problem: Problem, links: Array, timing: Timing) -> Array:
    """By lift, the cost of its gap and of the empty drives to it."""
    boxes = problem.nodes[: problem.containers]
    drives = problem.travel[problem.nodes["drop"][links[: len(boxes)]], boxes["pickup"]]
    gaps = np.abs(np.diff(timing.arrival[: len(boxes)], prepend=0)) * (np.diff(boxes["lift"], prepend=-1) == 0)
    return np.bincount(boxes["lift"], float(problem.rates.empty) * drives + float(problem.rates.gap) * gaps)
