"""The breaks and the ends of shifts that lie ahead of a call under way."""

from msgspec.structs import replace

from cpsched.live.state.call import FOR_GOOD, CallState
from cpsched.live.state.remainder.timetable import Timetable
from cpsched.model.parts import Break, Truck


def with_roster(state: CallState, truck: Truck, old: Timetable | None) -> Truck:
    """A truck with its breaks to come. If it is on one now, it is available when that ends."""
    own = state.trucks[truck.id]
    if own.down is not None:
        return truck
    if _has_gone_home(state, truck.id, old):
        return replace(truck, pinned=truck.pinned[: truck.pinned[:1] == (own.job,)], retiring=True)
    untaken = [rest.pause for rest in old.rests[truck.id] if rest.set_off >= state.now] if old else []
    breaks = [pause for pause in untaken if pause.until <= state.now]  # the old plan takes these late
    for pause in _breaks_ahead(state, truck.id):
        if pause.since > state.now or own.job or breaks or any(pause.until == other.until for other in untaken):
            breaks.append(pause)
        else:
            truck = replace(
                truck, location=pause.location or truck.location, available=max(truck.available, pause.until)
            )
    until = own.gone_at if own.gone_at < FOR_GOOD else None
    return free_at(replace(truck, breaks=_in_order(breaks), until=until), truck.available)


def free_at(truck: Truck, available: int) -> Truck:
    """No shift may end before it starts."""
    return replace(truck, available=available, until=None if truck.until is None else max(truck.until, available))


def _has_gone_home(state: CallState, name: str, old: Timetable | None) -> bool:
    """A truck that the old plan keeps on overtime stays, unless it has been sent home since."""
    ends = [since for since, until in state.trucks[name].out if until == FOR_GOOD and since <= state.now]
    if not (ends and old and name in old.trucks):
        return bool(ends)
    until, route = old.trucks[name].until, old.routes[name]
    has_work = any(box in state.work.where and state.is_ahead(box) for box in route)
    return until is None or max(ends) > until or not has_work


def _breaks_ahead(state: CallState, name: str) -> list[Break]:
    spans = sorted(span for span in state.trucks[name].out if state.now < span[1] < FOR_GOOD)
    return [state.layout.rostered(name, until) or Break(min(since, until), until) for since, until in spans]


def _in_order(breaks: list[Break]) -> tuple[Break, ...]:
    """With those that overlap joined."""
    joined: list[Break] = []
    for pause in sorted(breaks, key=lambda pause: (pause.since, pause.until)):
        if joined and pause.since < joined[-1].until:
            last = joined.pop()
            pause = Break(last.since, max(last.until, pause.until), last.location or pause.location)
        joined.append(pause)
    return tuple(joined)


def after_its_job(state: CallState, truck: Truck, done: int, place: str) -> Truck:
    """A truck that is `done` with its present job in a place then, with its announced time off put back as needed.

    A truck that is told to stop first delivers what it holds, so that is no overtime. To be late for the roster is.
    """
    layout, breaks = state.layout, list(truck.breaks)
    if breaks and breaks[0].since < done and not layout.rostered(truck.id, breaks[0].until):
        breaks[0] = Break(done, max(breaks[0].until, done))
    until = truck.until
    if until is not None and not layout.has_shift_end(truck.id, until):
        until = max(until, done + layout.drive(place, layout.instance.pool))
    return replace(truck, breaks=_in_order(breaks), until=until)
