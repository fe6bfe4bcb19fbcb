"""Plan the rest of a call again, from a moment of an old plan and what has happened since."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from cpsched.engine.checking import check, time_given_plan
from cpsched.engine.evaluator import evaluate, score
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem, container_ids, to_links, to_plan
from cpsched.errors import Interrupted, blaming
from cpsched.live.replan.breaks import without_overlap
from cpsched.live.replan.continuity import carry_on, spare_diversions
from cpsched.live.replan.remainder import Remainder
from cpsched.live.replan.reports import Facts, Past
from cpsched.live.replan.revision import Revision
from cpsched.live.state.events import CraneStop, Done, Event, Free, Holding, Split, TruckIn, TruckOut, When, moment
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan, Result, Score
from cpsched.solver.options import Options
from cpsched.solver.solving import Listener, solve_with

T = TypeVar("T")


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
    happenings: list[Event | Truck] = [
        *(TruckOut(truck) for truck in _several(trucks_out)),
        *(TruckIn(truck) if isinstance(truck, str) else truck for truck in _several(trucks_in)),
        *(CraneStop(crane, until) for crane, until in (crane_stops or {}).items()),
        *(Split(box) for box in _several(splits)),
        *(Done(crane, count) for crane, count in (done or {}).items()),
        *(
            Free(truck, seen) if isinstance(seen, str) else Free(truck, seen[0], time=seen[1])
            for truck, seen in (trucks_at or {}).items()
        ),
        *(Holding(truck, box) for truck, box in (holding or {}).items()),
    ]
    situation = assess(instance, plan, at, happenings)
    return situation._replace(notes=situation.notes + situation.facts.warnings).solve(options, progress)


def _several(names: Iterable[T]) -> list[T]:
    """A bare name is one name, and not its letters."""
    return list(dict.fromkeys([names] if isinstance(names, str) else names))  # type: ignore[list-item]


def assess(
    instance: Instance,
    plan: Plan,
    at: When,
    happenings: Iterable[Event | Truck],
    past: Past | None = None,
    revision: Revision | None = None,
) -> "Situation":
    problem, past = flatten(instance), past or Past.none(instance)
    links, timing = time_given_plan(instance, problem, plan)
    with blaming("--at"):
        now = moment(
            instance.origin,
            at,
            (min((c.available for c in instance.cranes), default=0), score(problem, timing).makespan),
        )
    facts = Facts(instance, past.work, min(now, limits.SECONDS))
    facts.take(happenings)
    remainder = Remainder(instance, problem, links, timing, past, facts, revision=revision)
    rest, routes = remainder.build(), defaultdict[str, list[str]](list)
    for truck, route in sorted(plan.routes.items()):
        routes[remainder.renamed[truck]] += route
    starts = dict(zip(remainder.ids, timing.start[problem.nodes["lift"][: problem.containers]].tolist(), strict=True))
    return Situation(rest, Plan(routes), starts, facts, remainder.new_past, remainder.notes)


class Situation(NamedTuple):
    """What remains of a call, and the old plan."""

    instance: Instance
    old: Plan
    old_start: dict[str, int]
    facts: Facts
    past: Past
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
        if (rest := without_overlap(self.instance, plan)) is not self.instance:
            scored, result = check(rest, plan), replace(result, lower_bound=None)
        proven = result.lower_bound is not None and scored.objective <= result.lower_bound
        notes = (*self.notes, *result.notes)
        result = replace(result, plan=plan, score=scored, status="optimal" if proven else "feasible", notes=notes)
        left = set(container_ids(self.instance))
        jobs = {
            truck: (next((box for box in self.old.routes.get(truck, ()) if box in left), None), next(iter(route), None))
            for truck, route in plan.routes.items()
        }
        changed = {truck: pair for truck, pair in jobs.items() if pair[0] != pair[1]}
        return Replan(rest, result, score(problem, before), changed, self.facts.at)


def _homeward(problem: Problem, links: Array) -> int:
    """What the model leaves out: a truck with no more work must still drive back to the pool."""
    last = links[problem.containers :]
    idle = problem.nodes[last[last >= problem.containers]]
    return problem.rates.empty * int(problem.travel[idle["drop"], idle["pickup"]].sum())
