"""The state of a call under way, as `GET /state` gives it and the board shows it."""

from collections import Counter
from typing import Any

from cpsched.live.dispatch.planner import Planner
from cpsched.live.state.call import FOR_GOOD, Phase, Picture, TruckState

SETTLING = 10  # lifts, before a crane's losses so far count fully as a guide to those to come


def overview(picture: Picture, planner: Planner) -> dict[str, Any]:
    trucks = [_truck(picture, name, truck) for name, truck in picture.trucks.items()]
    present = Counter(truck["block"] for truck in trucks if truck["status"] == Phase.AT_BLOCK.value)
    coming = Counter(truck["block"] for truck in trucks if truck["block"])
    return {
        "name": picture.instance.name,
        "origin": picture.instance.origin,
        "time": picture.now,
        "cranes": [_crane(picture, planner, number) for number in range(len(picture.cranes))],
        "trucks": trucks,
        "blocks": [
            {"block": block, "there": present[block], "coming": count - present[block]}
            for block, count in sorted(coming.items(), key=lambda item: (-present[item[0]], -item[1], item[0]))
        ],
        "pace": {"drives": round(picture.drives.factor, 3), "yard": round(picture.yard.factor, 3)},
    }


def _crane(picture: Picture, planner: Planner, number: int) -> dict[str, Any]:
    crane, state = picture.work.cranes[number], picture.cranes[number]
    rest = crane.lifts[state.turn :]
    figures = {"id": crane.id, "lifts": len(crane.lifts), "started": state.turn, "next": rest[0].id if rest else None}
    if not crane.lifts:
        return figures | {"behind": 0, "planned_finish": None, "forecast_finish": None, "stopped_until": None}
    last, ready = crane.lifts[-1], float(max(picture.ready(number), picture.now))
    start, loss = float(state.ready - (last.cycle or 0)), state.lost / (state.turn + SETTLING)
    foreseen, then = (planner.fits(picture) and planner.outlook(number)) or (-1, 0)
    for k, lift in enumerate(rest, state.turn):
        start = max(ready + loss * (k > foreseen), lift.planned, then * (k == foreseen))
        ready = start + (lift.cycle or 0)
    return figures | {
        "behind": max(picture.ready(number), picture.now) - rest[0].planned if rest else round(start) - last.planned,
        "planned_finish": last.planned + last.handling,
        "forecast_finish": round(start) + last.handling,
        "stopped_until": state.stopped_until if state.stopped_until > picture.now else None,
    }


def _truck(picture: Picture, name: str, truck: TruckState) -> dict[str, Any]:
    back = truck.back_at(picture.now)
    out = back > picture.now or truck.retiring
    figures: dict[str, Any] = {"id": name, "status": "out" if out and not truck.job else truck.phase.value, "out": out}
    figures |= {"back": back if picture.now < back < FOR_GOOD else None, "container": truck.job}
    if truck.job is None:
        return figures | {"from": truck.place, "to": None, "crane": None, "block": None}
    (origin, goal), stops = picture.work.ends(truck.job), picture.work.container(truck.job).stops
    load, lifted = picture.work.lift(truck.job).kind == "load", picture.is_lifted(truck.job)
    block = stops[truck.visits].yard if truck.visits < len(stops) and load != lifted else None
    return figures | {
        "from": origin,
        "to": goal,
        "crane": picture.work.cranes[picture.work.where[truck.job][0]].id,
        "block": block,
    }
