"""A plan's choices of blocks and places: which are allowed, and the instance as they leave it."""

from collections import Counter
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from cpsched.errors import listed, quote
from cpsched.model.instance import Instance, unchecked
from cpsched.model.parts import Container, Crane, with_containers
from cpsched.model.plan import Plan
from cpsched.model.room import Room, discharges


def has_choices(instance: Instance) -> bool:
    return any(box.alternatives or box.load_class for box in instance.containers)


def sent_to(box: Container, block: str) -> Container:
    """A container with another block. If it had a choice, its old block is now one of its alternatives.

    Its slot was in the old block, so it has none any more.
    """
    others = tuple(other for other in box.blocks if other != block) if box.alternatives else ()
    return replace(box, yard=block, alternatives=others, slot=box.slot if block == box.yard else None)


def chosen_cranes(cranes: Sequence[Crane], yards: Mapping[str, str], places: Mapping[str, str]) -> tuple[Crane, ...]:
    boxes = {box.id: box for crane in cranes for lift in crane.lifts for box in lift.containers}
    boxes |= {name: sent_to(boxes[name], block) for name, block in yards.items()}
    taker = {place: name for name, place in places.items()}
    return with_containers(cranes, lambda box: boxes[taker.get(box.id, box.id)])


def as_chosen(instance: Instance, plan: Plan) -> Instance:
    """The instance with each container in the block and the place that a plan gives it. Those must be allowed."""
    if not (plan.yards or plan.places):
        return instance
    return unchecked(instance, cranes=chosen_cranes(instance.cranes, plan.yards, plan.places))


def without_choices(instance: Instance, blocks: bool = True, places: bool = True) -> Instance:
    """The instance with its `blocks` fixed, once they fit the room, or its `places`, or both."""
    if not has_choices(instance):
        return instance
    yards = mended(instance)

    def fixed(box: Container) -> Container:
        box = replace(box, yard=yards.get(box.id, box.yard), alternatives=()) if blocks else box
        return replace(box, load_class=None) if places else box

    return unchecked(instance, cranes=with_containers(instance.cranes, fixed))


def mended(instance: Instance) -> dict[str, str]:
    """New blocks for as many discharges as it takes to fit the room."""
    boxes = discharges(instance.cranes) if instance.room else []
    room = Room(instance.room, boxes, instance.pinned)
    return {box.id: room.block[box.id] for box in boxes if room.block[box.id] != box.yard}


def forbidden_choices(instance: Instance, plan: Plan) -> list[str]:
    """Each rule that a plan's choices break."""
    if not (plan.yards or plan.places or instance.room):
        return []
    boxes = {box.id: box for box in instance.containers}
    named = dict.fromkeys([*plan.yards, *plan.places, *plan.places.values()])
    if unknown := [name for name in named if name not in boxes]:
        return [f"container {quote(name)}, in the plan's choices, is not in the instance" for name in unknown]
    faults = [
        f"{quote(name)} may not go to {quote(block)}, only to {listed(boxes[name].blocks)}"
        for name, block in plan.yards.items()
        if block not in boxes[name].blocks
    ]
    faults += [
        f"{quote(name)} is pinned, so it keeps its block and its place"
        for name in sorted(instance.pinned)
        if plan.yards.get(name, boxes[name].yard) != boxes[name].yard or plan.places.get(name, name) != name
    ]
    fill = block_fill(instance, plan)
    faults += [
        f"block {quote(block)} gets {fill[block]:,} discharges, but has room for {room:,}"
        for block, room in instance.room.items()
        if fill[block] > room
    ]
    return faults + _forbidden_places(instance, plan, boxes)


def _forbidden_places(instance: Instance, plan: Plan, boxes: dict[str, Container]) -> list[str]:
    crane_of = {box.id: crane.id for crane in instance.cranes for lift in crane.lifts for box in lift.containers}
    vessel_of = {box.id: lift.vessel for crane in instance.cranes for lift in crane.lifts for box in lift.containers}
    faults = []
    for name, other in plan.places.items():
        classes, why = [boxes[box].load_class for box in (name, other)], ""
        if crane_of[name] != crane_of[other]:
            why = f"they are on the cranes {listed([crane_of[name], crane_of[other]])}"
        elif vessel_of[name] != vessel_of[other]:
            why = f"they are for the vessels {listed([vessel_of[name], vessel_of[other]])}"
        elif name != other and None in classes:
            why = f"{quote((name, other)[classes.index(None)])} has no class"
        elif classes[0] != classes[1]:
            why = f"they are of the classes {listed(classes)}"
        faults += [f"{quote(name)} may not take the place of {quote(other)}: {why}"] * bool(why)
    takers = Counter(plan.places.get(name, name) for name in boxes)
    return faults + [f"the place of {quote(name)} is taken {takers[name]} times" for name in boxes if takers[name] != 1]


def block_fill(instance: Instance, plan: Plan) -> Counter[str]:
    """The discharges that a plan sends to each block."""
    return Counter(plan.yards.get(box.id, box.yard) for box in discharges(instance.cranes))
