"""A break, a stop or a shift's end does not take place after all."""

from collections.abc import Iterable

from msgspec.structs import replace

from cpsched.clock.showing import show_time
from cpsched.errors import SHOWN, InputError, quote
from cpsched.live.state import events
from cpsched.live.state.call import CallState
from cpsched.live.state.timing import seconds_of
from cpsched.live.state.turnover.yard import change_layout
from cpsched.model.parts import Break

Span = tuple[int, int]  # from and until


def call_off(state: CallState, event: events.CallOff) -> None:
    since = None if event.since is None else seconds_of(state, "from", event.since)
    match event.truck, event.crane, event.zone:
        case str(truck), None, None:
            _for_truck(state, truck, since)
        case None, str(crane), None:
            _for_crane(state, crane, since)
        case None, None, str(zone):
            _for_zone(state, zone, since)
        case _:
            raise InputError("give one of truck, crane and zone, whose time off does not take place")


def _chosen(state: CallState, name: str, spans: Iterable[Span], since: int | None) -> set[Span]:
    """The spans that begin at `since`. By default all that are under way, or else the next."""
    ahead = sorted(span for span in spans if span[1] > state.now)
    if since is None:
        chosen = {span for span in ahead if span[0] <= max(state.now, ahead[0][0])}
    else:
        chosen = {span for span in ahead if span[0] == since}
    if not chosen:
        times = ", ".join(show_time(state.clock, begin) for begin, _ in ahead[:SHOWN])
        lacking = f"no time off that begins then. Give from as one of {times}" if ahead else "no time off ahead"
        state.warnings.append(f"This has no effect, since {quote(name)} has {lacking}.")
    return chosen


def _for_truck(state: CallState, name: str, since: int | None) -> None:
    truck, pause = state.trucks[name], state.on_break(name)
    if truck.retiring and since is None:
        state.set_truck(name, retiring=False)
        return
    chosen = _chosen(state, name, truck.out, since)
    state.set_truck(name, out=tuple(span for span in truck.out if span not in chosen))
    if pause and pause.location and truck.job is None and (pause.since, pause.until) in chosen:
        state.set_truck(name, place=pause.location)


def _for_crane(state: CallState, name: str, since: int | None) -> None:
    crane = state.work.crane_number(name)
    own, breaks = state.cranes[crane], state.work.cranes[crane].breaks
    chosen, until = _of_machine(state, name, [*_spans(breaks), *own.pauses], own.stopped_until, since)
    state.set_crane(crane, stopped_until=until, pauses=tuple(span for span in own.pauses if span not in chosen))
    if (kept := _without(breaks, chosen)) != breaks:
        state.work = state.work.with_breaks(crane, kept)


def _for_zone(state: CallState, name: str, since: int | None) -> None:
    breaks, pauses = state.layout.known_zone(name).breaks, state.yard_pauses.get(name, ())
    chosen, until = _of_machine(state, name, [*_spans(breaks), *pauses], state.yard_stops.get(name, 0), since)
    state.yard_stops[name], state.yard_pauses[name] = until, tuple(span for span in pauses if span not in chosen)
    if (kept := _without(breaks, chosen)) != breaks:
        zones = state.layout.instance.zones
        change_layout(state, zones=[replace(zone, breaks=kept) if zone.id == name else zone for zone in zones])


def _of_machine(
    state: CallState, name: str, spans: list[Span], stopped_until: int, since: int | None
) -> tuple[set[Span], int]:
    """The spans that are called off, and the new end of its present stop. That one's beginning is not kept."""
    present = state.now if since is None else min(since, state.now), stopped_until
    chosen = _chosen(state, name, [*spans, present], since)
    if present in chosen:
        return chosen, state.now
    return chosen, max([stopped_until, *(state.now for begin, _ in chosen if begin <= state.now)])


def _spans(breaks: Iterable[Break]) -> list[Span]:
    return [(pause.since, pause.until) for pause in breaks]


def _without(breaks: tuple[Break, ...], spans: set[Span]) -> tuple[Break, ...]:
    return tuple(pause for pause in breaks if (pause.since, pause.until) not in spans)
