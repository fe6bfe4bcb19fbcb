"""Plan the rest of a call again, from a moment of an old plan and what has happened since."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any, Literal, TypeVar

from cpsched.clock.wall import Warn, When
from cpsched.clock.written import HOUR, is_no_count
from cpsched.engine.checking import check, time_plan
from cpsched.engine.problem import container_ids
from cpsched.engine.solution import to_links, to_plan
from cpsched.errors import Interrupted, blaming
from cpsched.live.replan.continuity import carried_on, delivering_first, spare_diversions
from cpsched.live.replan.reports import PlannersStep
from cpsched.live.state import events as reported
from cpsched.live.state.call import CallState
from cpsched.live.state.events import parse_events
from cpsched.live.state.remainder.rest import remainder
from cpsched.live.state.remainder.timetable import Timetable
from cpsched.live.state.timing import within_call
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan, Result, Score
from cpsched.solver.options import Options
from cpsched.solver.solving import Listener, solve_with

T = TypeVar("T")


@dataclass(frozen=True)
class Replan:
    """What `replan` returns.

    Attributes:
        instance: The problem that remains, on the same clock. A discharge that is still on its way is a visit to its
            zone, and a stop of the yard or of a truck is a break.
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
    events: Iterable[Mapping[str, Any]] = (),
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
        events: Any that the command takes, in the form of the live protocol, such as
            `{"type": "cancel", "container": "C7"}` or `{"type": "truck_out", "truck": "T2", "until": "09:00"}`.

    Raises:
        InputError: The plan does not fit, an event makes no sense, or the trucks that are left cannot do the work.
        Interrupted: Ctrl-C ended the solve. Its `partial` is the best re-plan so far.
    """
    options = Options.of(method, time_limit, work_limit, hint, seed, workers)
    joining = [Truck(truck) if isinstance(truck, str) else truck for truck in _several(trucks_in)]
    sightings = {truck: (seen, None) if isinstance(seen, str) else seen for truck, seen in (trucks_at or {}).items()}
    given: list[reported.Event] = [
        *map(reported.TruckOut, _several(trucks_out)),
        *map(reported.TruckDown, _several(trucks_down)),
        *(reported.TruckIn(truck.id, truck.location, truck.available) for truck in joining),
        *starmap(reported.CraneStop, (crane_stops or {}).items()),
        *starmap(reported.YardStop, (yard_stops or {}).items()),
        *map(reported.Split, _several(splits)),
        *starmap(reported.Postpone, (postponed or {}).items()),
        *starmap(reported.Done, (done or {}).items()),
        *(reported.Free(truck, place, time=time) for truck, (place, time) in sightings.items()),
        *starmap(reported.Holding, (holding or {}).items()),
        *parse_events(map(dict, events)),
    ]
    old, warnings = Timetable(instance, plan), list[str]()
    step = PlannersStep(CallState.of(instance), moment(instance, old, at, warnings.append), given, old, None)
    for truck in joining:
        step.state.set_truck(truck.id, pinned=tuple(truck.pinned), retiring=truck.retiring)
    return Situation(step.state, old, [*warnings, *step.warnings]).solve(options, progress)


def _several(names: Iterable[T]) -> list[T]:
    """A bare name is one name, and not its letters."""
    return list(dict.fromkeys([names] if isinstance(names, str) else names))  # type: ignore[list-item]


def moment(instance: Instance, old: Timetable, at: When, warn: Warn) -> int:
    """A time of day falls on the day nearest to the old plan. Digits are seconds if only then they lie within it."""
    clock, first = instance.clock, min((crane.available for crane in instance.cranes), default=0)
    with blaming("`at`"):
        now = clock.nearest(written := clock.read(at, warn), first, max(first, old.makespan))
        is_a_count = str(at).isdecimal() and not (isinstance(written, int) or is_no_count(str(at)))
        if is_a_count and not first - HOUR <= now <= old.makespan + HOUR and int(at) <= old.makespan:
            warn(f"{at} is taken as seconds, since as a time of day it lies far from the plan; write {at}s for that.")
            now = int(at)
        return within_call(clock, at, min(now, limits.LAST_MOMENT))


class Situation:
    """What remains of a call, and the old plan carried on."""

    def __init__(self, state: CallState, old: Timetable | None, notes: Iterable[str] = ()) -> None:
        self.state, self.old = state, old
        self.rest = remainder(state, old)
        self.notes = [*self.rest.notes, *notes]
        trucks = self.rest.instance.trucks
        self.under_way = {truck.id for truck in trucks if truck.pinned[:1] == (state.trucks[truck.id].job,)}
        self.carried_on = carried_on(self.rest.instance, old, self.under_way)
        self.instance = self.rest.fitted(self.carried_on)

    def solve(self, options: Options, progress: Listener | None) -> Replan:
        try:
            return self._conclude(
                solve_with(self.instance, replace(options, hint=options.hint or self.carried_on), progress)
            )
        except Interrupted as interrupted:
            raise Interrupted(self._conclude(interrupted.partial)) from None

    def _conclude(self, result: Result) -> Replan:
        plan = self._with_fewest_diversions(delivering_first(result.plan, self.under_way))
        rest, before = self.rest.fitted(plan), check(self.instance, self.carried_on)
        after = check(rest, plan)
        if before.objective <= after.objective + max(_homeward(rest, plan) - _homeward(rest, self.carried_on), 0):
            rest, plan, after, result = self.instance, self.carried_on, before, replace(result, found_by="old plan")
        bound = result.lower_bound if rest == self.instance else None
        status: Literal["optimal", "feasible"] = (
            "optimal" if bound is not None and after.objective <= bound else "feasible"
        )
        notes = (*self.notes, *result.notes)
        result = replace(result, plan=plan, score=after, status=status, lower_bound=bound, notes=notes)
        return Replan(rest, result, before, self._changed_jobs(plan), self.state.now)

    def _with_fewest_diversions(self, plan: Plan) -> Plan:
        chosen, problem, links, _ = time_plan(self.instance, plan)
        spared = to_plan(chosen, problem, spare_diversions(problem, links, to_links(chosen, problem, self.carried_on)))
        return replace(plan, routes=spared.routes, breaks=spared.breaks)

    def _changed_jobs(self, plan: Plan) -> dict[str, tuple[str | None, str | None]]:
        left, routes = set(container_ids(self.instance)), self.old.routes if self.old else {}
        jobs = {
            truck: (next((box for box in routes.get(truck, ()) if box in left), None), next(iter(route), None))
            for truck, route in plan.routes.items()
        }
        return {truck: (old, new) for truck, (old, new) in jobs.items() if old != new}


def _homeward(instance: Instance, plan: Plan) -> float:
    """What the model leaves out: a truck with no more work must still drive back to the pool."""
    place = instance.locations.index
    idle = [place(truck.location or instance.pool) for truck in instance.trucks if not plan.routes.get(truck.id)]
    return round(instance.weights.empty * int(instance.travel[idle, place(instance.pool)].sum()), 4)
