"""The plan's choices of blocks and places. They stay its own until an order needs them."""

from collections.abc import Collection

import numpy as np

from cpsched.engine.choices import Choices, with_picks
from cpsched.live.state.call import CallState
from cpsched.model import limits
from cpsched.model.parts import Container


class WindowChoices:
    """The picks for a window of lifts, and the room in the blocks over the whole call."""

    def __init__(self, state: CallState, boxes: list[Container], choices: Choices) -> None:
        self.locations, self.flexible = state.layout.instance.locations, choices.nodes["open"].copy()
        self.options = {  # by container and block
            (box.id, block): given + k
            for box, given in zip(boxes, choices.nodes["given"].tolist(), strict=True)
            for k, block in enumerate(box.blocks)
        }
        self.room = state.room()
        self.discharges = [box.id for box in boxes if box.alternatives]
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
        """Bring the room up to date with the boxes that have got or lost their trucks, or are lifted."""
        fixed, turns = state.fixed(), [crane.turn for crane in state.cranes]
        for box in self.discharges:
            crane, number = state.work.where[box]
            if box in fixed or (number < turns[crane] and box not in state.passed):
                self.room.hold(box, state.work.container(box).yard)
            else:
                self.room.release(box)
        self.room.limits = state.room_limits()
        self.room.even_out()

    def block(self, node: int) -> str:
        return self.locations[int(self.choices.stops["block"][2 * self.choices.picks[node]])]

    def source(self, node: int) -> int | None:
        """The node that has the load which the plan wants in this one, if that is another."""
        freedom, picks = self.choices.nodes, self.choices.picks
        sources = np.flatnonzero((freedom["given"] == picks[node]) & (picks != picks[node]) & (freedom["open"] == 1))
        return int(sources[0]) if len(sources) and picks[node] != freedom["given"][node] else None
