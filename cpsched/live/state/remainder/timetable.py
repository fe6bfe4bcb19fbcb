"""A plan's times by name, for the steps that carry on from it."""

from collections import defaultdict
from typing import NamedTuple

from cpsched.engine.checking import time_given_plan
from cpsched.engine.evaluator import free_times, makespan, visit_times
from cpsched.engine.problem import container_ids
from cpsched.model.instance import Instance
from cpsched.model.parts import Break
from cpsched.model.plan import Plan


class Turn(NamedTuple):
    """A visit to a yard block."""

    arrival: int
    begin: int
    end: int


class Rest(NamedTuple):
    """A break on a route."""

    pause: Break
    after: int  # containers
    set_off: int  # when the truck leaves for it


class Timetable:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        zones = [zone.id for zone in instance.zones if zone.visits]  # whose turns are wanted even with no container
        instance, problem, _, timing = time_given_plan(instance, plan, queued=zones)
        self.instance, self.plan, self.makespan = instance, plan, makespan(problem, timing)
        ids, count = container_ids(instance), problem.containers
        self.start: dict[str, int] = dict(zip(ids, timing.start[problem.nodes["lift"][:count]].tolist(), strict=True))
        self.free: dict[str, int] = dict(zip(ids, free_times(problem, timing)[:count].tolist(), strict=True))
        arrivals, begins = visit_times(problem, timing)
        turns = list(map(Turn, arrivals.tolist(), begins.tolist(), (begins + problem.stops["seconds"]).tolist()))
        self.visits = {box.id: turns[2 * k : 2 * k + len(box.stops)] for k, box in enumerate(instance.containers)}
        ends = timing.served + problem.visits["seconds"]
        others = list(map(Turn, problem.visits["at"].tolist(), timing.served.tolist(), ends.tolist()))
        spans = problem.zones[["first_visit", "end_visit"]].tolist()
        self.other_work = {zone.id: others[slice(*span)] for zone, span in zip(instance.zones, spans, strict=True)}
        self.trucks = {truck.id: truck for truck in instance.trucks}
        self.routes = {name: list(plan.routes.get(name, ())) for name in self.trucks}
        self.rests = defaultdict[str, list[Rest]](list)
        for stint in range(problem.trucks, len(problem.stints)):
            truck, previous = problem.stints[["truck", "previous"]][stint].item()
            self._add_rest(
                instance.trucks[truck].id, int(timing.stints["reached"][previous] - timing.stints["drive"][previous])
            )

    def _add_rest(self, name: str, set_off: int) -> None:
        if self.routes[name]:
            number = len(self.rests[name])
            self.rests[name].append(Rest(self.trucks[name].breaks[number], self.plan.breaks[name][number], set_off))

    def begins(self, name: str) -> tuple[str, int]:
        """Where and when a truck does."""
        return self.trucks[name].location or self.instance.pool, self.trucks[name].available
