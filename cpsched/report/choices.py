"""A plan's choices of blocks and places for people: what changed, how full each block is, and what each is worth."""

from typing import NamedTuple

from cpsched.errors import counted
from cpsched.model.choices import block_fill, has_choices
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan

FILL_HEADINGS = ["Block", "as given", "in this plan", "room"]
WORTH_HEADINGS = ["Choice of", "objective without", "with", "gain", "moves/h without", "with"]


class Fill(NamedTuple):
    """The discharges that go to a block."""

    block: str
    given: int
    planned: int
    room: int | None

    def cells(self) -> list[str]:
        return [self.block, f"{self.given:,}", f"{self.planned:,}", "–" if self.room is None else f"{self.room:,}"]


class Worth(NamedTuple):
    """Equal searches with a freedom and without it. The moves are an hour's, for each crane on average."""

    freedom: str
    objective_without: float
    objective: float
    moves_without: float
    moves: float

    def cells(self) -> list[str]:
        gain = 1 - self.objective / self.objective_without if self.objective_without else 0.0
        objectives = (f"{value:,.0f}" for value in (self.objective_without, self.objective))
        return [self.freedom, *objectives, f"{gain:.0%}", f"{self.moves_without:.1f}", f"{self.moves:.1f}"]


def fills(instance: Instance, plan: Plan) -> list[Fill]:
    if not (instance.room or any(box.alternatives for box in instance.containers)):
        return []
    given, planned = block_fill(instance, Plan({})), block_fill(instance, plan)
    blocks = [name for name in instance.locations if given[name] or planned[name] or name in instance.room]
    return [Fill(name, given[name], planned[name], instance.room.get(name)) for name in blocks]


def changes(instance: Instance, plan: Plan) -> str | None:
    if not has_choices(instance):
        return None
    blocks = sum(plan.yards.get(box.id, box.yard) != box.yard for box in instance.containers)
    places = sum(box != other for box, other in plan.places.items())
    return f"A new block for {counted(blocks, 'discharge')}, and a new place for {counted(places, 'load')}."
