"""A planner's events: checked more strictly than a terminal's, said back in plain words, and then applied."""

from collections.abc import Collection, Iterable
from typing import Any

from msgspec.structs import replace

from cpsched.clock.showing import show_time
from cpsched.clock.wall import When
from cpsched.clock.written import DAY
from cpsched.errors import InputError, blaming, listed, quote, require
from cpsched.files.sheets.cells import Names
from cpsched.live.replan.assumptions import assume
from cpsched.live.replan.differences import differences
from cpsched.live.replan.echoes import turnover_echo
from cpsched.live.replan.next_vessel import with_places_of
from cpsched.live.replan.revision import Merge, Revision
from cpsched.live.state import events
from cpsched.live.state.apply import ChoicesMade, NewList, apply
from cpsched.live.state.call import FOR_GOOD, CallState, Listed
from cpsched.live.state.events import PLANNERS, Event, known
from cpsched.live.state.remainder.fleet import holds_load
from cpsched.live.state.remainder.timetable import Timetable
from cpsched.live.state.timing import read_moment, within_call
from cpsched.live.state.turnover.sailings import see_vessels_off
from cpsched.model.instance import unchecked
from cpsched.model.limits import is_whole
from cpsched.model.parts import Crane

KINDS = [event.__struct_config__.tag for event in PLANNERS]
Change = events.Split | events.Cancel | events.Move | events.Postpone


def _matched(thing: str, typed: str, names: Collection[str]) -> str:
    """As a person types it: tt12 is TT12."""
    return known(thing, typed if typed in names else Names(names, "").get(typed) or typed, names)


