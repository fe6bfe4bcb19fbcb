"""Which orders may be given: by the terminal's rules, and without leading the fleet into a deadlock."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from cpsched.errors import require
from cpsched.live.state.call import FOR_GOOD, CallState, Phase
from cpsched.model.limits import is_whole
from cpsched.model.parts import Truck
from cpsched.model.pins import is_workable

LAST_ORDER = 900  # seconds before a truck goes out for good, from which other orders do not count on it


@dataclass(frozen=True)
class TerminalRules:
    revise: bool = False
    in_sequence: bool = False
    window: int | None = None
    planning: bool = True  # without it, each container goes to the nearest free truck: a baseline

    def __post_init__(self) -> None:
        require(
            self.window is None or is_whole(self.window, 1), "--window", self.window, "a number of lifts, 1 or more"
        )

    def is_in_window(self, state: CallState, carriers: Collection[str], container: str) -> bool:
        if self.window is None:
            return True
        crane, number = state.work.where[container]
        under_way = (state.work.where[box] for box in carriers if box not in state.passed)
        oldest = min((k for its_crane, k in under_way if its_crane == crane), default=number)
        return number - min(oldest, state.cranes[crane].turn) < self.window

    def must_go_first(self, state: CallState, carriers: Collection[str], container: str) -> str | None:
        """A container of an earlier lift that has no order, if that is needed before this one's."""
        if not self.in_sequence:
            return None
        crane, number = state.work.where[container]
        first = next(open_containers(state, carriers, crane), None)
        return first if first and state.work.where[first][1] < number else None

    def allow(self, state: CallState, carriers: Collection[str], container: str) -> bool:
        return self.is_in_window(state, carriers, container) and not self.must_go_first(state, carriers, container)


def open_containers(state: CallState, carriers: Collection[str], crane: int) -> Iterator[str]:
    """Those of a crane's coming lifts that have no truck, in order."""
    lifts = state.work.cranes[crane].lifts
    for number in range(state.cranes[crane].turn, len(lifts)):
        yield from (box.id for box in lifts[number].containers if box.id not in carriers)


def has_open_work(state: CallState) -> bool:
    carriers = state.carriers()
    return any(next(open_containers(state, carriers, crane), None) for crane in range(len(state.cranes)))


def can_go_on(state: CallState, spare: int = 0, orders: dict[str, str | None] | None = None) -> bool:
    """Whether each lift that has a truck can be reached, and with no truck to `spare` also each crane's next.

    An order binds, so one that runs ahead must leave trucks for the lifts before it. `orders` are such new ones.
    """
    fleet = state.trucks.items()
    unbound = (t for name, t in fleet if t.phase in (Phase.IDLE, Phase.LIFTED) and name not in (orders or ()))
    staying = sum(not (truck.retiring or truck.out) and truck.down is None for truck in unbound)
    if staying >= 2 + spare and not any(truck.pinned for _, truck in fleet):
        return True  # two free trucks can do any lift
    trucks, ends = [], [crane.turn + (spare == 0) for crane in state.cranes]
    for name, truck in fleet:
        boxes = [orders[name]] if orders and name in orders else state.commitments(name)
        bound = tuple(box for box in boxes if box and state.is_ahead(box))
        unsure = spare and truck.phase is Phase.AWAY
        leaves = (
            truck.retiring or truck.job in state.passed or truck.back_at(state.now + spare * LAST_ORDER) >= FOR_GOOD
        )
        trucks.append(Truck(name, pinned=bound, retiring=bool(leaves or unsure)))
        for crane, number in map(state.work.where.__getitem__, bound):
            ends[crane] = max(ends[crane], number + 1)
    spans = zip(state.work.cranes, state.cranes, ends, strict=True)
    return is_workable([replace(crane, lifts=crane.lifts[own.turn : end]) for crane, own, end in spans], trucks, spare)
