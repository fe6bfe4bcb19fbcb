"""Look containers up in a call under way, by any part of a name or a number."""

from itertools import islice
from typing import Any

from cpsched.live.state.call import CallState

MOST_FOUND = 20
LATER_LIFTS = 6  # that a lift can be put off behind


def find_containers(state: CallState, text: str) -> dict[str, Any]:
    """The first few that match, an exact match ahead of the others, and how many do."""
    wanted = _bare(text)
    names = [box for box in (*state.work.where, *sorted(state.work.cancelled)) if wanted in _bare(box)]
    names += [
        box.id
        for crane in state.work.cranes
        for lift in crane.lifts
        for box in lift.containers
        if box.unit and wanted in _bare(box.unit) and wanted not in _bare(box.id)
    ]
    names.sort(key=lambda box: box != text)
    carriers = state.carriers()
    return {"count": len(names), "containers": [_described(state, box, carriers) for box in names[:MOST_FOUND]]}


def _bare(text: str) -> str:
    """Box numbers are written with and without spaces."""
    return text.casefold().replace(" ", "")


def _described(state: CallState, box: str, carriers: dict[str, str]) -> dict[str, Any]:
    if box not in state.work.where:
        return {"id": box, "status": "cancelled"}
    number, place = state.work.where[box]
    crane = state.work.cranes[number]
    lift = crane.lifts[place]
    trip = state.work.trip(box)
    following = islice(crane.lifts, max(place + 1, state.cranes[number].turn), None)
    return {
        "id": box,
        "status": _status(state, box, box in carriers),
        "unit": state.work.container(box).unit,
        "kind": lift.kind,
        "vessel": lift.vessel,
        "crane": crane.id,
        "lift": lift.id,
        "planned": lift.planned,
        "from": trip.pickup,
        "to": trip.drop,
        "truck": carriers.get(box),
        "later": [
            {"lift": later.id, "containers": [own.id for own in later.containers]}
            for later in islice(following, LATER_LIFTS)
            if later.vessel == lift.vessel
        ],
    }


def _status(state: CallState, box: str, has_truck: bool) -> str:
    if box in state.passed:
        return "passed over"
    if box in state.unconfirmed:
        return "probably lifted"
    if state.is_lifted(box):
        return "lifted" if has_truck or box in state.astray else "delivered"
    return "ordered" if has_truck else "open"
