"""The state of a call under way, as `GET /state` gives it and the board shows it."""

from collections import Counter
from typing import Any

from cpsched.live.dispatch.alerts import STUCK, Alert
from cpsched.live.dispatch.planning.planner import Planner
from cpsched.live.state.call import FOR_GOOD, CallState, Phase, TruckState
from cpsched.live.state.lifts import RECENT

SHOWN_LIFTS = 7  # of each crane's next
SETTLING = 10  # lifts, before a crane's losses so far count fully as a guide to those to come


def overview(state: CallState, planner: Planner | None, alerts: list[Alert]) -> dict[str, Any]:
    trucks = [_truck(state, name, truck) for name, truck in state.trucks.items()]
    present = Counter(truck["block"] for truck in trucks if truck["status"] == Phase.AT_BLOCK.value)
    coming = Counter(truck["block"] for truck in trucks if truck["block"])
    return {
        "name": state.layout.instance.name,
        "origin": state.origin,
        "time": state.now,
        "alerts": [alert._asdict() for alert in sorted(alerts, key=lambda alert: alert.since)],
        "warning": STUCK if any(alert.kind == "fleet_short" for alert in alerts) else None,
        "cranes": [_crane(state, planner, number) | _lifts(state, number) for number in range(len(state.cranes))],
        "trucks": trucks,
        "blocks": [
            {"block": block, "there": present[block], "coming": count - present[block]}
            for block, count in sorted(coming.items(), key=lambda item: (-present[item[0]], -item[1], item[0]))
        ],
        "zones": [_zone(state, zone.id, zone.blocks) for zone in state.layout.instance.zones],
        "pace": {"drives": round(state.measured.drives.factor, 3), "yard": round(state.measured.yard.factor, 3)},
        "orders": [dict(order) for order in reversed(state.latest)],
        "changed_orders": state.changes,
    }


def _zone(state: CallState, name: str, blocks: tuple[str, ...]) -> dict[str, Any]:
    until, pace = state.yard_stops.get(name, 0), round(state.measured.zone_factor(name), 3)
    return {"id": name, "blocks": list(blocks), "pace": pace, "stopped_until": until if until > state.now else None}


def _lifts(state: CallState, number: int) -> dict[str, Any]:
    crane, own, carriers = state.work.cranes[number], state.cranes[number], state.carriers()
    coming = [[box.id for box in lift.containers] for lift in crane.lifts[own.turn : own.turn + SHOWN_LIFTS]]
    return {
        "pace": round(state.measured.crane_factor(crane.id), 3),
        "lateness": [{"time": time, "behind": late} for time, late in own.recent if time > state.now - RECENT],
        "coming": [
            {"lift": lift.id, "containers": boxes, "trucks": [carriers.get(box) for box in boxes]}
            for lift, boxes in zip(crane.lifts[own.turn :], coming, strict=False)
        ],
    }


def _crane(state: CallState, planner: Planner | None, number: int) -> dict[str, Any]:
    crane, own = state.work.cranes[number], state.cranes[number]
    rest = crane.lifts[own.turn :]
    figures = {"id": crane.id, "lifts": len(crane.lifts), "started": own.turn, "next": rest[0].id if rest else None}
    if not crane.lifts:
        return figures | {"behind": 0, "planned_finish": None, "forecast_finish": None, "stopped_until": None}
    last, ready = crane.lifts[-1], float(max(state.ready(number), state.now))
    start, loss = float(own.ready - (last.cycle or 0)), own.lost / (own.turn + SETTLING)
    foreseen, then = (planner and planner.last_planned(state, number)) or (-1, 0)
    for k, lift in enumerate(rest, own.turn):
        start = max(ready + loss * (k > foreseen), lift.planned, then * (k == foreseen))
        ready = start + (lift.cycle or 0)
    return figures | {
        "behind": max(state.ready(number), state.now) - rest[0].planned if rest else round(start) - last.planned,
        "planned_finish": last.planned + last.handling,
        "forecast_finish": round(start) + last.handling,
        "stopped_until": own.stopped_until if own.stopped_until > state.now else None,
    }


def _truck(state: CallState, name: str, truck: TruckState) -> dict[str, Any]:
    back = truck.back_at(state.now)
    out = back > state.now or truck.retiring
    figures: dict[str, Any] = {"id": name, "status": "out" if out and not truck.job else truck.phase.value, "out": out}
    figures |= {"status": "down", "down": True} if truck.down is not None else {"down": False}
    figures |= {"back": back if state.now < back < FOR_GOOD else None, "container": truck.job}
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
