"""A truck that has gone out for good leaves the state after a while. It can come again by `truck_in`."""

from msgspec.structs import replace

from cpsched.errors import quote
from cpsched.live.state import events
from cpsched.live.state.call import CallState, TruckState
from cpsched.live.state.timing import sure_time

RETIRED_AFTER = 6 * 3600  # seconds; until then the board still shows it, and its late reports still count
REMEMBERED = 500  # of those that have left, so that an event about one is not refused as a mistake
LAST_TRUCKS = 2  # that never leave, so that what remains of the work always has a plan


def release_pins(state: CallState) -> None:
    """What is pinned to a driver who has gone home is open to the others."""
    for name, truck in state.trucks.items():
        if truck.pinned and truck.gone_at <= state.now:
            state.set_truck(name, pinned=())


def retire_trucks(state: CallState) -> None:
    since = sure_time(state) - RETIRED_AFTER
    told = {entry.get("truck") for entry in state.outbox}
    gone = [name for name, truck in state.trucks.items() if _is_out_since(truck, since) and name not in told]
    if not (gone := gone[: max(len(state.trucks) - LAST_TRUCKS, 0)]):
        return
    for name in gone:
        del state.trucks[name]
    state.retired = (*(name for name in state.retired if name not in gone), *gone)[-REMEMBERED:]
    heard = {name: time for name, time in state.timing.heard.items() if name not in gone}
    wrong = {name: span for name, span in state.timing.wrong.items() if name not in gone}
    state.timing = replace(state.timing, heard=heard, wrong=wrong)


def _is_out_since(truck: TruckState, time: int) -> bool:
    return not truck.job and max(truck.since, truck.gone_at) <= time


def news_of_the_retired(state: CallState, event: events.Report) -> str | None:
    """The warning for an event that is about a truck that has left the state."""
    name = getattr(event, "truck", None)
    if name is None or name in state.trucks or isinstance(event, events.TruckIn) or name not in state.retired:
        return None
    return f"{quote(name)} has gone out for good, so the event about it has no effect. Bring it in first (truck_in)."
