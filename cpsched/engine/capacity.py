"""Whether a day has more work before some departure than its cranes or its trucks can do."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.rules import overdues


class Shortage(NamedTuple):
    vessel: int  # by whose departure it shows
    seconds: int  # that are lacking
    of_trucks: bool  # else of that vessel's cranes


def dues_by_lift(problem: Problem) -> Array:
    """When each lift's vessel is due, or NEVER."""
    return np.take(np.append(problem.vessels["due"], NEVER), problem.lifts["vessel"])


def shortage(problem: Problem) -> Shortage | None:
    """A proof that every plan misses a departure, or else has overtime. Each trip must be as short as it can be."""
    if (late := overdues(problem, problem.lifts["earliest"])).any():
        return Shortage(int(late.argmax()), int(late.max()), of_trucks=False)
    nodes, dues = problem.nodes[: problem.containers], np.append(problem.vessels["due"], NEVER)
    lifts, goals = problem.lifts[nodes["lift"]], problem.stints["goal"]
    origins = np.unique(np.append(problem.nodes["drop"], goals[goals != NONE]))
    before = problem.travel[origins].min(axis=0)[nodes["pickup"]] + nodes["lead"]
    beyond = nodes["tail"] - lifts["handling"]
    for vessel in np.argsort(dues, kind="stable")[: (dues < NEVER).sum()].tolist():
        if (own := dues[lifts["vessel"]] <= dues[vessel]).any():
            # Each truck's first approach may lie before the first lift, and its last trip after the departure.
            work = (before + nodes["tail"])[own].sum() - _most(problem, before[own]) - _most(problem, beyond[own])
            on_duty = np.minimum(problem.stints["deadline"], dues[vessel])
            on_duty -= np.maximum(problem.stints["resume"], lifts["earliest"][own].min())
            if (lacking := work - on_duty.clip(0).sum()) > 0:
                return Shortage(vessel, int(lacking), of_trucks=True)
    return None


def _most(problem: Problem, seconds: Array) -> int:
    """Of one job for each truck."""
    return int(np.sort(seconds)[-problem.trucks :].sum())
