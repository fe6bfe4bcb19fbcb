"""Which stint each truck is on, as the planner's problem has them."""

from cpsched.engine.problem import NONE, Problem
from cpsched.engine.solution import stints_by_truck
from cpsched.live.state.call import CallState


class Duties:
    """By truck. A driver goes off when the break begins, or once the job that was ordered before then is over."""

    def __init__(self, problem: Problem, state: CallState) -> None:
        self.stints: dict[str, list[int]] = {}  # the present one, and those to come
        self.over: list[int] = []  # of all trucks
        deadlines, later = problem.stints["deadline"].tolist(), problem.stints["next"].tolist()
        for (name, truck), own in zip(state.trucks.items(), stints_by_truck(problem), strict=True):
            moment = truck.ordered if truck.job else state.now
            over = sum(deadlines[stint] <= moment and later[stint] != NONE for stint in own)
            self.stints[name] = own[over:]
            self.over += own[:over]

    def present(self, name: str) -> int:
        return self.stints[name][0]
