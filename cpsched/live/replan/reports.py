"""What a planner's events come to: checked against the call, put in seconds, and said back in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from cpsched.errors import InputError, blaming, quote, require
from cpsched.live.state import events
from cpsched.live.state.events import Event, When, known, upcoming
from cpsched.live.state.work import Work
from cpsched.model.instance import Instance
from cpsched.model.limits import is_whole
from cpsched.model.parts import Truck
from cpsched.model.times_of_day import show_time

OPTIONS: dict[type[Event], str] = {
    events.TruckOut: "--truck-out",
    events.TruckIn: "--truck-in",
    events.CraneStop: "--crane-stop",
    events.Split: "--split",
    events.Cancel: "--cancel",
    events.Move: "--move",
    events.Done: "--done",
    events.LiftStarted: "--lifted",
    events.Free: "--truck-at",
    events.Holding: "--holding",
}


class Past(NamedTuple):
    """The whole call, and how many lifts each crane had started before the instance at hand begins."""

    work: Work
    started: list[int]

    @classmethod
    def none(cls, instance: Instance) -> "Past":
        return cls(Work.of(instance.cranes), [0] * len(instance.cranes))


class Sighting(NamedTuple):
    location: str
    time: int


class Absence(NamedTuple):
    since: int
    until: int | None


@dataclass
class Facts:
    instance: Instance
    work: Work
    at: int
    absences: dict[str, Absence] = field(default_factory=dict)
    trucks_in: list[Truck] = field(default_factory=list)
    crane_stops: dict[str, int] = field(default_factory=dict)
    changes: list[events.Split | events.Cancel | events.Move] = field(default_factory=list)
    done: dict[str, int] = field(default_factory=dict)  # counted over the whole call
    trucks_at: dict[str, Sighting] = field(default_factory=dict)
    holding: dict[str, str] = field(default_factory=dict)
    echoes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def take(self, happenings: Iterable[Event | Truck]) -> None:
        """A `Truck` joins as it is."""
        self.fleet = {truck.id: truck for truck in self.instance.trucks}
        for event in happenings:
            with blaming(OPTIONS.get(type(event), "--truck-in")):  # type: ignore[arg-type]
                self.echoes.append(self._join(event) if isinstance(event, Truck) else self._take(event))

    def _take(self, event: Event) -> str:
        match event:
            case events.TruckOut():
                return self._truck_out(event)
            case events.TruckIn():
                return self._join(Truck(event.truck, event.location, self._time(event.time)))
            case events.CraneStop():
                self.work.crane_number(event.crane)
                until = self.crane_stops[event.crane] = self._time(event.until)
                return f"{event.crane} stands until {self._shown(until)}"
            case events.Done():
                lifts = self.work.cranes[self.work.crane_number(event.crane)].lifts
                require(
                    is_whole(event.lifts, 0, len(lifts)), quote(event.crane), event.lifts, f"0 to {len(lifts)} lifts"
                )
                return self._done(self.work.crane_number(event.crane), event.lifts)
            case events.LiftStarted():
                crane, number = self.work.where[self._container(event.container)]
                return self._done(crane, number + 1)
            case events.Free():
                seen = Sighting(
                    known("location", event.location, self.instance.locations), max(self._time(event.time), self.at)
                )
                self.trucks_at[known("truck", event.truck, self.fleet)] = seen
                return f"{event.truck} is at {seen.location} at {self._shown(seen.time)}"
            case events.Holding():
                box = known("container", self._container(event.container), [box.id for box in self.instance.containers])
                require(self.work.lift(box).kind == "load", "the container", box, "a container to load")
                require(box not in self.holding.values(), "the container", box, "each container on one truck")
                self.holding[known("truck", event.truck, self.fleet)] = box
                return f"{event.truck} has {box} on board"
            case events.Split() | events.Cancel() | events.Move():
                return self._change(replace(event, container=self._container(event.container)))
        raise InputError(f"{event.__struct_config__.tag} is for the live dispatcher")

    def _time(self, when: When | None) -> int:
        return self.at if when is None else upcoming(self.instance.origin, when, self.at)

    def _shown(self, seconds: int) -> str:
        return show_time(self.instance.origin, seconds)

    def _container(self, name: str) -> str:
        """A box of a twin pair stands for both."""
        twins = (box for box in self.work.where if name not in self.work.where and name in box.split("+"))
        return known("container", next(twins, name), self.work.where)

    def _truck_out(self, event: events.TruckOut) -> str:
        since, until = self._time(event.since), None if event.until is None else self._time(event.until)
        require(until is None or event.since is None or until > since, "the end", event.until, "a time after the start")
        if known("truck", event.truck, self.fleet) in self.absences:
            raise InputError(f"{quote(event.truck)} is named twice; give its next break in a later re-plan")
        if until is not None and until <= self.at:
            self.warnings.append(f"The break of {event.truck} is over by {self._shown(self.at)}, so it has no effect.")
        else:
            self.absences[event.truck] = Absence(max(since, self.at), until)
        return f"{event.truck} is out from {self._shown(since)} " + (
            "on" if until is None else f"until {self._shown(until)}"
        )

    def _join(self, truck: Truck) -> str:
        if truck.id in self.fleet and not self.fleet[truck.id].retiring:
            raise InputError(f"truck {quote(truck.id)} is at work already; choose a new name, or see --truck-at")
        place = known("location", truck.location or self.instance.pool, self.instance.locations)
        self.trucks_in.append(replace(truck, available=max(truck.available, self.at)))
        return f"{truck.id} joins at {place} at {self._shown(self.trucks_in[-1].available)}"

    def _done(self, number: int, count: int) -> str:
        crane = self.work.cranes[number]
        if self.done.setdefault(crane.id, count) != count:
            raise InputError(
                f"{quote(crane.id)} cannot have started both {self.done[crane.id]} and {count} lifts; give one"
            )
        if count == 0:
            return f"{crane.id} has started no lift"
        last = crane.lifts[count - 1]
        return f"{crane.id} has got as far as lift {last.id}, with {' and '.join(box.id for box in last.containers)}"

    def _change(self, event: events.Split | events.Cancel | events.Move) -> str:
        self.changes.append(event)
        lift, box = self.work.lift(event.container), event.container
        if isinstance(event, events.Move):
            return f"{box} moves to {known('location', event.yard, self.instance.locations)}"
        if isinstance(event, events.Cancel):
            return f"{box} is cancelled"
        require(len(lift.containers) == 2, "the container", box, "a container of a tandem lift")
        return f"lift {lift.id} of {self.work.cranes[self.work.where[box][0]].id} is done as two"
