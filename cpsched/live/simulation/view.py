"""What a policy sees of a simulated terminal."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.transshipment import awaited_by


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
    breaks_taken: Array  # by truck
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


def is_fetchable(problem: Problem, view: View, lift: int) -> bool:
    """Whether the discharges that a lift waits for have started."""
    first, boxes = problem.lifts[["first", "boxes"]][lift].item()
    lifts = problem.nodes["lift"][[own for box in range(first, first + boxes) for own in awaited_by(problem, box)]]
    return bool((lifts < view.turn[problem.lifts["crane"][lifts]]).all())
