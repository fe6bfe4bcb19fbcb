"""The dispatcher's choices of blocks and places. The plan's stay its own until an order needs them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from itertools import islice

import numpy as np

from cpsched.engine.choices import Choices, with_picks
from cpsched.engine.playback import UNDER_CRANE
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.rules import open_containers
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.events import Swap
from cpsched.model import limits
from cpsched.model.parts import Container
from cpsched.model.room import Room, discharges

CROWDING = 0.1  # of a yard time: what each other truck that wants the zone is likely to cost
COMING = 8  # of each crane's containers that have no truck yet, which count towards that
OVERTAKING = 60  # seconds by which a load that is still on its way must be ahead of another, to take its place


class WindowChoices:
    """The picks for a window of lifts, and the room in the blocks over the whole call."""

    def __init__(self, state: CallState, boxes: list[Container], choices: Choices) -> None:
        self.locations, self.flexible = state.layout.instance.locations, choices.nodes["open"].copy()
        self.options = {  # by container and block
            (box.id, block): given + k
            for box, given in zip(boxes, choices.nodes["given"].tolist(), strict=True)
            for k, block in enumerate(box.blocks)
        }
        room = state.layout.instance.room
        every = discharges(state.work.cranes) if room else [box for box in boxes if box.alternatives]
        self.room = Room(room, every, state.fixed() | {box.id for box in every if not state.is_ahead(box.id)})
        picks = np.array([self.options[box.id, self.room.block.get(box.id, box.yard)] for box in boxes])
        spare = np.array([min(self.room.spare(name), limits.ROOM) for name in self.locations], np.int64)
        self.choices = choices._replace(picks=picks, spare=spare)

    def follow(self, boxes: list[Container]) -> None:
        """Take note of the container that each place has now."""
        self.choices.nodes["given"] = [self.options[box.id, box.yard] for box in boxes]

    def close(self, nodes: Collection[int]) -> None:
        """Hold these nodes to what the state has there, and leave all others open."""
        freedom, picks = self.choices.nodes, self.choices.picks.copy()
        freedom["open"] = self.flexible
        freedom["open"][list(nodes)] = False
        for node in np.flatnonzero((picks != freedom["given"]) & (freedom["open"] == 0)):
            if picks[node] != (given := freedom["given"][node]):
                picks[np.flatnonzero((picks == given) & (freedom["given"] != given))[:1]] = picks[node]
                picks[node] = given
        self.choices = with_picks(self.choices, picks)

    def keep_room(self, state: CallState) -> None:
        """For the discharges that have their trucks, also those that the terminal has given out itself."""
        for box in filter(self.room.block.__contains__, state.carriers()):
            self.room.reserve(box, state.work.container(box).yard, anyway=True)

    def block(self, node: int) -> str:
        return self.locations[int(self.choices.stops["block"][2 * self.choices.picks[node]])]

    def source(self, node: int) -> int | None:
        """The node that has the load which the plan wants in this one, if that is another."""
        freedom, picks = self.choices.nodes, self.choices.picks
        sources = np.flatnonzero((freedom["given"] == picks[node]) & (picks != picks[node]) & (freedom["open"] == 1))
        return int(sources[0]) if len(sources) and picks[node] != freedom["given"][node] else None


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
    """Of the like loads that have their trucks, the first to reach the crane gets the first place."""
    groups = defaultdict(list)
    for box, name in state.carriers().items() if state.detailed else ():
        like = state.work.container(box).load_class
        if like and state.is_ahead(box) and not state.is_settled(box):
            place = state.work.where[box]
            groups[place[0], like, state.work.trip(box).quay].append((place[1], box, name))
    for group in (sorted(group) for group in groups.values() if len(group) > 1):
        lifts, boxes, names = map(list, zip(*group, strict=True))
        arrival = {box: _arrival(state, positions, name, box) for box, name in zip(boxes, names, strict=True)}
        there = {box for box, name in zip(boxes, names, strict=True) if state.trucks[name].phase is Phase.UNDER_CRANE}
        for k, lift in enumerate(lifts[:-1]):
            later = [j for j in range(k + 1, len(boxes)) if lifts[j] > lift]
            j = min(later, key=lambda j: arrival[boxes[j]], default=k)
            margin = 0 if boxes[j] in there else OVERTAKING
            if boxes[k] not in there and arrival[boxes[j]] + margin < arrival[boxes[k]]:
                yield Swap(boxes[k], boxes[j])
                boxes[k], boxes[j] = boxes[j], boxes[k]


def _arrival(state: CallState, positions: Positions, name: str, box: str) -> float:
    """About when a load is under its crane."""
    (step, time, *_), trip = positions.trucks[name], state.work.trip(box)
    if step == UNDER_CRANE:
        return time
    rest = trip.stops[max(step, 0) :]
    return time + sum(stop.yard_time for stop in rest) + state.layout.drive(rest[-1].yard, trip.quay)
