"""Where an old plan and the planner's reports leave each crane and truck at a moment."""

from dataclasses import dataclass, field

from msgspec.structs import replace

from cpsched.engine.evaluator import Timing, queued, with_waits
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem, container_ids
from cpsched.errors import quote
from cpsched.live.replan.breaks import AFTER_BREAK, stints
from cpsched.live.replan.reports import Absence, Facts, Past
from cpsched.live.state.work import Work
from cpsched.model.instance import Instance
from cpsched.model.parts import Crane, Lift, Truck
from cpsched.model.pins import is_workable


@dataclass
class Whereabouts:
    """A lift that has started leaves the problem, and keeps its trucks until they are free of it."""

    instance: Instance
    problem: Problem
    links: Array
    timing: Timing
    past: Past
    facts: Facts
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.ids = container_ids(self.instance)
        self.number = {box: node for node, box in enumerate(self.ids)}
        self.queued = queued(self.problem, self.timing)
        self.starts: dict[int, int] = {}  # of the lifts that have started
        self.started: list[int] = []  # by crane, over the whole call
        self.ready: dict[str, int] = {}
        at, lifts = self.facts.at, self.problem.lifts
        for crane, (first, end), before in zip(
            self.instance.cranes, self.problem.cranes.tolist(), self.past.started, strict=True
        ):
            self.started.append(self.facts.done.get(crane.id, before + int((self.timing.start[first:end] < at).sum())))
            self.ready[crane.id] = crane.available if self.started[-1] >= before else at
            for lift in range(first, first + self.started[-1] - before):
                start = int(self.timing.start[lift])
                self.starts[lift] = start if start < at else max(at - int(lifts["handling"][lift]), 0)
                self.ready[crane.id] = max(self.ready[crane.id], self.starts[lift] + int(lifts["cycle"][lift]))

    def is_done(self, node: int) -> bool:
        return self.problem.nodes["lift"][node] in self.starts

    def still_fitting(self, truck: Truck, work: Work) -> Truck:
        """A truck is let off a box that is cancelled or elsewhere."""
        old = self.past.work
        pinned = tuple(
            box
            for box in truck.pinned
            if box in work.where and (box not in old.where or old.ends(box) == work.ends(box))
        )
        if pinned == truck.pinned:
            return truck
        since = truck.available if pinned[:1] == truck.pinned[:1] else max(truck.available, self.facts.at)
        return replace(truck, pinned=pinned, available=since)

    def absent(self, fleet: dict[str, Truck], name: str, absence: Absence, ahead: dict[str, list[int]]) -> None:
        """The truck delivers what it holds, and the jobs of the old plan that end before it goes out."""
        own, (since, until) = stints(fleet, name), absence
        name = next((stint for stint in reversed(own) if fleet[stint].available <= since), own[0])
        truck, later = fleet[name], own[own.index(name) + 1 :]
        if truck.retiring and not later and (until is not None or not truck.pinned):
            self.facts.warnings.append(f"{name} is out already, so this has no effect; --truck-in brings it back.")
            return
        kept = truck.pinned[: name in self.facts.holding or self.holds(truck)]
        if name not in self.facts.holding and name not in self.facts.trucks_at:
            ends = self.timing.start[self.problem.nodes["lift"]] + with_waits(self.problem, self.timing).nodes["tail"]
            in_time = (self.ids[node] for node in ahead.get(name, ()) if since > self.facts.at and ends[node] <= since)
            kept = max(kept, tuple(box for box in in_time if box not in self.facts.holding.values()), key=len)
        fleet[name] = replace(
            truck,
            pinned=kept,
            retiring=True,
            available=truck.available if kept else max(truck.available, self.facts.at),
        )
        if until is None:
            for stint in later:
                del fleet[stint]
        elif later:
            fleet[later[0]] = replace(fleet[later[0]], available=max(fleet[later[0]].available, until))
        elif kept:
            fleet[name + AFTER_BREAK] = Truck(name + AFTER_BREAK, self.past.work.ends(kept[-1])[1], until)
        else:
            fleet[name] = replace(truck, pinned=(), available=max(truck.available, until))

    def as_planned(self, truck: Truck, route: list[int]) -> Truck:
        """Where the plan has a truck. One that is driving empty ends its drive, and can be sent on from there."""
        nodes, at, places = self.problem.nodes, self.facts.at, self.instance.locations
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

    def holds(self, truck: Truck) -> bool:
        return (
            bool(truck.pinned)
            and self._is_load(self.number[truck.pinned[0]])
            and self._pickup_time(truck) < self.facts.at
        )

    def observed(self, truck: Truck) -> Truck:
        """Correct the plan's view of a truck by what is reported."""
        facts, places = self.facts, self.instance.locations
        box, seen = facts.holding.get(truck.id), facts.trucks_at.get(truck.id)
        kept = truck.pinned[1:] if self.holds(truck) and (box or seen) else truck.pinned
        pinned = tuple(other for other in kept if other not in facts.holding.values())
        if box:
            yard, lead, quay = self.problem.nodes[["pickup", "lead", "drop"]][self.number[box]].item()
            place, time = (places.index(seen.location), seen.time) if seen else (yard, facts.at)
            reached = time + self.problem.travel.item(place, quay) - lead - self.problem.travel.item(yard, yard)
            truck = replace(truck, location=places[yard], available=max(reached, 0), pinned=(box, *pinned))
        elif seen:
            truck = replace(truck, location=seen.location, available=seen.time, pinned=pinned)
        elif pinned != truck.pinned:
            since = truck.available if pinned[:1] == truck.pinned[:1] else max(truck.available, facts.at)
            truck = replace(truck, available=since, pinned=pinned)
        return truck

    def unblocked(self, cranes: list[Crane], trucks: list[Truck]) -> list[Truck]:
        """If trucks that hold later loads leave none for an earlier lift, free those whose lifts come last."""

        def needed(k: int) -> int:
            return int(self.timing.start[self.problem.nodes["lift"][self.number[trucks[k].pinned[0]]]])

        busy = sorted(
            (
                k
                for k, truck in enumerate(trucks)
                if truck.pinned and not (truck.retiring and self.holds(truck) and len(truck.pinned) == 1)
            ),
            key=needed,
        )
        while busy and not is_workable(cranes, trucks):
            k = busy.pop()
            truck, node = trucks[k], self.number[trucks[k].pinned[0]]
            trucks[k] = replace(truck, pinned=(), available=max(truck.available, self.facts.at))
            what = "gives up its pinned work"
            if self.holds(truck) or truck.id in self.facts.holding:
                box = next(box for box in self._lift(node).containers if box.id == truck.pinned[0])
                yard, quay = self.problem.nodes[["pickup", "drop"]][node].item()
                arrival = max(self._pickup_time(truck) + int(self.problem.nodes["lead"][node]), self.facts.at)
                back = arrival + self.problem.travel.item(quay, yard) + box.yard_time
                trucks[k], what = (
                    replace(truck, pinned=(), location=box.yard, available=back),
                    f"takes {quote(box.id)} back to the yard",
                )
            self.notes.append(f"Truck {quote(truck.id)} {what}, or no truck would be free for an earlier lift.")
        return trucks
