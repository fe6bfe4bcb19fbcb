"""The events that `replan` takes as options."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path
from statistics import median_low
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.options import Texts
from cpsched.errors import require
from cpsched.model import limits

if TYPE_CHECKING:
    from cpsched.live.replan.revision import Revision
    from cpsched.live.state.call import CallState
    from cpsched.live.state.events import Event, VesselNews
    from cpsched.model.instance import Instance

Clock = Callable[[str], float | str]  # reads a time as the user gave it
ListReader = Callable[[Path], "Revision"]


@dataclass
class EventOptions:
    """Events"""

    truck_out: Annotated[Texts, Option(metavar="ID[@FROM][..UNTIL]", help="It delivers what it holds, and stops.")] = (
        None
    )
    truck_down: Annotated[Texts, Option(metavar="ID", help="It has stopped where it is.")] = None
    truck_in: Annotated[Texts, Option(metavar="ID[=PLACE][@TIME]", help="A truck joins: at the pool, now.")] = None
    crane_stop: Annotated[Texts, Option(metavar="CRANE=[FROM..]UNTIL", help="A crane stands.")] = None
    yard_stop: Annotated[Texts, Option(metavar="ZONE=[FROM..]UNTIL", help="Its yard cranes stand.")] = None
    vessel_in: Annotated[
        Texts, Option(metavar="ID[=FILE][,due=TIME][,priority=N]", help="A vessel comes with this list, or changes.")
    ] = None
    vessel_out: Annotated[Texts, Option(metavar="ID", help="It has sailed.")] = None
    block_room: Annotated[Texts, Option(metavar="BLOCK=N", help="It takes N more discharges from now on.")] = None
    drives: Annotated[Texts, Option(metavar="FROM..TO=SECONDS", help="A drive takes this long now.")] = None
    postpone: Annotated[Texts, Option(metavar="BOX=AFTER", help="Its lift now follows that of AFTER.")] = None
    add: Annotated[Texts, Option(metavar="CRANE[@PLACE]=KIND:BOX:BLOCK", help="A new lift, or a new crane's.")] = None
    split: Annotated[Texts, Option(metavar="BOX", help="Its tandem lift is done as two single lifts.")] = None
    cancel: Annotated[Texts, Option(metavar="BOX", help="It leaves the work.")] = None
    move: Annotated[Texts, Option(metavar="BOX=BLOCK", help="It has another block.")] = None
    lifted: Annotated[Texts, Option(metavar="BOX", help="Observed: its crane has got as far as this box.")] = None
    done: Annotated[Texts, Option(metavar="CRANE=N", help="Observed: the crane has started N of its lifts.")] = None
    truck_at: Annotated[Texts, Option(metavar="ID=PLACE[@TIME]", help="Observed: where a truck is free.")] = None
    holding: Annotated[Texts, Option(metavar="ID=BOX", help="Observed: a load is on this truck.")] = None

    def events(self, instance: "Instance", when: Clock, state: "CallState", read: ListReader) -> list["Event"]:
        """`instance` is what remains of the call in `state`."""
        return [
            *self._of_the_yard(),
            *self._of_vessels(state, when, read),
            *self._of_the_fleet(instance, when),
            *self._stops(when),
            *self._of_the_work(instance),
            *self._observed(instance, when),
        ]

    def _of_the_fleet(self, instance: "Instance", when: Clock) -> Iterator["Event"]:
        from cpsched.live.state import events

        for text in dict.fromkeys(self.truck_out or ()):
            yield _absence(text, instance, when)
        yield from map(events.TruckDown, self.truck_down or ())
        for text in self.truck_in or ():
            truck, time = _timed(text, instance, when)
            name, _, place = truck.partition("=")
            yield events.TruckIn(name, place or None, time)

    def _stops(self, when: Clock) -> Iterator["Event"]:
        from cpsched.live.state import events

        for crane, span in parsing.pairs("--crane-stop", self.crane_stop, "CRANE=TIME, such as QC1=14:30").items():
            since, _, until = span.rpartition("..")
            yield events.CraneStop(crane, when(until), when(since) if since else None)
        for zone, span in parsing.pairs("--yard-stop", self.yard_stop, "ZONE=TIME, such as A1=14:30").items():
            since, _, until = span.rpartition("..")
            yield events.YardStop(zone, when(until), when(since) if since else None)

    def _of_the_yard(self) -> Iterator["Event"]:
        from cpsched.live.state import events

        for block, room in parsing.pairs("--block-room", self.block_room, "BLOCK=N, such as A1=40").items():
            yield events.NewRoom(block, parsing.count("--block-room", room))
        form, drives = "FROM..TO=SECONDS, such as QC1..A1=240", []
        for way, text in parsing.pairs("--drives", self.drives, form).items():
            origin, _, goal = way.partition("..")
            seconds = parsing.count("--drives", text)
            require(bool(origin and goal) and seconds <= limits.SECONDS, "--drives", f"{way}={text}", form)
            drives.append(events.Drive(origin, goal, seconds))
        if drives:
            yield events.Drives(tuple(drives))

    def _of_vessels(self, state: "CallState", when: Clock, read: ListReader) -> Iterator["Event"]:
        from cpsched.live.replan.next_vessel import arrival
        from cpsched.live.state import events

        yield from map(events.VesselOut, self.vessel_out or ())
        for text in self.vessel_in or ():
            vessel, file = _vessel(text, when)
            yield from arrival(state, vessel, read(file)) if file else [events.VesselIn(vessel)]

    @property
    def files(self) -> list[Path]:
        """Those that it reads."""
        return [file for text in self.vessel_in or () if (file := _vessel(text, str)[1])]

    def _of_the_work(self, instance: "Instance") -> Iterator["Event"]:
        from cpsched.live.state import events

        yield from starmap(events.Postpone, parsing.pairs("--postpone", self.postpone, "BOX=AFTER").items())
        yield from (_new_lift(text, instance) for text in self.add or ())
        yield from map(events.Split, self.split or ())
        yield from map(events.Cancel, self.cancel or ())
        yield from starmap(events.Move, parsing.pairs("--move", self.move, "BOX=BLOCK").items())

    def _observed(self, instance: "Instance", when: Clock) -> Iterator["Event"]:
        from cpsched.live.state import events

        yield from map(events.LiftStarted, self.lifted or ())
        for crane, text in parsing.pairs("--done", self.done, "CRANE=N, such as QC1=12").items():
            yield events.Done(crane, parsing.count("--done", text))
        for truck, text in parsing.pairs("--truck-at", self.truck_at, "ID=PLACE").items():
            place, time = _timed(text, instance, when)
            yield events.Free(truck, place, time=time)
        yield from starmap(events.Holding, parsing.pairs("--holding", self.holding, "ID=CONTAINER").items())


def _vessel(text: str, when: Clock) -> tuple["VesselNews", Path | None]:
    """And its work list, if one is given."""
    from msgspec import UNSET

    from cpsched.live.state.events import VesselNews

    head, *rest = re.split(r",(?=\s*\w+\s*=)", text)
    name, _, file = head.partition("=")
    form = "the like of AURORA=aurora.csv,due=15:30,priority=2"
    given = parsing.pairs("--vessel-in", rest, form)
    require(bool(name) and given.keys() <= {"due", "priority"}, "--vessel-in", text, form)
    priority = parsing.count("--vessel-in priority", given["priority"]) if "priority" in given else None
    require(priority is None or 1 <= priority <= limits.PRIORITY, "--vessel-in priority", priority, "1 to 100")
    return VesselNews(name, when(given["due"]) if "due" in given else UNSET, priority), Path(file) if file else None


def _timed(text: str, instance: "Instance", when: Clock) -> tuple[str, float | str | None]:
    """Split off the time after an @, unless that sign is part of a location's name."""
    name, sign, time = text.rpartition("@")
    return (name, when(time)) if sign and text not in instance.locations else (text, None)


def _absence(text: str, instance: "Instance", when: Clock) -> "Event":
    from cpsched.live.state import events

    found = re.fullmatch(r"(.+?)(?:@([^@]*?))?(?:\.\.([^@]+))?", text)
    if not found or any(truck.id == text for truck in instance.trucks):
        return events.TruckOut(text)
    return events.TruckOut(found[1], *(when(time) if time else None for time in found.groups()[1:]))


def _new_lift(text: str, instance: "Instance") -> "Event":
    """Its boxes take the call's usual time in the yard."""
    from cpsched.live.state import events
    from cpsched.model.parts import Container

    found = re.fullmatch(r"([^@=]+)(?:@([^=]+))?=(load|discharge)((?::[^:]+:[^:]+){1,2})", text)
    require(bool(found), "--add", text, "the like of QC1=load:C50:A1, or QC9@BERTH2=discharge:C50:A1:C51:A2")
    assert found
    names, seconds = found[4].split(":")[1:], median_low([box.yard_time for box in instance.containers] or [90])
    boxes = tuple(Container(box, block, seconds) for box, block in zip(names[::2], names[1::2], strict=True))
    return events.Add(found[1], events.NewLift("load" if found[3] == "load" else "discharge", boxes, location=found[2]))
