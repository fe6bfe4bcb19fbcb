"""A truck goes out of service, breaks down, or comes back."""

from msgspec.structs import replace

from cpsched.clock.showing import show_time
from cpsched.errors import quote, require
from cpsched.live.state import events
from cpsched.live.state.call import FOR_GOOD, CallState, Phase, Source, TruckState
from cpsched.live.state.orders import reinstate_order, withdraw
from cpsched.live.state.timing import seconds_of
from cpsched.model import limits

LATE_REPORT = 300  # seconds by which a truck's report of a breakdown may lie before its last of work


def truck_out(state: CallState, event: events.TruckOut, time: int) -> None:
    since = time if event.since is None else seconds_of(state, "from", event.since)
    begins = None if event.since is None else since
    until = FOR_GOOD if event.until is None else seconds_of(state, "until", event.until, near=begins)
    require(until > since or event.since is None, "until", event.until, "a time after the truck goes out")
    if until <= state.now:
        state.warnings.append(f"The break of {event.truck} is over by now, so it has no effect. Give a later until.")
        return
    truck = state.trucks[event.truck]
    out = {*(span for span in truck.out if span[1] > state.now), (since, until)}
    state.set_truck(event.truck, out=tuple(sorted(out)), pinned=truck.pinned * (until != FOR_GOOD))
    unbegun = truck.phase is Phase.FETCHING and truck.source is Source.REPORTED and not truck.insists
    if unbegun and until == FOR_GOOD and max(since, time) < truck.ordered:  # this report was held up
        withdraw(state, event.truck, "the truck had gone out before it got the order")


def truck_down(state: CallState, name: str, time: int) -> None:
    truck = state.trucks[name]
    if truck.down is not None:
        return
    if (
        truck.source is Source.REPORTED
        and truck.phase is not Phase.AWAY
        and time < min(truck.since, state.now) - LATE_REPORT
    ):
        state.warnings.append(
            f"{quote(name)} has been at work since, so that it was down has no effect. If it is down now, give no time."
        )
        return
    if truck.job and truck.phase not in (Phase.UNDER_CRANE, Phase.LIFTED):
        state.doubt(truck.job)  # it had not reached the crane, which has gone on without it
    if truck.job and not state.has_on_board(truck):
        withdraw(state, name, "the truck is down")
    elif truck.job and state.is_through(truck):
        state.trucks[name] = truck.begins(Phase.AWAY, time, None, place=state.work.trip(truck.job).drop)
    state.set_truck(name, down=time, pinned=(), before_down=replace(truck, before_down=None))


def truck_not_down(state: CallState, name: str) -> None:
    truck = state.trucks[name]
    if truck.down is None:
        state.warnings.append(f"{quote(name)} is not down, so there is nothing to take back.")
        return
    before = truck.before_down or truck
    state.set_truck(name, down=None, before_down=None)
    lost_its_order = before.job is not None and truck.job is None and not before.visits
    if lost_its_order and _is_open(state, str(before.job)):
        state.trucks[name] = replace(before, out=truck.out, retiring=truck.retiring, pinned=())
        reinstate_order(state, name, "the truck is not down after all")
    elif lost_its_order:
        state.warnings.append(
            f"{quote(before.job)} has gone on without {quote(name)}, which gets an order once it reports as free."
        )


def _is_open(state: CallState, box: str) -> bool:
    """Whether it still needs a truck."""
    is_bound = any(box in state.commitments(name) for name in state.trucks)
    return box in state.work.where and not state.is_lifted(box) and not is_bound


def truck_in(state: CallState, event: events.TruckIn, time: int) -> None:
    since = time if event.since is None else seconds_of(state, "from", event.since)
    known = state.trucks.get(event.truck)
    truck = known or TruckState(state.layout.instance.pool, Phase.AWAY, since)
    at_work = known and not known.retiring and known.back_at(time) == time
    begun = tuple((begin, since) for begin, end in truck.out if begin <= since < end and since > time)
    truck = replace(truck, out=(*begun, *(span for span in truck.out if span[0] > since)), retiring=False, down=None)
    unheard = known and known.phase is Phase.AWAY and known.down is None and event.location is None
    if truck.job is None and not unheard and not (at_work and since > time):
        truck = truck.begins(Phase.IDLE, since, None, place=event.location or truck.place)
    elif known and known.down is not None:  # it goes on with what it has on board
        truck = replace(truck, since=since, source=Source.INFERRED)
    state.trucks[event.truck] = truck
    limits.at_most(limits.TRUCKS, len(state.trucks), "trucks")
    if known and at_work and _outlook(state, truck) == _outlook(state, known):
        state.warnings.append(f"{quote(event.truck)} is in already, so this has no effect.{_remedy(state, truck)}")


def _outlook(state: CallState, truck: TruckState) -> tuple[object, ...]:
    return truck.phase, truck.place, truck.next_time_off(state.now)


def _remedy(state: CallState, truck: TruckState) -> str:
    if span := truck.next_time_off(state.now):
        what = "end of its shift" if span[1] == FOR_GOOD else "break"
        return f" To keep it at work, call off the {what} at {show_time(state.clock, span[0])} (call_off)."
    return " It gets an order once it reports that it is free (free)." if truck.phase is Phase.AWAY else ""
