"""A plan's times by container, with each truck under its own name."""

from typing import NamedTuple

from cpsched.engine.checking import time_given_plan
from cpsched.engine.evaluator import makespan, visit_times, with_waits
from cpsched.engine.problem import container_ids
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan

AFTER_BREAK = " (after break)"


def truck_of(stint: str) -> str:
    """A truck that works both before and after a break is two trucks of a remaining instance: its *stints*."""
    return stint.partition(AFTER_BREAK)[0]


class Visit(NamedTuple):
    arrival: int
    begin: int
    end: int


class Timetable:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        instance, problem, _, timing = time_given_plan(instance, plan)
        self.plan, ids = plan, container_ids(instance)
        nodes = with_waits(problem, timing).nodes[: problem.containers]
        self.makespan = makespan(problem, timing)
        self.start: dict[str, int] = dict(zip(ids, timing.start[nodes["lift"]].tolist(), strict=True))
        self.free = {box: self.start[box] + tail for box, tail in zip(ids, nodes["tail"].tolist(), strict=True)}
        arrivals, begins = visit_times(problem, timing)
        times = list(map(Visit, arrivals.tolist(), begins.tolist(), (begins + problem.stops["seconds"]).tolist()))
        self.visits = {box.id: times[2 * k : 2 * k + len(box.stops)] for k, box in enumerate(instance.containers)}
        self.routes: dict[str, list[str]] = {}
        self.begins: dict[str, tuple[str, int]] = {}  # where and when each truck does
        self.may_leave: dict[str, int] = {}  # by container: when the stint that has it begins
        for stint in sorted(instance.trucks, key=lambda stint: len(stint.id)):
            name, route = truck_of(stint.id), plan.routes.get(stint.id, ())
            self.routes.setdefault(name, []).extend(route)
            self.begins.setdefault(name, (stint.location or instance.pool, stint.available))
            self.may_leave |= dict.fromkeys(route, stint.available)
