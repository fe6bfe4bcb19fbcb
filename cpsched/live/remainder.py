"""The problem that remains at a moment of a plan, as an ordinary instance on the same clock."""

from dataclasses import dataclass, field

from msgspec.structs import replace

from cpsched.engine.evaluator import Timing, queued
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem, container_ids, trace_routes
from cpsched.errors import InputError, quote
from cpsched.live.reports import Events
from cpsched.model.instance import Instance
from cpsched.model.parts import Crane, Lift, Truck, cycles, labelled, labels
from cpsched.model.pins import is_workable
from cpsched.model.splitting import second_label, split, working_cycles


@dataclass
class Remainder:
    """A lift that has started leaves the problem, and keeps its trucks until they are free of it."""

    instance: Instance
    problem: Problem
    links: Array
    timing: Timing
    events: Events
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.ids = container_ids(self.instance)
        self.number = {box: node for node, box in enumerate(self.ids)}
        self.queued = queued(self.problem, self.timing)
        self.starts: dict[int, int] = {}  # of the lifts that have started
        for crane, (first, end) in zip(self.instance.cranes, self.problem.cranes.tolist(), strict=True):
            count = self.events.done.get(crane.id, int((self.timing.start[first:end] < self.events.at).sum()))
            for lift in range(first, first + count):
                start, handling = int(self.timing.start[lift]), int(self.problem.lifts["handling"][lift])
                self.starts[lift] = start if start < self.events.at else max(self.events.at - handling, 0)

    def is_done(self, node: int) -> bool:
        return self.problem.nodes["lift"][node] in self.starts

    def build(self) -> Instance:
        for option, boxes in (("--split", self.events.splits), ("--holding", self.events.holding.values())):
            for box in boxes:
                if self.is_done(self.number[box]):
                    raise InputError(
                        f"{option}: the lift of {quote(box)} has started by then; if it has not, give --done"
                    )
        routes = zip(self.instance.trucks, trace_routes(self.problem, self.links), strict=True)
        fleet = {truck.id: self._observed(self._as_planned(truck, route)) for truck, route in routes}
        for truck in self.events.trucks_in:
            if (back := fleet.get(truck.id)) and back.pinned:
                truck = replace(back, retiring=False)
            fleet[truck.id] = truck
        held = {box for truck in fleet.values() for box in truck.pinned}
        cranes = [self._crane(c, crane, held) for c, crane in enumerate(self.instance.cranes)]
        return self.instance.replace(cranes=cranes, trucks=self._unblocked(cranes, list(fleet.values())))

    def _crane(self, c: int, crane: Crane, held: set[str]) -> Crane:
        first, at = int(self.problem.cranes["first"][c]), self.events.at
        ready, lifts = max(at, crane.available, self.events.crane_stops.get(crane.id, 0)), list[Lift]()
        old_names, names = labels(crane.lifts), list[str]()
        for k, (lift, cycle, working) in enumerate(
            zip(crane.lifts, cycles(crane.lifts), working_cycles(crane), strict=True)
        ):
            if first + k in self.starts:
                ready = max(ready, self.starts[first + k] + cycle)
            elif any(box.id in self.events.splits for box in lift.containers):
                held_first = sorted(lift.containers, key=lambda box: box.id not in held)
                lifts += split(replace(lift, containers=tuple(held_first)), working, cycle)
                names += [old_names[k], second_label(old_names[k], old_names + names)]
            else:
                lifts.append(lift)
                names.append(old_names[k])
        return replace(crane, lifts=labelled(lifts, names), available=ready if lifts else at)

    def _as_planned(self, truck: Truck, route: list[int]) -> Truck:
        """Where the plan has a truck. One that is driving empty ends its drive, and can be sent on from there."""
        nodes, at, places = self.problem.nodes, self.events.at, self.instance.locations
        done = [node for node in route if self.is_done(node)]
        ahead = [node for node in route if not self.is_done(node)]
        pinned = tuple(box for box in truck.pinned if not self.is_done(self.number[box]))
        place, free = places.index(truck.location or self.instance.pool), truck.available
        if done:
            place, free = (
                int(nodes["drop"][done[-1]]),
                self.starts[nodes["lift"][done[-1]]] + int(nodes["tail"][done[-1]]),
            )
            free += 0 if self._is_load(done[-1]) else int(self.queued[done[-1]])
        if free < at and (done or ahead):
            goal = int(nodes["pickup"][ahead[0] if ahead else -1])
            reached = free + self.problem.travel.item(place, goal)
            if (
                ahead and self.problem.travel[goal, goal]
            ):  # it would be charged for a second drive, so it keeps its first
                pinned = pinned or (self.ids[ahead[0]],)
            else:
                place, free = goal, reached
                if ahead and reached < at and self._is_load(ahead[0]):
                    pinned = pinned or (self.ids[ahead[0]],)
                    free += int(self.timing.waited[2 * ahead[0] :][:1].sum())  # behind trucks that are now gone
        # Only a truck that is bound to its container may have been under way since before now.
        return replace(truck, location=places[place], available=free if pinned else max(free, at), pinned=pinned)

    def _lift(self, node: int) -> Lift:
        lift = self.problem.nodes["lift"][node]
        crane = int(self.problem.lifts["crane"][lift])
        return self.instance.cranes[crane].lifts[int(lift - self.problem.cranes["first"][crane])]

    def _is_load(self, node: int) -> bool:
        return self._lift(node).kind == "load"

    def _pickup_time(self, truck: Truck) -> int:
        """When a truck reaches the place where its first pinned job begins."""
        here = self.instance.locations.index(truck.location or self.instance.pool)
        return truck.available + int(
            self.problem.travel[here, self.problem.nodes["pickup"][self.number[truck.pinned[0]]]]
        )

    def _holds(self, truck: Truck) -> bool:
        return (
            bool(truck.pinned)
            and self._is_load(self.number[truck.pinned[0]])
            and self._pickup_time(truck) < self.events.at
        )

    def _observed(self, truck: Truck) -> Truck:
        """Correct the plan's view of a truck by what is reported."""
        events, places = self.events, self.instance.locations
        box, seen = events.holding.get(truck.id), events.trucks_at.get(truck.id)
        kept = truck.pinned[1:] if self._holds(truck) and (box or seen) else truck.pinned
        pinned = tuple(other for other in kept if other not in events.holding.values())
        if box:
            yard, lead, quay = self.problem.nodes[["pickup", "lead", "drop"]][self.number[box]].item()
            place, time = (places.index(seen.location), seen.time) if seen else (yard, events.at)
            reached = time + self.problem.travel.item(place, quay) - lead - self.problem.travel.item(yard, yard)
            truck = replace(truck, location=places[yard], available=max(reached, 0), pinned=(box, *pinned))
        elif seen:
            truck = replace(truck, location=seen.location, available=seen.time, pinned=pinned)
        elif pinned != truck.pinned:
            since = truck.available if pinned[:1] == truck.pinned[:1] else max(truck.available, events.at)
            truck = replace(truck, available=since, pinned=pinned)
        if truck.id in events.trucks_out:
            return replace(truck, pinned=truck.pinned[: bool(box) or self._holds(truck)], retiring=True)
        return truck

    def _unblocked(self, cranes: list[Crane], trucks: list[Truck]) -> list[Truck]:
        """If trucks that hold later loads leave none for an earlier lift, free those whose lifts come last."""

        def needed(k: int) -> int:
            return int(self.timing.start[self.problem.nodes["lift"][self.number[trucks[k].pinned[0]]]])

        busy = sorted((k for k, truck in enumerate(trucks) if truck.pinned and not truck.retiring), key=needed)
        while busy and not is_workable(cranes, trucks):
            k = busy.pop()
            truck, node = trucks[k], self.number[trucks[k].pinned[0]]
            trucks[k] = replace(truck, pinned=(), available=max(truck.available, self.events.at))
            what = "gives up its pinned work"
            if self._holds(truck) or truck.id in self.events.holding:
                box = next(box for box in self._lift(node).containers if box.id == truck.pinned[0])
                yard, quay = self.problem.nodes[["pickup", "drop"]][node].item()
                arrival = max(self._pickup_time(truck) + int(self.problem.nodes["lead"][node]), self.events.at)
                back = arrival + self.problem.travel.item(quay, yard) + box.yard_time
                trucks[k], what = (
                    replace(truck, pinned=(), location=box.yard, available=back),
                    f"takes {quote(box.id)} back to the yard",
                )
            self.notes.append(f"Truck {quote(truck.id)} {what}, or no truck would be free for an earlier lift.")
        return trucks
