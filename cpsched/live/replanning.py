"""Plan the rest of a call again, from a moment of an old plan and what has happened since."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from cpsched.engine.checking import time_given_plan
from cpsched.engine.evaluator import evaluate, score
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem, container_ids, to_links, to_plan
from cpsched.errors import Interrupted
from cpsched.live.continuity import carry_on, spare_diversions
from cpsched.live.remainder import Remainder
from cpsched.live.reports import Reports, checked_events
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan, Result, Score
from cpsched.solver.options import Options
from cpsched.solver.solving import Listener, solve_with


@dataclass(frozen=True)
class Replan:
    """`result` is a plan for `instance`, the problem that remains `at` that second.

    `carry_on` scores the old plan on it. `changed` gives the old and the new next container of each truck for
    which they differ.
    """

    instance: Instance
    result: Result
    carry_on: Score
    changed: Mapping[str, tuple[str | None, str | None]]
    at: int


def replan(
    instance: Instance,
    plan: Plan,
    *,
    at: int | str,
    trucks_out: Iterable[str] = (),
    trucks_in: Iterable[str | Truck] = (),
    crane_stops: Mapping[str, int | str] | None = None,
    splits: Iterable[str] = (),
    done: Mapping[str, int] | None = None,
    trucks_at: Mapping[str, str | tuple[str, int | str]] | None = None,
    holding: Mapping[str, str] | None = None,
    method: str = "auto",
    time_limit: float = 30.0,
    work_limit: float | None = None,
    hint: str | Plan | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Listener | None = None,
) -> Replan:
    """Re-plan `at` a moment. Times are seconds or clock times, and the options from `method` on are those of `solve`.

    `crane_stops` gives the time until which a crane stands, `splits` a container of each tandem lift to be done singly,
    `done` how many lifts a crane has really started, `trucks_at` a truck's location or its location and time, and
    `holding` the container that a truck has on board for loading.
    """
    options = Options(method, time_limit, work_limit, hint, seed, workers)
    reports = Reports(trucks_out, trucks_in, crane_stops or {}, splits, done or {}, trucks_at or {}, holding or {})
    return assess(instance, plan, at, reports).solve(options, progress)


def assess(instance: Instance, plan: Plan, at: int | str, reports: Reports) -> "Situation":
    problem = flatten(instance)
    links, timing = time_given_plan(instance, problem, plan)
    events = checked_events(instance, at, score(problem, timing).makespan, reports)
    remainder = Remainder(instance, problem, links, timing, events)
    starts = timing.start[problem.nodes["lift"][: problem.containers]].tolist()
    return Situation(remainder.build(), plan, dict(zip(remainder.ids, starts, strict=True)), events.at, remainder.notes)


class Situation(NamedTuple):
    """What remains of a call, and the old plan."""

    instance: Instance
    old: Plan
    old_start: dict[str, int]
    at: int
    notes: list[str]

    def solve(self, options: Options, progress: Listener | None) -> Replan:
        problem = flatten(self.instance)
        old = carry_on(self.instance, problem, self.old, self.old_start)
        if options.hint is None:
            options = replace(options, hint=to_plan(self.instance, problem, old))
        try:
            return self._conclude(problem, old, solve_with(self.instance, options, progress))
        except Interrupted as interrupted:
            raise Interrupted(self._conclude(problem, old, interrupted.partial)) from None

    def _conclude(self, problem: Problem, old: Array, result: Result) -> Replan:
        new = spare_diversions(problem, to_links(self.instance, problem, result.plan), old)
        before, after = evaluate(problem, old), evaluate(problem, new)
        if before.cost <= after.cost or before.cost + _homeward(problem, old) <= after.cost + _homeward(problem, new):
            new, after, result = old, before, replace(result, found_by="old plan")
        plan, scored = to_plan(self.instance, problem, new), score(problem, after)
        proven = result.lower_bound is not None and scored.objective <= result.lower_bound
        notes = (*self.notes, *result.notes)
        result = replace(result, plan=plan, score=scored, status="optimal" if proven else "feasible", notes=notes)
        left = set(container_ids(self.instance))
        jobs = {
            truck: (next((box for box in self.old.routes.get(truck, ()) if box in left), None), next(iter(route), None))
            for truck, route in plan.routes.items()
        }
        changed = {truck: pair for truck, pair in jobs.items() if pair[0] != pair[1]}
        return Replan(self.instance, result, score(problem, before), changed, self.at)


def _homeward(problem: Problem, links: Array) -> int:
    """What the model leaves out: a truck with no more work must still drive back to the pool."""
    last = links[problem.containers :]
    idle = problem.nodes[last[last >= problem.containers]]
    return problem.rates.empty * int(problem.travel[idle["drop"], idle["pickup"]].sum())
