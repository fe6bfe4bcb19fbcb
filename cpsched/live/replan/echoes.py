"""Say a vessel's coming or going, or a change to the yard, back to the planner in plain words."""

from msgspec import UNSET

from cpsched.clock.showing import show_time
from cpsched.errors import listed
from cpsched.live.state import events
from cpsched.live.state.call import CallState
from cpsched.live.state.timing import departure_of


def turnover_echo(state: CallState, event: events.VesselIn | events.VesselOut | events.NewRoom | events.Drives) -> str:
    match event:
        case events.VesselIn():
            return _vessel_in(state, event)
        case events.VesselOut():
            return f"{event.vessel} has sailed"
        case events.NewRoom():
            return f"{event.block} takes {event.room:,} more discharges"
    if len(event.drives) == 1:
        return f"the drive from {event.drives[0].origin} to {event.drives[0].goal} takes {event.drives[0].seconds:,} s"
    zones = f", and the zones {listed(zone.id for zone in event.zones)}" * bool(event.zones)
    return f"{len(event.drives):,} drives are new or changed{zones}"


def _vessel_in(state: CallState, event: events.VesselIn) -> str:
    vessel, parts = event.vessel, []
    if event.cranes:
        count = sum(len(crane.lifts) for crane in event.cranes)
        parts.append(f"has {count:,} new lifts on {', '.join(crane.id for crane in event.cranes)}")
    elif vessel.id not in state.vessels:
        parts.append("is new, and has no lifts yet")
    if vessel.due is not UNSET and vessel.due is not None:
        planned = [lift.planned for crane in event.cranes for lift in crane.lifts if isinstance(lift.planned, int)]
        parts.append(f"is due at {show_time(state.clock, departure_of(state, vessel.id, vessel.due, planned))}")
    if vessel.priority:
        parts.append(f"has priority {vessel.priority}")
    return f"{vessel.id} {', and '.join(parts) or 'stays as it is'}"
