"""A crane or a zone stands: now, or at a time that is announced ahead."""

from collections.abc import Sequence

from cpsched.clock.showing import show_time
from cpsched.errors import quote, require
from cpsched.live.state import events
from cpsched.live.state.call import CallState
from cpsched.live.state.timing import seconds_of
from cpsched.model.parts import Break

Pauses = tuple[tuple[int, int], ...]


def crane_stop(state: CallState, event: events.CraneStop) -> None:
    crane = state.work.crane_number(event.crane)
    own = state.cranes[crane]
    stopped_until, pauses = _after(state, event, own.stopped_until, own.pauses, state.crane_breaks(crane))
    state.set_crane(crane, stopped_until=stopped_until, pauses=pauses)


def yard_stop(state: CallState, event: events.YardStop) -> None:
    zone, breaks = event.zone, state.zone_breaks(state.layout.known_zone(event.zone))
    stops = _after(state, event, state.yard_stops.get(zone, 0), state.yard_pauses.get(zone, ()), breaks)
    state.yard_stops[zone], state.yard_pauses[zone] = stops


def _after(
    state: CallState,
    event: events.CraneStop | events.YardStop,
    stopped_until: int,
    pauses: Pauses,
    breaks: Sequence[Break],
) -> tuple[int, Pauses]:
    """The end of a machine's present stop, and its announced ones, after an event.

    A stop that begins now replaces any that has begun. One that lies ahead replaces any with the same beginning.
    Neither changes the instance's own breaks, which are among `breaks`.
    """
    since = state.now if event.since is None else seconds_of(state, "from", event.since)
    until = seconds_of(state, "until", event.until, near=None if event.since is None else since)
    require(until >= since or event.since is None, "until", event.until, "a time after the stop begins")
    ahead = tuple(span for span in pauses if span[1] > state.now)
    if since <= state.now:
        new = until, tuple(span for span in ahead if span[0] > state.now)
    else:
        kept = [span for span in ahead if span[0] != since]
        new = stopped_until, tuple(sorted([*kept, (since, until)] if until > since else kept))
    if until <= max(since, state.now) and (max(new[0], state.now), new[1]) == (max(stopped_until, state.now), ahead):
        _warn_of_no_effect(state, event.crane if isinstance(event, events.CraneStop) else event.zone, breaks)
    return new


def _warn_of_no_effect(state: CallState, name: str, breaks: Sequence[Break]) -> None:
    remedy = "To stop it, give a later until."
    if pause := next((pause for pause in breaks if pause.until > state.now), None):
        span = " to ".join(show_time(state.clock, time) for time in (pause.since, pause.until))
        remedy = f"If it is not to stand from {span}, call that off (call_off)."
    state.warnings.append(f"This stop of {quote(name)} takes no time and ends no other, so it has no effect. {remedy}")
