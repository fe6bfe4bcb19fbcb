"""The room in the blocks: keep a block for every discharge, and move those that can go elsewhere to make way."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

from cpsched.errors import InputError, listed
from cpsched.model.parts import Container, Crane


def discharges(cranes: Iterable[Crane]) -> list[Container]:
    return [box for crane in cranes for lift in crane.lifts if lift.kind == "discharge" for box in lift.containers]


class Room:
    """Each discharge starts in its own block. Then some that are not `fixed` move, until all fit if they can."""

    def __init__(self, limits: Mapping[str, int], boxes: Iterable[Container], fixed: Collection[str]) -> None:
        self.limits = dict(limits)
        self.fill = Counter[str]()
        self.settled = Counter[str]()  # the part of each fill that cannot move
        self.block: dict[str, str] = {}
        self._options: dict[str, tuple[str, ...]] = {}  # the blocks of each box that has a choice
        self._blocks: dict[str, tuple[str, ...]] = {}  # likewise, of those that can still move
        self._arrivals = defaultdict[str, list[str]](list)  # by block, those boxes that `_movers` does not have yet
        self._movers = defaultdict[str, dict[str, list[str]]](lambda: defaultdict(list))  # by block and other block
        for box in boxes:
            if box.alternatives:
                self._options[box.id] = box.yard, *box.alternatives
                if box.id not in fixed:
                    self._blocks[box.id] = self._options[box.id]
            self._put(box.id, box.yard)
        self.even_out()

    def even_out(self) -> None:
        """Move boxes out of the blocks that are overfilled, as far as there is room elsewhere."""
        for block in self.limits:
            while self.spare(block) < 0 and self._relieve(block):
                pass

    def spare(self, block: str) -> float:
        return self.limits.get(block, float("inf")) - self.fill[block]

    def is_full(self, block: str, box: str) -> bool:
        """Whether the boxes that cannot move leave a block no room for this one."""
        its_own = self.block[box] == block and box not in self._blocks
        return self.settled[block] - its_own >= self.limits.get(block, float("inf"))

    def reserve(self, box: str, block: str) -> bool:
        """Hold a box in a block if all the others then still fit, and return whether they do."""
        was = self._take_out(box)
        if fits := self._make_room(block):
            self._blocks.pop(box, None)
        self._put(box, block if fits else was)
        return fits

    def reserve_too(self, box: str, block: str) -> bool:
        """Likewise for a box that is held already. Its old block does not get the room back."""
        if not self._make_room(block):
            return False
        if (was := self.block[box]) in self.limits:
            self.limits[was] -= 1
        self.hold(box, block)
        return True

    def _make_room(self, block: str) -> bool:
        while not self._has_room(block):
            if not self._relieve(block):
                return False
        return True

    def hold(self, box: str, block: str) -> None:
        """Fix a box in a block, whether or not it fits."""
        if box in self._blocks or self.block[box] != block:
            self._take_out(box)
            self._blocks.pop(box, None)
            self._put(box, block)

    def release(self, box: str) -> None:
        """Let a box that has a choice move again."""
        if box not in self._blocks:
            block = self._take_out(box)
            self._blocks[box] = self._options[box]
            self._put(box, block)

    def check(self) -> None:
        """Raise if a block is still overfilled, and name those that are too small together."""
        for block in (block for block in self.limits if self.spare(block) < 0):
            blocks = list(self._paths(block)[0])
            room, boxes = sum(self.limits[name] for name in blocks), sum(self.fill[name] for name in blocks)
            raise InputError(
                f"room: {boxes:,} discharges can go only to {listed(blocks)}, with room for {room:,}; "
                "give more room, or more alternatives, which a list has only with `choose` blocks"
            )

    def _put(self, box: str, block: str) -> None:
        self.block[box] = block
        self.fill[block] += 1
        if box in self._blocks:
            self._arrivals[block].append(box)
        else:
            self.settled[block] += 1

    def _take_out(self, box: str) -> str:
        block = self.block.pop(box)
        self.fill[block] -= 1
        self.settled[block] -= box not in self._blocks
        return block

    def _exits(self, block: str) -> dict[str, list[str]]:
        """By other block, the boxes that could go there. Most blocks are never asked, so this is listed on demand."""
        exits = self._movers[block]
        for box in self._arrivals.pop(block, ()):
            for other in self._options[box]:
                exits[other].append(box)
        return exits

    def _mover(self, block: str, boxes: list[str]) -> str | None:
        """The last of these boxes that is still in a block, and free to leave it. Those after it are dropped."""
        while boxes and not (self.block.get(boxes[-1]) == block and boxes[-1] in self._blocks):
            boxes.pop()
        return boxes[-1] if boxes else None

    def _paths(self, block: str) -> tuple[dict[str, str], str | None]:
        """Search breadth first along possible moves: each block with the one before it, and the first with room."""
        before, reached = {block: block}, [block]
        for origin in reached:
            exits = self._exits(origin)
            for other in filter(self._has_room, exits):
                if other not in before and self._mover(origin, exits[other]):
                    return before | {other: origin}, other
            for other, boxes in exits.items():
                if other not in before and self._mover(origin, boxes):
                    before[other] = origin
                    reached.append(other)
        return before, None

    def _has_room(self, block: str) -> bool:
        return block not in self.limits or self.fill[block] < self.limits[block]

    def _relieve(self, block: str) -> bool:
        """Move one box out of a block, by the shortest chain of moves that ends where there is room."""
        before, goal = self._paths(block)
        while goal is not None and goal != block:
            origin = before[goal]
            box = self._movers[origin][goal].pop()
            self._take_out(box)
            self._put(box, goal)
            goal = origin
        return goal is not None