class PlannersStep:
    """`state` is the one after it. With an `old` plan, all that is not reported is assumed to have gone by that."""

    def __init__(
        self, before: CallState, at: int, given: Iterable[Event], old: Timetable | None, revision: Revision | None
    ) -> None:
        self.state, self.at = before.copy(), at
        self.echoes, self.warnings = list[str](), self.state.warnings
        self.state.now = at
        self.counts: dict[str, int] = {}  # by crane, of the lifts in the state
        self.dropped = 0, 0  # containers that a newer list cancels, and all that were left
        self.events: list[Event] = []  # with their times in seconds
        for event in given:
            kind = event.__struct_config__.tag
            require(type(event) in PLANNERS, "an event's type", kind, f"one of {listed(KINDS)}")
            with blaming(f"`{PLANNERS[type(event)].option}`"):
                self._check(event)
        if old:
            apply(self.state, ChoicesMade(old.plan.yards, old.plan.places), at)
            apply(self.state, assume(self.state, old, at, self.counts), at)
        self.events.sort(key=lambda event: list(PLANNERS).index(type(event)))
        of_trucks = sum(hasattr(event, "truck") or isinstance(event, events.Done) for event in self.events)
        self._apply(self.events[:of_trucks])
        if revision:
            self._revise(revision)
        self._apply(self.events[of_trucks:])
        see_vessels_off(self.state)

    def _apply(self, checked: list[Event]) -> None:
        state, seen = self.state, {e.truck: e for e in self.events if isinstance(e, events.Free)}
        for event in checked:
            option, box = f"`{PLANNERS[type(event)].option}`", getattr(event, "container", None)
            if box and box not in state.work.where:
                self.warnings.append(f"{box} is cancelled, so {option} has no effect on it.")
                continue
            if box and state.is_lifted(box):
                raise InputError(
                    f"{option}: the lift of {quote(box)} has started by then; if it has not, give `done` or `lifted`"
                )
            if isinstance(event, events.Cancel | events.Move) and box in self._under_way():
                self.warnings.append(f"A truck is on its way with {box}; tell the driver.")
            if isinstance(event, events.CraneStop) and event.since is None:
                self._warn_if_idle(event)
            if isinstance(event, events.Holding) and (sighting := seen.get(event.truck)):
                event = replace(event, location=sighting.location, time=sighting.time)
            with blaming(option):
                apply(state, event, int(event.time or self.at))
            if isinstance(event, events.VesselIn) and event.cranes:
                self._note_as_listed(event.vessel.id)

    def _warn_if_idle(self, stop: events.CraneStop) -> None:
        state, crane = self.state, self.state.work.crane_number(stop.crane)
        state.set_crane(crane, stopped_until=0)
        is_done = state.cranes[crane].turn == len(state.work.cranes[crane].lifts)
        if is_done or int(stop.until) <= max(state.ready(crane), self.at):
            self.warnings.append(f"{stop.crane} would start no lift before its stop ends, so that has no effect.")

    def _under_way(self) -> set[str]:
        return {box for box, name in self.state.carriers().items() if holds_load(self.state, name)}

    def _revise(self, revision: Revision) -> None:
        state, merge = self.state, Merge(self.state, revision)
        changes, warnings = differences(merge, work := merge.work(), self._under_way())
        self.echoes += [f"in the new work list, {change}" for change in changes]
        self.echoes += ["the drive times are those of the new travel table"] if revision.new_drives else []
        self.warnings += warnings
        left = [box for box in state.work.where if state.is_ahead(box)]
        self.dropped = sum(box not in work.where for box in left), len(left)
        places = with_places_of(state.layout.instance, revision.instance, revision.new_drives)
        if revision.instance.clock.zero == places.clock.zero and places.clock.offset is not None:
            places = unchecked(places, clock_changes=revision.instance.clock_changes)
        apply(state, NewList(work, places, merge.vessels(), merge.listed()), self.at)

    def _note_as_listed(self, vessel: str) -> None:
        """A vessel that has come with a list, so that a newer one can be set beside that."""
        before, state = self.state.as_listed, self.state
        lifts = {crane.id: [lift for lift in crane.lifts if lift.vessel != vessel] for crane in before.cranes}
        for crane in state.work.cranes:
            lifts.setdefault(crane.id, []).extend(lift for lift in crane.lifts if lift.vessel == vessel)
        vessels = (*(own for own in before.vessels if own.id != vessel), state.vessels[vessel])
        state.listed = Listed(tuple(Crane(name, name, tuple(own)) for name, own in lifts.items()), vessels)

    def _take(self, event: Event, echo: str, **changes: Any) -> None:
        self.events.append(replace(event, **changes))
        self.echoes.append(echo)

    def _check(self, event: Event) -> None:
        work, places = self.state.work, self.state.layout.place
        match event:
            case events.TruckOut():
                self._truck_out(event, self._truck(event.truck))
            case events.TruckIn():
                self._truck_in(event)
            case events.TruckDown():
                self._take(event, f"{event.truck} is down", truck=self._truck(event.truck))
            case events.CraneStop() | events.YardStop():
                self._stop(event)
            case events.Done():
                crane = work.crane_number(event.crane)
                least = self.state.cranes[crane].gone
                most = least + len(work.cranes[crane].lifts)
                require(is_whole(event.lifts, least, most), quote(event.crane), event.lifts, f"{least} to {most} lifts")
                self._done(crane, event.lifts - least)
            case events.VesselIn() | events.VesselOut() | events.NewRoom() | events.Drives():
                self._take(event, turnover_echo(self.state.copy(), event))
            case events.LiftStarted():
                crane, number = work.where[self._container(event.container)]
                self._done(crane, number + 1)
            case events.Free():
                place, time = known("location", event.location, places), max(self._time(event.time), self.at)
                self._take(
                    event,
                    f"{event.truck} is at {place} at {self._shown(time)}",
                    truck=self._truck(event.truck),
                    time=time,
                )
            case events.Holding():
                box, held = (
                    self._container(event.container),
                    (e.container for e in self.events if isinstance(e, events.Holding)),
                )
                require(work.lift(box).kind == "load", "the container", box, "a container to load")
                require(box not in held, "the container", box, "each container on one truck")
                self._take(event, f"{event.truck} has {box} on board", truck=self._truck(event.truck), container=box)
            case events.Add():
                boxes = " and ".join(box.id for box in event.lift.containers)
                self._take(event, f"{event.crane} has a new lift: the {event.lift.kind} of {boxes}")
            case events.Split() | events.Cancel() | events.Move() | events.Postpone():
                self._change(replace(event, container=self._container(event.container)))

    def _stop(self, event: events.CraneStop | events.YardStop) -> None:
        name, until = event.crane if isinstance(event, events.CraneStop) else event.zone, self._time(event.until)
        since = None if event.since is None else self._time(event.since)
        span = ("" if since is None else f"from {self._shown(since)} ") + f"until {self._shown(until)}"
        self._take(event, f"{name} stands {span}", since=since, until=until)

    def _time(self, when: When | None) -> int:
        """A time of day is the next such, unless it has only just passed."""
        if when is None:
            return self.at
        moment = read_moment(self.state, when)
        return within_call(self.state.clock, when, self.state.clock.nearest(moment, self.at, self.at + DAY // 2))

    def _shown(self, seconds: int) -> str:
        return show_time(self.state.clock, seconds)

    def _truck(self, name: str) -> str:
        return _matched("truck", name, self.state.trucks)

    def _container(self, name: str) -> str:
        """A box of a twin pair stands for both."""
        where = self.state.work.where
        return _matched(
            "container", next((box for box in where if name not in where and name in box.split("+")), name), where
        )

    def _truck_out(self, event: events.TruckOut, name: str) -> None:
        since, until = self._time(event.since), None if event.until is None else self._time(event.until)
        require(until is None or event.since is None or until > since, "the end", event.until, "a time after the start")
        if any(isinstance(other, events.TruckOut) and other.truck == name for other in self.events):
            raise InputError(f"{quote(name)} is named twice; give its next break in a later re-plan")
        truck, end = self.state.trucks[name], "on" if until is None else f"until {self._shown(until)}"
        if truck.back_at(max(since, self.at)) >= FOR_GOOD or (truck.retiring and not self.state.commitments(name)):
            self.warnings.append(f"{name} is out already, so this has no effect; `truck_in` brings it back.")
        since = None if event.since is None else since  # type: ignore[assignment]
        self._take(
            event, f"{name} is out from {self._shown(self._time(since))} {end}", truck=name, since=since, until=until
        )

    def _truck_in(self, event: events.TruckIn) -> None:
        event = replace(event, truck=Names(self.state.trucks, "the fleet").get(event.truck) or event.truck)
        place, time = event.location or self.state.layout.instance.pool, max(self._time(event.since), self.at)
        truck, echo = self.state.trucks.get(event.truck), f"{event.truck} joins at {place} at {self._shown(time)}"
        if truck and not truck.retiring and truck.back_at(time) == time:
            if not (breaks := [since for since, _ in truck.out if since > time]):
                raise InputError(f"truck {quote(event.truck)} is at work already; choose a new name, or see `truck_at`")
            time, echo = min(breaks), f"{event.truck} stays at work"
        self._take(event, echo, location=known("location", place, self.state.layout.place), since=time)

    def _done(self, number: int, count: int) -> None:
        crane = self.state.work.cranes[number]
        if self.counts.setdefault(crane.id, count) != count:
            raise InputError(
                f"{quote(crane.id)} cannot have started both {self.counts[crane.id]} and {count} lifts; give one"
            )
        echo = f"{crane.id} has started no lift"
        if count:
            last = crane.lifts[count - 1]
            echo = (
                f"{crane.id} has got as far as lift {last.id}, with {' and '.join(box.id for box in last.containers)}"
            )
        self._take(events.Done(crane.id, self.state.cranes[number].gone + count), echo)

    def _change(self, event: Change) -> None:
        work, box = self.state.work, event.container
        lift = f"lift {work.lift(box).id} of {work.cranes[work.where[box][0]].id}"
        if isinstance(event, events.Move):
            block = _matched("block", event.yard, self.state.layout.blocks)
            self._take(event, f"{box} moves to {block}", yard=block)
        elif isinstance(event, events.Cancel):
            self._take(event, f"{box} is cancelled")
        elif isinstance(event, events.Postpone):
            self._take(event, f"{lift} is put off until after {event.after}", after=self._container(event.after))
        else:
            require(len(work.halves(box)) == 2, "the container", box, "a container of a tandem lift")
            self._take(event, f"{lift} is done as two")
