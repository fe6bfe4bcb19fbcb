"""Plan the rest of a call again, from a moment of an old plan and what has happened since."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Literal, TypeVar

from cpsched.engine.checking import check, time_plan
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem, container_ids
from cpsched.engine.solution import to_links, to_plan
from cpsched.errors import Interrupted, blaming
from cpsched.live.replan.breaks import by_stint, state_of, without_overlap
from cpsched.live.replan.continuity import carried_on, spare_diversions
from cpsched.live.replan.remainder import remainder
from cpsched.live.replan.reports import PlannersStep
from cpsched.live.replan.timetable import Timetable
from cpsched.live.replan.yard_load import with_yard_load
from cpsched.live.state import events
from cpsched.live.state.call import CallState
from cpsched.live.state.clock import within_call
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan, Result, Score
from cpsched.model.times_of_day import to_seconds
from cpsched.solver.options import Options
from cpsched.solver.solving import Listener, solve_with

T = TypeVar("T")


@dataclass(frozen=True)
class Replan:
    """What `replan` returns.

    Attributes:
        instance: The problem that remains, on the same clock. With zones, the wait behind a discharge that is still on
            its way, or for the end of a yard stop, is part of the yard time of the container that waits.
        result: The new plan for it.
        carry_on: The score of keeping to the old plan.
        changed: The old and the new next container of each truck for which they differ.
        at: The moment of the re-plan, in seconds.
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
    trucks_down: Iterable[str] = (),
    yard_stops: Mapping[str, int | str] | None = None,
    postponed: Mapping[str, str] | None = None,
) -> Replan:
    """Plan the rest of a call again. Whatever is not reported is taken to have gone as planned.

    Args:
        instance: The call, or what remained of it at the last re-plan.
        plan: The plan that has been followed.
        at: The present. Like all times here, it is seconds or a clock time such as "08:20".
        trucks_out: Trucks that deliver what they hold, and take no more.
        trucks_in: Trucks that join. A name joins at the pool, now.
        crane_stops: By crane, the time until which it stands.
        splits: A container of each tandem lift that is to be done as two.
        done: By crane, how many of this instance's lifts it has really started.
        trucks_at: By truck, where it is really free, or where and when.
        holding: By truck, the load that it really has on board.
        method: As for `solve`.
        time_limit: In seconds.
        work_limit: As for `solve`.
        hint: As for `solve`. By default it is the old plan, carried on.
        seed: Of the random numbers.
        workers: Threads. By default one for each core.
        progress: Called with each `Progress` of the solve.
        trucks_down: Trucks that have stopped where they are.
        yard_stops: By zone, the time until which its yard cranes stand.
        postponed: By container, the one whose lift its own now follows.

    Raises:
        InputError: The plan does not fit, an event makes no sense, or the trucks that are left cannot do the work.
        Interrupted: Ctrl-C ended the solve. Its `partial` is the best re-plan so far.
    """
    options = Options(method, time_limit, work_limit, hint, seed, workers)
    joining = [Truck(truck) if isinstance(truck, str) else truck for truck in _several(trucks_in)]
    sightings = {truck: (seen, None) if isinstance(seen, str) else seen for truck, seen in (trucks_at or {}).items()}
    given: list[events.Event] = [
        *map(events.TruckOut, _several(trucks_out)),
        *map(events.TruckDown, _several(trucks_down)),
        *(events.TruckIn(truck.id, truck.location, truck.available) for truck in joining),
        *starmap(events.CraneStop, (crane_stops or {}).items()),
        *starmap(events.YardStop, (yard_stops or {}).items()),
        *map(events.Split, _several(splits)),
        *starmap(events.Postpone, (postponed or {}).items()),
        *starmap(events.Done, (done or {}).items()),
        *(events.Free(truck, place, time=time) for truck, (place, time) in sightings.items()),
        *starmap(events.Holding, (holding or {}).items()),
    ]
    old = Timetable(instance, plan)
    step = PlannersStep(state_of(instance, old), moment(instance, old, at), given, old, None)
    for truck in joining:
        step.state.set_truck(truck.id, pinned=tuple(truck.pinned), retiring=truck.retiring)
    return Situation(step.state, old, step.warnings).solve(options, progress)


def _several(names: Iterable[T]) -> list[T]:
    """A bare name is one name, and not its letters."""
    return list(dict.fromkeys([names] if isinstance(names, str) else names))  # type: ignore[list-item]


def moment(instance: Instance, old: Timetable, at: events.When) -> int:
    """A time of day falls on the day that is nearest to the old plan."""
    near = min((crane.available for crane in instance.cranes), default=0), old.makespan
    with blaming("--at"):
        return within_call(instance.origin, at, min(to_seconds(instance.origin, at, near), limits.SECONDS))


class Situation:
    """What remains of a call, and the old plan carried on."""

    def __init__(self, state: CallState, old: Timetable | None, notes: Iterable[str] = ()) -> None:
        self.state, self.old = state, old
        self.bare, own_notes = remainder(state, old)  # with nothing in the yard but its own containers
        self.notes, self.carried_on = [*own_notes, *notes], carried_on(self.bare, old)
        self.instance = self._fitted(self.carried_on)

    def _fitted(self, plan: Plan) -> Instance:
        return without_overlap(with_yard_load(self.state, self.bare, plan), plan)

    def solve(self, options: Options, progress: Listener | None) -> Replan:
        try:
            return self._conclude(
                solve_with(self.instance, replace(options, hint=options.hint or self.carried_on), progress)
            )
        except Interrupted as interrupted:
            raise Interrupted(self._conclude(interrupted.partial)) from None

    def _conclude(self, result: Result) -> Replan:
        chosen, problem, links, _ = time_plan(self.instance, result.plan)
        old = to_links(chosen, problem, self.carried_on)
        new = spare_diversions(problem, links, old)
        plan = replace(result.plan, routes=to_plan(chosen, problem, new).routes)
        rest, before = self._fitted(plan), check(self.instance, self.carried_on)
        after = check(rest, plan)
        if before.objective <= after.objective + max(
            problem.objective(_homeward(problem, new) - _homeward(problem, old)), 0
        ):
            rest, plan, after, result = self.instance, self.carried_on, before, replace(result, found_by="old plan")
        bound = result.lower_bound if rest == self.instance else None
        status: Literal["optimal", "feasible"] = (
            "optimal" if bound is not None and after.objective <= bound else "feasible"
        )
        notes = (*self.notes, *result.notes)
        result = replace(result, plan=plan, score=after, status=status, lower_bound=bound, notes=notes)
        left, routes = set(container_ids(rest)), by_stint(rest, self.old).routes if self.old else {}
        jobs = {
            truck: (next((box for box in routes.get(truck, ()) if box in left), None), next(iter(route), None))
            for truck, route in plan.routes.items()
        }
        return Replan(
            rest, result, before, {truck: two for truck, two in jobs.items() if two[0] != two[1]}, self.state.now
        )


def _homeward(problem: Problem, links: Array) -> int:
    """What the model leaves out: a truck with no more work must still drive back to the pool."""
    last = links[problem.containers :]
    idle = problem.nodes[last[last >= problem.containers]]
    return problem.rates.empty * int(problem.travel[idle["drop"], idle["pickup"]].sum())
