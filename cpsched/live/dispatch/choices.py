"""Plain rules for blocks and places: what a block costs, and which loads should trade places on their way."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import islice

from cpsched.live.dispatch.positions import Positions, time_through
from cpsched.live.dispatch.rules import open_containers
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.events import Swap
from cpsched.model.room import Room

CROWDING = 0.1  # of a yard time: what each other truck that wants the zone is likely to cost
COMING = 8  # of each crane's containers that have no truck yet, which count towards that
OVERTAKING = 60  # seconds by which a load that is still on its way must be ahead of another, to take its place


def there_and_back(state: CallState, one: str, other: str) -> int:
    return state.layout.drive(one, other) + state.layout.drive(other, one)


def crowding(state: CallState, room: Room) -> Callable[[str], float]:
    """By block, the share of a yard time that it costs to add to its queue, or to fill it faster than the others."""
    carriers, layout = state.carriers(), state.layout
    stops = [stop for box, name in carriers.items() for stop in state.work.trip(box).stops[state.trucks[name].visits :]]
    for crane in range(len(state.cranes)):
        coming = map(state.work.trip, islice(open_containers(state, carriers, crane), COMING))
        stops += [trip.stops[0] for trip in coming if trip.load]
    wanted = Counter(layout.zone_name(stop.yard) for stop in stops)
    filled = sum(room.settled[block] for block in room.limits) / max(sum(room.limits.values()), 1)

    def share(block: str) -> float:
        queue = wanted[zone.id] / zone.yard_cranes if (zone := layout.zone.get(block)) else 0
        ahead = room.settled[block] - filled * room.limits[block] if block in room.limits else 0
        return CROWDING * (queue + ahead)

    return share


def overtakings(state: CallState, positions: Positions) -> Iterator[Swap]:
    """Swap loads of one class that are on their way, so that the first to reach the crane gets the first place."""
    groups = defaultdict(list)
    for box, name in state.carriers().items() if state.detailed else ():
        like = state.work.container(box).load_class
        if like and state.is_ahead(box) and not state.is_settled(box):
            place = state.work.where[box]
            groups[place[0], state.work.lift(box).vessel, like, state.work.trip(box).quay].append((place[1], box, name))
    for group in (sorted(group) for group in groups.values() if len(group) > 1):
        lifts, boxes, names = map(list, zip(*group, strict=True))
        arrival = {
            box: time_through(state, positions.trucks[name], box) for box, name in zip(boxes, names, strict=True)
        }
        there = {box for box, name in zip(boxes, names, strict=True) if state.trucks[name].phase is Phase.UNDER_CRANE}
        for k, lift in enumerate(lifts[:-1]):
            later = [j for j in range(k + 1, len(boxes)) if lifts[j] > lift]
            j = min(later, key=lambda j: arrival[boxes[j]], default=k)
            margin = 0 if boxes[j] in there else OVERTAKING
            if boxes[k] not in there and arrival[boxes[j]] + margin < arrival[boxes[k]]:
                yield Swap(boxes[k], boxes[j])
                boxes[k], boxes[j] = boxes[j], boxes[k]
