"""The problem that remains at a moment of a plan, as an ordinary instance on the same clock."""

from dataclasses import dataclass

from msgspec.structs import replace

from cpsched.engine.problem import trace_routes
from cpsched.errors import InputError, quote
from cpsched.live.replan.assumptions import Whereabouts
from cpsched.live.replan.breaks import drop_finished_stints, stints
from cpsched.live.replan.reports import OPTIONS, Past
from cpsched.live.replan.revision import Revision, differences, revised, with_places_of
from cpsched.live.state.events import Move, Split
from cpsched.live.state.work import Work
from cpsched.model.instance import Instance
from cpsched.model.parts import Crane, labelled


@dataclass
class Remainder(Whereabouts):
    revision: Revision | None = None

    def build(self) -> Instance:
        """Afterwards `new_past` is that of the new instance, and `renamed` gives each old truck's name in it."""
        for box in self.facts.holding.values():
            self._refuse_if_started("--holding", self.past.work, box)
        routes = dict(
            zip((truck.id for truck in self.instance.trucks), trace_routes(self.problem, self.links), strict=True)
        )
        fleet = {truck.id: self.as_planned(truck, routes[truck.id]) for truck in self.instance.trucks}
        self.renamed = drop_finished_stints(fleet)
        ahead = {
            self.renamed[truck]: [node for node in route if not self.is_done(node)] for truck, route in routes.items()
        }
        fleet = {name: self.observed(truck) for name, truck in fleet.items()}
        under_way = {truck.pinned[0] for truck in fleet.values() if self.holds(truck) or truck.id in self.facts.holding}
        for name, absence in self.facts.absences.items():
            self.absent(fleet, self.renamed[name], absence, ahead)
        for truck in self.facts.trucks_in:
            for later in stints(fleet, truck.id)[1:]:
                del fleet[later]
            if (back := fleet.get(truck.id)) and back.pinned:
                truck = replace(back, retiring=False)
            fleet[truck.id] = truck
        work = self._changed(under_way)
        self.started += [0] * (len(work.cranes) - len(self.started))
        self.new_past = Past(work, self.started)
        cranes = [self._rest(crane, count) for crane, count in zip(work.cranes, self.started, strict=True)]
        yard = with_places_of(self.instance, self.revision.instance) if self.revision else {}
        trucks = [self.still_fitting(truck, work) for truck in fleet.values()]
        return self.instance.replace(cranes=cranes, trucks=self.unblocked(cranes, trucks), **yard)

    def _refuse_if_started(self, option: str, work: Work, box: str) -> None:
        crane, number = work.where[box]
        if crane < len(self.started) and number < self.started[crane]:
            raise InputError(
                f"{option}: the lift of {quote(box)} has started by then; if it has not, give --done or --lifted"
            )

    def _changed(self, under_way: set[str]) -> Work:
        work = self.past.work
        if self.revision:
            work = revised(work, self.started, self.revision, self.instance.origin)
            changes, warnings = differences(self.past.work, work, self.started, self.revision.instance, under_way)
            self.facts.echoes += [f"in the new work list, {change}" for change in changes]
            self.facts.warnings += warnings
        for change in self.facts.changes:
            if (box := change.container) not in work.where:
                self.facts.warnings.append(f"{box} is cancelled, so {OPTIONS[type(change)]} has no effect on it.")
                continue
            self._refuse_if_started(OPTIONS[type(change)], work, box)
            halves = [half.id for half in work.lift(box).containers]
            if isinstance(change, Split):
                work = (
                    work.split(box, next((half for half in halves if half in under_way), None)) if halves[1:] else work
                )
                continue
            work = work.move(box, change.yard) if isinstance(change, Move) else work.cancel(box)
            if box in under_way:
                self.facts.warnings.append(f"A truck is on its way with {box}; tell the driver.")
        return work

    def _rest(self, crane: Crane, count: int) -> Crane:
        at, lifts = self.facts.at, crane.lifts[count:]
        ready, stop = max(at, self.ready.get(crane.id, 0)), self.facts.crane_stops.get(crane.id)
        if stop is not None and (not lifts or stop <= max(ready, lifts[0].planned)):
            self.facts.warnings.append(f"{crane.id} would start no lift before its stop ends, so that has no effect.")
        return replace(
            crane,
            lifts=labelled(lifts, [str(lift.id) for lift in lifts]),
            available=max(ready, stop or 0) if lifts else at,
        )
