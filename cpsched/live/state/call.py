"""The state of a call under way. It describes the whole call, and says of each belief how it came about."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from enum import Enum
from itertools import starmap
from typing import Any, Self

from msgspec import Struct, field
from msgspec.structs import replace

from cpsched.clock.wall import Clock
from cpsched.live.state.layout import Layout
from cpsched.live.state.measured import Measured
from cpsched.live.state.work import Work
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Crane, Truck, Vessel, Zone
from cpsched.model.room import Room, discharges

FOR_GOOD = 2**40
RETURNING = 120  # seconds after a rostered break for which its driver is awaited, before being taken to be back
Entry = dict[str, Any]  # an order or a withdrawal, as drivers are told of it


class Source(Enum):
    REPORTED = "reported"  # by the terminal or a planner, or ordered by the dispatcher
    INFERRED = "inferred"  # from other reports
    ASSUMED = "assumed"  # from a plan, for want of any report


class Phase(Enum):
    AWAY = "not reported"
    IDLE = "free"
    FETCHING = "driving empty"
    AT_BLOCK = "at the block"
    CARRYING = "carrying"
    UNDER_CRANE = "under the crane"
    LIFTED = "being served"


class TruckState(Struct, frozen=True, omit_defaults=True):
    place: str  # where it is free, or set off from for its job
    phase: Phase
    since: int  # when the phase began; for one that is away, when it is expected
    job: str | None = None
    source: Source = Source.REPORTED  # of the phase
    ordered: int = 0  # when it got that job
    forecast: int | None = None  # of its lift's start, made then
    picked_up: int | None = None  # when it is assumed to have reached the block of its load
    visits: int = 0  # blocks that it is known to have left on this job
    reminded: int | None = None  # when its order was repeated
    insists: bool = False  # the terminal has said that it holds this job
    down: int | None = None  # since when it has been broken down
    before_down: "TruckState | None" = None  # as it was until then, in case that report is taken back
    out: tuple[tuple[int, int], ...] = ()  # its breaks in order: from and until, which is FOR_GOOD at a shift's end
    pinned: tuple[str, ...] = ()
    retiring: bool = False

    @classmethod
    def of(cls, truck: Truck, pool: str) -> Self:
        out = [(pause.since, pause.until) for pause in truck.breaks]
        out += [] if truck.until is None else [(truck.until, FOR_GOOD)]
        return cls(
            truck.location or pool,
            Phase.AWAY,
            truck.available,
            out=tuple(sorted(out)),
            pinned=truck.pinned,
            retiring=truck.retiring,
        )

    def begins(self, phase: Phase, since: int, job: str | None, **changes: Any) -> Self:
        """The truck with another job or none, and all that belonged to its last one forgotten."""
        kept: dict[str, Any] = {"place": self.place, "down": self.down, "out": self.out, "retiring": self.retiring}
        kept["pinned"] = tuple(box for box in self.pinned if box != job)
        return type(self)(phase=phase, since=since, job=job, **kept | changes)

    def back_at(self, time: int) -> int:
        """When it can take an order, if it is free at `time`."""
        for since, until in self.out:
            if since > time:
                break
            time = max(time, until)
        return FOR_GOOD if self.down is not None else time

    @property
    def gone_at(self) -> int:
        """When its shift ends, or FOR_GOOD if no end is known."""
        return min((since for since, until in self.out if until == FOR_GOOD), default=FOR_GOOD)

    def next_time_off(self, time: int) -> tuple[int, int] | None:
        """Its first break after a moment, or the end of its shift."""
        return next((span for span in self.out if span[0] > time), None)


class CraneState(Struct, frozen=True, omit_defaults=True):
    turn: int  # the lifts that it is taken to have started
    ready: int  # for its next, by its cycle
    seen: int = 0  # the lifts up to the last whose start was reported; no count can take these back
    last_start: int = 0
    stopped_until: int = 0
    pauses: tuple[tuple[int, int], ...] = ()  # stops that were announced ahead: from and until
    jumped: bool = False  # its last lift was far out of sequence
    unclaimed: tuple[str, ...] = ()  # containers of its last lift that no truck was known to have
    recent: tuple[tuple[int, int], ...] = ()  # the start and lateness of its lifts in the last hour
    gone: int = 0  # lifts that it has done and that have left the state, with their vessels
    moved_up: tuple[tuple[str, int], ...] = ()  # the last lifts that it took out of turn: label, and number before


class Timing(Struct, frozen=True, omit_defaults=True):
    """What is needed to take a wrong time back."""

    leap: tuple[int, int] | None = None  # from and to, of a recent long step forward
    behind: tuple[int, ...] = ()  # the latest stamps in a row that lie well before the present
    wrong: dict[str, tuple[int, int]] = {}  # by truck, or "" for the terminal: its first and last wrong stamp
    ticks: tuple[int, ...] = ()  # the last two
    heard: dict[str, int] = {}  # by truck: its latest stamp


class Listed(Struct, frozen=True):
    """The work as the lists have given it, which tells their changes from those of events."""

    cranes: tuple[Crane, ...]
    vessels: tuple[Vessel, ...]


class Sailed(Struct, frozen=True):
    """A vessel that has left the state, so that late reports about it can be told from mistakes."""

    vessel: str
    left: int
    until: int  # a report from before then is about it: when it left, or when its name came again
    containers: frozenset[str]
    again: dict[str, int] = {}  # likewise by container, for those whose names have come again

    def by(self, time: int) -> Self:
        """With nothing later than a time to which the clock is set back."""
        again = {box: min(since, time) for box, since in self.again.items()}
        return replace(self, left=min(self.left, time), until=min(self.until, time), again=again)


def _with_announced(breaks: tuple[Break, ...], announced: tuple[tuple[int, int], ...]) -> Sequence[Break]:
    return sorted([*breaks, *starmap(Break, announced)], key=lambda pause: pause.since) if announced else breaks


_CHANGED_IN_PLACE = (
    "trucks", "cranes", "unconfirmed", "passed", "second_blocks", "astray", "departures", "fetches", "yard_stops",
    "yard_pauses", "last_lifts", "measured",
)  # fmt: skip


class CallState(Struct):
    """Cheap to copy, so that a request can be tried on a copy. Only `apply` changes it."""

    layout: Layout
    work: Work
    trucks: dict[str, TruckState]
    cranes: list[CraneState]
    vessels: dict[str, Vessel] = {}  # never changed in place, like the next five
    sailing: tuple[str, ...] = ()  # vessels that are out, and still have boxes on trucks
    sailed: tuple[Sailed, ...] = ()  # the latest
    retired: tuple[str, ...] = ()  # the latest trucks to have left the state
    rooms: dict[str, int] = {}  # by block, where it is no longer the instance's: see `block_limits`
    out_of_yard: frozenset[str] = frozenset()  # loads that had left their blocks when the room there was last told
    last_lifts: dict[str, int] = {}  # by vessel, when its latest lift ended
    now: int = 0
    timing: Timing = field(default_factory=Timing, name="clock")
    listed: Listed | None = None  # once a further list has come
    added: frozenset[str] = frozenset()  # boxes that came by `add`, and by no list
    # Lifts that lie before their crane's turn with no report of their own: by container, since when.
    unconfirmed: dict[str, int] = {}  # it has probably started
    passed: dict[str, int] = {}  # the crane seems to have gone on without it
    retried: frozenset[str] = frozenset()  # those that were opened again, since the crane stood still
    implied: frozenset[str] = frozenset()  # loads that count as lifted only because their lift is, and not by name
    recalled: frozenset[str] = frozenset()  # discharges whose driver may have missed a withdrawal, so their block stays
    second_blocks: dict[str, str] = {}  # by discharge, another block where it may be, and where it takes room too
    astray: dict[str, int] = {}  # lifted discharges whose truck turned out to have another box, and since when
    departures: dict[str, tuple[int, ...]] = {}  # the latest from each zone, one for each yard crane
    fetches: dict[str, int] = {}  # by zone, when a truck was last sent there for a load
    yard_stops: dict[str, int] = {}  # by zone, until when
    yard_pauses: dict[str, tuple[tuple[int, int], ...]] = {}  # by zone, the stops that were announced ahead
    measured: Measured = field(default_factory=Measured)
    stages: frozenset[str] = frozenset()  # the kinds of progress that the terminal has reported
    returns: int = 0  # trucks that came back free where they set off, with no report between
    changes: int = 0  # orders that the dispatcher has changed or withdrawn
    outbox: tuple[Entry, ...] = ()  # what no client has yet been given to pass on
    latest: tuple[Entry, ...] = ()  # orders, for the board
    news: list[Entry] = []  # of the events since this copy was made, as are the
    warnings: list[str] = []

    @classmethod
    def of(cls, instance: Instance) -> Self:
        trucks = {truck.id: TruckState.of(truck, instance.pool) for truck in instance.trucks}
        cranes = [CraneState(0, crane.available) for crane in instance.cranes]
        return cls(Layout(instance), Work(instance.cranes), trucks, cranes, {own.id: own for own in instance.vessels})

    def copy(self) -> Self:
        return replace(self, news=[], warnings=[], **{name: copy(getattr(self, name)) for name in _CHANGED_IN_PLACE})

    def fork(self) -> Self:
        """A copy in the middle of a request, which keeps that request's news and warnings."""
        return replace(self.copy(), news=self.news.copy(), warnings=self.warnings.copy())

    @property
    def clock(self) -> Clock:
        return self.layout.instance.clock

    @property
    def as_listed(self) -> Listed:
        return self.listed or Listed(self.layout.instance.cranes, self.layout.instance.vessels)

    @property
    def detailed(self) -> bool:
        """Whether the terminal reports each stage of a job."""
        return len(self.stages) == 3

    @property
    def variance(self) -> float:
        """Of each second of a trip. With no reports on the way, the drives seem to vary by the yard's share as well."""
        variances = self.measured.drives.variance, self.measured.yard.variance
        return sum(variances) / 2 if self.detailed else min(variances)

    @property
    def has_urgency(self) -> bool:
        """Whether any vessel has a departure or a priority."""
        return any(vessel.due is not None or vessel.priority > 1 for vessel in self.vessels.values())

    @property
    def roster_ends(self) -> int:
        """When the last driver goes home, or FOR_GOOD if that is not known."""
        return max((truck.gone_at for truck in self.trucks.values()), default=FOR_GOOD)

    def is_ahead(self, container: str) -> bool:
        """Whether its lift is still to come in its crane's sequence."""
        crane, number = self.work.where[container]
        return number >= self.cranes[crane].turn

    def is_lifted(self, container: str) -> bool:
        """Whether its lift has started, surely or probably."""
        return not self.is_ahead(container) and container not in self.passed

    def awaited(self, container: str) -> list[str]:
        """The discharges that a load waits for, and whose lifts have not started."""
        return [
            box for box in self.work.container(container).after if box in self.work.where and not self.is_lifted(box)
        ]

    def is_confirmed(self, container: str) -> bool:
        """Whether reports show that its lift has started."""
        return self.is_lifted(container) and container not in self.unconfirmed

    def is_doubtful(self, container: str) -> bool:
        """Whether its lift lies before its crane's turn, with nothing to show that it has started."""
        return container in self.unconfirmed or container in self.passed

    def doubt(self, container: str) -> None:
        """If its lift was only guessed to have started, take it as passed over instead."""
        if container in self.unconfirmed:
            for box in self.work.halves(container):
                self.passed[box] = self.unconfirmed.pop(box, self.now)

    def is_next(self, container: str) -> bool:
        crane, number = self.work.where[container]
        return number == self.cranes[crane].turn

    def ready(self, crane: int) -> int:
        """When a crane can start its next lift."""
        state, lifts = self.cranes[crane], self.work.cranes[crane].lifts
        ready = max(state.ready, state.stopped_until, lifts[state.turn].planned if state.turn < len(lifts) else 0)
        for pause in self.crane_breaks(crane):
            if pause.since > max(ready, self.now):
                break
            ready = max(ready, pause.until)
        return ready

    def crane_breaks(self, crane: int) -> Sequence[Break]:
        """Those of the instance and those that were announced, by when they begin."""
        return _with_announced(self.work.cranes[crane].breaks, self.cranes[crane].pauses)

    def zone_breaks(self, zone: Zone) -> Sequence[Break]:
        """Likewise for a zone."""
        return _with_announced(zone.breaks, self.yard_pauses.get(zone.id, ()))

    def yard_breaks(self, zone: Zone) -> list[Break]:
        """Those of a zone's breaks and stops that are not over. They may overlap."""
        stop = Break(self.now, self.yard_stops.get(zone.id, 0))
        return [pause for pause in (*self.zone_breaks(zone), stop) if pause.until > self.now]

    def on_break(self, name: str) -> Break | None:
        """The rostered break that a driver has gone off for without a word, and has not reported back from."""
        for since, until in self.trucks[name].out:
            if since > self.now:
                break
            awaited = self.now < until or (self.now < until + RETURNING and self.timing.heard.get(name, 0) < until)
            if awaited and (pause := self.layout.rostered(name, until)):
                return pause
        return None

    def idle(self) -> list[str]:
        """The trucks that wait for an order, or that will when an announced break is over."""
        waiting = (name for name, truck in self.trucks.items() if truck.phase is Phase.IDLE and truck.down is None)
        return [name for name in waiting if not (self.trucks[name].out and self._is_off_duty(name))]

    def _is_off_duty(self, name: str) -> bool:
        return self.trucks[name].back_at(self.now) >= FOR_GOOD or self.on_break(name) is not None

    def carriers(self) -> dict[str, str]:
        """The truck of each container that has one."""
        return {truck.job: name for name, truck in self.trucks.items() if truck.job}

    def has_on_board(self, truck: TruckState) -> bool:
        if truck.job is None:
            return False
        if self.work.trip(truck.job).load:
            return truck.visits > 0 or truck.phase is Phase.LIFTED
        return self.is_lifted(truck.job)

    def is_through(self, truck: TruckState) -> bool:
        """Whether reports show that its box has left it, so that it has only to say that it is free."""
        if truck.job is None or not self.is_confirmed(truck.job):
            return False
        trip = self.work.trip(truck.job)
        return trip.load or truck.visits >= len(trip.stops)

    def commitments(self, name: str) -> list[str]:
        """The containers that a truck is bound to, in order."""
        truck = self.trucks[name]
        pinned = [box for box in truck.pinned if box in self.work.where and self.is_ahead(box)]
        return pinned if truck.job is None else [truck.job, *pinned]

    def is_settled(self, container: str) -> bool:
        """Whether it keeps its block and its place, by a pin, on the terminal's word, or after a recall."""
        return container in self.work.settled or container in self.layout.pinned or container in self.recalled

    def fixed(self) -> set[str]:
        """Those whose block and place the dispatcher may not choose any more, beside the ones that are lifted."""
        bound = {box for name in self.trucks for box in self.commitments(name)}
        return bound.union(self.work.settled, self.layout.pinned, self.recalled)

    def room(self) -> Room:
        """The discharges in their blocks. Those that may still go elsewhere have made way, as far as they can."""
        boxes = discharges(self.work.cranes)
        if not self.block_limits:
            boxes = [box for box in boxes if box.alternatives]
        fixed = self.fixed() | {box.id for box in boxes if self.is_lifted(box.id)}
        return Room(self.room_limits(), boxes, fixed)

    @property
    def block_limits(self) -> dict[str, int]:
        """By block, the most discharges of the work in the state that it takes, with those that are stacked."""
        return {**self.layout.instance.room, **self.rooms}

    def room_limits(self) -> dict[str, int]:
        """Each block's room, less what is kept for the boxes that may be there."""
        kept = Counter(self.second_blocks.values())
        return {block: limit - kept[block] for block, limit in self.block_limits.items()}

    def set_truck(self, name: str, **changes: Any) -> None:
        self.trucks[name] = replace(self.trucks[name], **changes)

    def set_crane(self, crane: int, **changes: Any) -> None:
        self.cranes[crane] = replace(self.cranes[crane], **changes)
