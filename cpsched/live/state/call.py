"""What is known of a call under way, from its events and the orders given."""

from copy import copy
from enum import Enum
from typing import NamedTuple, Self

from cpsched.live.dispatch.learning import Pace
from cpsched.live.state.work import Work
from cpsched.model.instance import Instance

FOR_GOOD = 2**40


class Phase(Enum):
    AWAY = "not reported"
    IDLE = "free"
    FETCHING = "driving empty"
    AT_BLOCK = "at the block"
    CARRYING = "carrying"
    UNDER_CRANE = "under the crane"
    LIFTED = "being served"


class TruckState(NamedTuple):
    place: str  # where it was last free
    phase: Phase
    since: int  # when the phase began; for one that is away, when it is expected
    job: str | None = None
    ordered: int = 0  # when it got that job
    visits: int = 0  # blocks that it has left on this job
    out: tuple[tuple[int, int], ...] = ()  # from and until
    pinned: tuple[str, ...] = ()
    retiring: bool = False

    def back_at(self, time: int) -> int:
        """When it can take an order, if it is free at `time`."""
        for since, until in sorted(self.out):
            if since <= time < until:
                time = until
        return time


class CraneState(NamedTuple):
    turn: int  # the lifts that it has started
    ready: int  # by its cycle
    stopped_until: int = 0
    lost: int = 0  # seconds that it has waited for trucks


class Picture:
    """Cheap to copy, so that a request can be tried on a copy."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.work, self.now = instance, Work.of(instance.cranes), 0
        self.place = {name: k for k, name in enumerate(instance.locations)}
        self.zone = {block: zone for zone in instance.zones for block in zone.blocks}
        self.trucks = {
            truck.id: TruckState(
                truck.location or instance.pool,
                Phase.AWAY,
                truck.available,
                pinned=truck.pinned,
                retiring=truck.retiring,
            )
            for truck in instance.trucks
        }
        self.cranes = [CraneState(0, crane.available) for crane in instance.cranes]
        self.departures: dict[str, tuple[int, ...]] = {}  # the latest from each zone, one for each yard crane
        self.fetches: dict[str, int] = {}  # by zone, when a truck was last sent there for a load
        self.drives, self.yard = Pace(), Pace()
        self.detailed = False  # whether the terminal reports progress
        self.warnings: list[str] = []

    def copy(self) -> Self:
        twin = copy(self)
        twin.trucks, twin.cranes, twin.departures, twin.warnings = (
            self.trucks.copy(),
            self.cranes[:],
            self.departures.copy(),
            [],
        )
        twin.fetches = self.fetches.copy()
        return twin

    def drive(self, origin: str, goal: str) -> int:
        return int(self.instance.travel.item(self.place[origin], self.place[goal]))

    def is_lifted(self, container: str) -> bool:
        crane, number = self.work.where[container]
        return number < self.cranes[crane].turn

    def ready(self, crane: int) -> int:
        """When a crane can start its next lift."""
        state, lifts = self.cranes[crane], self.work.cranes[crane].lifts
        return max(state.ready, state.stopped_until, lifts[state.turn].planned if state.turn < len(lifts) else 0)

    def idle(self) -> list[str]:
        return [name for name, truck in self.trucks.items() if truck.phase is Phase.IDLE]

    def opening(self, name: str) -> list[str]:
        """The containers that a truck is bound to, in order."""
        truck = self.trucks[name]
        pinned = [box for box in truck.pinned if box in self.work.where and not self.is_lifted(box)]
        return pinned if truck.job is None else [truck.job, *pinned]

    def order(self, name: str, container: str) -> None:
        truck = self.trucks[name]
        pinned = tuple(box for box in truck.pinned if box != container)
        if zone := self.zone.get(self.work.ends(container)[0]):
            self.fetches[zone.id] = self.now
        self.trucks[name] = truck._replace(
            phase=Phase.FETCHING, since=self.now, job=container, ordered=self.now, visits=0, pinned=pinned
        )
