"""The state of a call under way, as `GET /state` gives it and the board shows it."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from msgspec import to_builtins

from cpsched.clock.written import DAY
from cpsched.engine.jit import Array
from cpsched.live.dispatch.watching.alerts import Alert
from cpsched.live.dispatch.watching.forecasts import Forecaster, VesselForecast
from cpsched.live.state.call import FOR_GOOD, CallState, Phase, Source, TruckState
from cpsched.live.state.lifts import RECENT
from cpsched.model.day import after_breaks
from cpsched.model.parts import Break, Zone

SHOWN_LIFTS = 7  # of each crane's next


def overview(state: CallState, forecaster: Forecaster, alerts: list[Alert]) -> dict[str, Any]:
    trucks = [_truck(state, name, truck) for name, truck in state.trucks.items()]
    present = Counter(truck["block"] for truck in trucks if truck["status"] == Phase.AT_BLOCK.value)
    coming = Counter(truck["block"] for truck in trucks if truck["block"])
    return {
        "name": state.layout.instance.name,
        "origin": state.layout.instance.origin,
        "clock_changes": to_builtins(state.clock.changes_until((state.now // DAY + 30) * DAY)),
        "time": state.now,
        "alerts": [_alert(alert) for alert in sorted(alerts, key=lambda alert: alert.since)],
        "vessels": [_vessel(state, name, own) for name, own in forecaster.vessels(state).items()],
        "cranes": [
            _crane(state, number, forecaster.ends(state, number)[0]) | _lifts(state, number)
            for number in range(len(state.cranes))
        ],
        "trucks": trucks,
        "blocks": [
            {"block": block, "there": present[block], "coming": count - present[block]}
            for block, count in sorted(coming.items(), key=lambda item: (-present[item[0]], -item[1], item[0]))
        ],
        "locations": list(state.layout.instance.locations),
        "yard_blocks": state.layout.blocks,
        "pool": state.layout.instance.pool,
        "zones": [_zone(state, zone) for zone in state.layout.instance.zones],
        "pace": {"drives": round(state.measured.drives.factor, 3), "yard": round(state.measured.yard.factor, 3)},
        "orders": [dict(order) for order in reversed(state.latest)],
        "changed_orders": state.changes,
    }


def _alert(alert: Alert) -> dict[str, Any]:
    fields = {"kind": alert.kind, "subject": alert.subject, "since": alert.since, "text": alert.text}
    fields |= {"truck": alert.truck} if alert.truck else {}
    return fields | ({"containers": list(alert.containers)} if alert.containers else {})


def _vessel(state: CallState, name: str, forecast: VesselForecast) -> dict[str, Any]:
    vessel = state.vessels[name]
    figures = {"id": name, "due": vessel.due, "priority": vessel.priority, "finish": forecast.finish}
    return figures | {"lifts": forecast.lifts, "started": forecast.started, "out": name in state.sailing}


def _zone(state: CallState, zone: Zone) -> dict[str, Any]:
    stopped_until = _stopped_until(state, state.yard_stops.get(zone.id, 0), state.zone_breaks(zone))
    pace = round(state.measured.zone_factor(zone.id), 3)
    return {"id": zone.id, "blocks": list(zone.blocks), "pace": pace, "stopped_until": stopped_until}


def _stopped_until(state: CallState, stop: int, breaks: Iterable[Break]) -> int | None:
    until = after_breaks(breaks, max(stop, state.now))
    return until if until > state.now else None


def _lifts(state: CallState, number: int) -> dict[str, Any]:
    crane, own, carriers = state.work.cranes[number], state.cranes[number], state.carriers()
    coming = [[box.id for box in lift.containers] for lift in crane.lifts[own.turn : own.turn + SHOWN_LIFTS]]
    return {
        "pace": round(state.measured.crane_factor(crane.id), 3),
        "lateness": [{"time": time, "behind": late} for time, late in own.recent if time > state.now - RECENT],
        "coming": [
            {
                "lift": lift.id,
                "vessel": lift.vessel,
                "containers": boxes,
                "trucks": [carriers.get(box) for box in boxes],
            }
            for lift, boxes in zip(crane.lifts[own.turn :], coming, strict=False)
        ],
    }


def _crane(state: CallState, number: int, ends: Array) -> dict[str, Any]:
    """`ends` are the forecasts for its coming lifts."""
    crane, own = state.work.cranes[number], state.cranes[number]
    coming = crane.lifts[own.turn] if own.turn < len(crane.lifts) else None
    figures = {
        "id": crane.id,
        "lifts": len(crane.lifts),
        "started": own.turn,
        "earlier_lifts": own.gone,
        "next": coming and coming.id,
        "vessel": coming and coming.vessel,
        "stopped_until": _stopped_until(state, own.stopped_until, state.crane_breaks(number)),
    }
    if not crane.lifts:
        return figures | {"behind": 0, "planned_finish": None, "forecast_finish": None}
    last = crane.lifts[-1]
    finish = int(ends[-1]) if coming else own.ready - (last.cycle or 0) + last.handling
    planned_finish = last.planned + last.handling
    behind = max(state.ready(number), state.now) - coming.planned if coming else finish - planned_finish
    return figures | {"behind": behind, "planned_finish": planned_finish, "forecast_finish": finish}


def _truck(state: CallState, name: str, truck: TruckState) -> dict[str, Any]:
    back = truck.back_at(state.now)
    out = back > state.now or truck.retiring
    figures: dict[str, Any] = {"id": name, "status": "out" if out and not truck.job else truck.phase.value, "out": out}
    figures |= {"status": "down", "down": True} if truck.down is not None else {"down": False}
    figures |= {"back": back if state.now < back < FOR_GOOD else None, "container": truck.job}
    is_resting = figures["back"] is not None or state.on_break(name) is not None
    figures |= {"on_break": truck.job is None and is_resting}
    is_to_start = truck.phase is Phase.AWAY and truck.source is Source.REPORTED and truck.since > state.now
    figures |= {"starts": truck.since if is_to_start else None}
    figures |= {"shift_ends": truck.gone_at if truck.gone_at < FOR_GOOD else None}
    if truck.job is None:
        return figures | {"from": truck.place, "to": None, "crane": None, "block": None}
    trip = state.work.trip(truck.job)
    stops, load, lifted = trip.stops, trip.load, state.is_lifted(truck.job)
    block = stops[truck.visits].yard if truck.visits < len(stops) and load != lifted else None
    return figures | {
        "from": trip.pickup,
        "to": trip.drop,
        "crane": state.work.cranes[state.work.where[truck.job][0]].id,
        "block": block,
    }
