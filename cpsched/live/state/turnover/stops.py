"""A crane or a zone stands: now, or at a time that is announced ahead."""

from cpsched.errors import require
from cpsched.live.state import events
from cpsched.live.state.call import CallState
from cpsched.live.state.events import known
from cpsched.live.state.timing import seconds_of

Pauses = tuple[tuple[int, int], ...]


def crane_stop(state: CallState, event: events.CraneStop) -> None:
    crane = state.work.crane_number(event.crane)
    own = state.cranes[crane]
    stopped_until, pauses = _after(state, event, own.stopped_until, own.pauses)
    state.set_crane(crane, stopped_until=stopped_until, pauses=pauses)


def yard_stop(state: CallState, event: events.YardStop) -> None:
    zone = known("zone", event.zone, [zone.id for zone in state.layout.instance.zones])
    stops = _after(state, event, state.yard_stops.get(zone, 0), state.yard_pauses.get(zone, ()))
    state.yard_stops[zone], state.yard_pauses[zone] = stops


def _after(
    state: CallState, event: events.CraneStop | events.YardStop, stopped_until: int, pauses: Pauses
) -> tuple[int, Pauses]:
    """The end of a machine's present stop, and its announced ones, after an event.

    A stop that begins now replaces any that has begun. One that lies ahead replaces any with the same beginning.
    """
    since = state.now if event.since is None else seconds_of(state, "from", event.since)
    until = seconds_of(state, "until", event.until, near=None if event.since is None else since)
    require(until >= since or event.since is None, "until", event.until, "a time after the stop begins")
    if since <= state.now:
        return until, tuple(span for span in pauses if span[0] > state.now)
    kept = [span for span in pauses if span[1] > state.now and span[0] != since]
    return stopped_until, tuple(sorted(kept + [(since, until)] * (until > since)))
