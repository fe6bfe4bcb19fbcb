"""The events that `replan` takes as options."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import starmap
from statistics import median_low
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.options import Texts
from cpsched.errors import require

if TYPE_CHECKING:
    from cpsched.live.state.events import Event
    from cpsched.model.instance import Instance

Clock = Callable[[str], float | str]  # reads a time as the user gave it


@dataclass
class EventOptions:
    """Events"""

    truck_out: Annotated[Texts, Option(metavar="ID[@FROM][..UNTIL]", help="It delivers what it holds, and stops.")] = (
        None
    )
    truck_down: Annotated[Texts, Option(metavar="ID", help="It has stopped where it is.")] = None
    truck_in: Annotated[Texts, Option(metavar="ID[=PLACE][@TIME]", help="A truck joins: at the pool, now.")] = None
    crane_stop: Annotated[Texts, Option(metavar="CRANE=TIME", help="A crane stands until then.")] = None
    yard_stop: Annotated[Texts, Option(metavar="ZONE=TIME", help="Its yard cranes stand until then.")] = None
    postpone: Annotated[Texts, Option(metavar="BOX=AFTER", help="Its lift now follows that of AFTER.")] = None
    add: Annotated[Texts, Option(metavar="CRANE[@PLACE]=KIND:BOX:BLOCK", help="A new lift, or a new crane's.")] = None
    split: Annotated[Texts, Option(metavar="BOX", help="Its tandem lift is done as two single lifts.")] = None
    cancel: Annotated[Texts, Option(metavar="BOX", help="It leaves the work.")] = None
    move: Annotated[Texts, Option(metavar="BOX=BLOCK", help="It has another block.")] = None
    lifted: Annotated[Texts, Option(metavar="BOX", help="Observed: its crane has got as far as this box.")] = None
    done: Annotated[Texts, Option(metavar="CRANE=N", help="Observed: the crane has started N of its lifts.")] = None
    truck_at: Annotated[Texts, Option(metavar="ID=PLACE[@TIME]", help="Observed: where a truck is free.")] = None
    holding: Annotated[Texts, Option(metavar="ID=BOX", help="Observed: a load is on this truck.")] = None

    def events(self, instance: "Instance", when: Clock) -> list["Event"]:
        return [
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

        for crane, time in parsing.pairs("--crane-stop", self.crane_stop, "CRANE=TIME, such as QC1=14:30").items():
            yield events.CraneStop(crane, when(time))
        for zone, time in parsing.pairs("--yard-stop", self.yard_stop, "ZONE=TIME, such as A1=14:30").items():
            yield events.YardStop(zone, when(time))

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
