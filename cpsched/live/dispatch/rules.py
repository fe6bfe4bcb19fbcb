"""Which orders may be given: by the terminal's rules, and without leading the fleet into a deadlock."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from cpsched.errors import require
from cpsched.live.state.call import FOR_GOOD, CallState, Phase, Source
from cpsched.live.state.events import Decision, Swap
from cpsched.model.checks.pins import is_workable
from cpsched.model.limits import is_whole
from cpsched.model.parts import Truck

LAST_ORDER = 900  # seconds before a truck goes out for good, from which other orders do not count on it


@dataclass(frozen=True)
class TerminalRules:
    revise: bool = False
    in_sequence: bool = False
    window: int | None = None
    planning: bool = True  # without it, each container goes to the nearest free truck: a baseline

    def __post_init__(self) -> None:
        require(
            self.window is None or is_whole(self.window, 1), "`window`", self.window, "a number of lifts, 1 or more"
        )

    def is_in_window(self, state: CallState, carriers: Collection[str], container: str) -> bool:
        if self.window is None:
            return True
        crane, number = state.work.where[container]
        oldest = oldest_under_way(state, carriers, crane)
        begin = min(state.work.where[oldest][1] if oldest else number, state.cranes[crane].turn)
        return number - begin < self.window

    def must_go_first(self, state: CallState, carriers: Collection[str], container: str) -> str | None:
        """A container of an earlier lift that has no order, if that is needed before this one's."""
        if not self.in_sequence:
            return None
        crane, number = state.work.where[container]
        first = next(open_containers(state, carriers, crane), None)
        return first if first and state.work.where[first][1] < number else None

    def allow(self, state: CallState, carriers: Collection[str], container: str) -> bool:
        is_early = state.awaited(container) or self.must_go_first(state, carriers, container)
        return self.is_in_window(state, carriers, container) and not is_early


def check_decision(state: CallState, rules: TerminalRules, decision: Decision | Swap) -> None:
    """Raise `RuntimeError` at a decision that no terminal could follow, whatever has led to it."""
    sound = _may_swap(state, decision) if isinstance(decision, Swap) else _may_order(state, rules, decision)
    if not sound:
        raise RuntimeError(f"this decision breaks the terminal's rules: {decision}")


def _may_swap(state: CallState, swap: Swap) -> bool:
    kinds = {
        (state.work.where[box][0], state.work.lift(box).vessel, state.work.container(box).load_class) for box in swap
    }
    alike = len(kinds) == 1 and state.work.container(swap.one).load_class is not None
    return alike and all(state.is_ahead(box) and not state.is_settled(box) for box in swap)


def _may_order(state: CallState, rules: TerminalRules, decision: Decision) -> bool:
    truck, box = state.trucks[decision.truck], decision.container
    if box is None:
        return truck.job is None or rules.revise or state.is_lifted(truck.job) or truck.back_at(state.now) >= FOR_GOOD
    if decision.yard and (decision.yard not in state.work.container(box).blocks or state.is_settled(box)):
        return False
    if box == truck.job:
        return True
    unbound = truck.phase is Phase.IDLE and box not in state.carriers()
    return state.is_ahead(box) and not state.awaited(box) and truck.down is None and (unbound or rules.revise)


def oldest_under_way(state: CallState, carriers: Collection[str], crane: int) -> str | None:
    """The container of a crane's earliest lift that still has its truck."""
    own = (box for box in carriers if state.work.where[box][0] == crane and box not in state.passed)
    return min(own, key=state.work.where.__getitem__, default=None)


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
    orders = orders or {}
    if _unbound_trucks(state, orders) >= 2 + spare and not any(truck.pinned for truck in state.trucks.values()):
        return True  # two free trucks can do any lift
    trucks = [_as_bound(state, name, orders, spare) for name in state.trucks]
    ends = [crane.turn + (spare == 0) for crane in state.cranes]
    for crane, number in (state.work.where[box] for truck in trucks for box in truck.pinned):
        ends[crane] = max(ends[crane], number + 1)
    _take_in_discharges(state, ends)
    spans = zip(state.work.cranes, state.cranes, ends, strict=True)
    return is_workable([replace(crane, lifts=crane.lifts[own.turn : end]) for crane, own, end in spans], trucks, spare)


def _take_in_discharges(state: CallState, ends: list[int]) -> None:
    """Move each crane's end on, past the discharges that any lift before one of the ends waits for."""
    seen = [crane.turn for crane in state.cranes]
    while behind := [crane for crane, end in enumerate(ends) if seen[crane] < end]:
        lifts, seen[behind[0]] = state.work.cranes[behind[0]].lifts[seen[behind[0]] : ends[behind[0]]], ends[behind[0]]
        awaited = (name for lift in lifts for box in lift.containers if box.after for name in state.awaited(box.id))
        for crane, number in map(state.work.where.__getitem__, awaited):
            ends[crane] = max(ends[crane], number + 1)


def _unbound_trucks(state: CallState, orders: Collection[str]) -> int:
    """Those that are free, or will be whatever the cranes do, and that stay at work."""
    unbound = (t for name, t in state.trucks.items() if t.phase in (Phase.IDLE, Phase.LIFTED) and name not in orders)
    return sum(not truck.retiring and truck.back_at(state.now + LAST_ORDER) < FOR_GOOD for truck in unbound)


def _as_bound(state: CallState, name: str, orders: dict[str, str | None], spare: int) -> Truck:
    """A truck as pinned to its orders. To have one to `spare`, none may count that is unheard of or leaves soon."""
    truck = state.trucks[name]
    boxes = [orders[name]] if name in orders else state.commitments(name)
    leaves = truck.retiring or truck.job in state.passed or truck.back_at(state.now + spare * LAST_ORDER) >= FOR_GOOD
    is_expected = truck.since > state.now and truck.source is Source.REPORTED  # as for a later shift
    unsure = spare > 0 and truck.phase is Phase.AWAY and not is_expected
    return Truck(name, pinned=tuple(filter(state.is_ahead, filter(None, boxes))), retiring=leaves or unsure)
