"""Whether an order is needed and safe, and the reason that it is given."""

from msgspec.structs import replace

from cpsched.live.dispatch.planner import Job
from cpsched.live.state.call import FOR_GOOD, Phase, Picture
from cpsched.model.parts import Truck
from cpsched.model.pins import is_workable
from cpsched.model.times_of_day import show_duration

LAST_ORDER = 900  # seconds before a truck goes out for good, from which other orders do not count on it


def has_open_work(picture: Picture) -> bool:
    ordered = {truck.job for truck in picture.trucks.values()}
    return any(
        box.id not in ordered
        for crane, state in zip(picture.work.cranes, picture.cranes, strict=True)
        for k in range(state.turn, len(crane.lifts))
        for box in crane.lifts[k].containers
    )


def is_safe(picture: Picture, name: str, container: str) -> bool:
    """An order binds, so one that runs ahead must leave trucks for the lifts before it, even if one drops out."""
    trial = picture.copy()
    trial.order(name, container)
    return can_go_on(trial, spare=1)


def can_go_on(picture: Picture, spare: int) -> bool:
    trucks, ends = [], [state.turn + (spare == 0) for state in picture.cranes]
    for name, truck in picture.trucks.items():
        bound = tuple(box for box in picture.opening(name) if not picture.is_lifted(box))
        unsure = spare and truck.phase is Phase.AWAY
        leaves = truck.retiring or truck.back_at(picture.now + spare * LAST_ORDER) >= FOR_GOOD
        trucks.append(Truck(name, pinned=bound, retiring=bool(leaves or unsure)))
        for crane, number in map(picture.work.where.__getitem__, bound):
            ends[crane] = max(ends[crane], number + 1)
    spans = zip(picture.work.cranes, picture.cranes, ends, strict=True)
    return is_workable(
        [replace(crane, lifts=crane.lifts[state.turn : end]) for crane, state, end in spans], trucks, spare
    )


def reason(picture: Picture, job: Job) -> str:
    lift, crane = picture.work.lift(job.container), picture.work.cranes[picture.work.where[job.container][0]].id
    halves = [box.id for box in lift.containers]
    partner = next((name for name, truck in picture.trucks.items() if truck.job in halves), None)
    nearness = f"{show_duration(job.drive)} away" if job.drive else "already there"
    if job.arrival > job.due:
        purpose = f"{crane} is short of a truck for lift {lift.id}"
    else:
        purpose = f"in time for lift {lift.id} of {crane}, with {show_duration(job.due - job.arrival)} to spare"
    return f"{nearness}; {purpose}" + (f"; pairs with {partner}" if partner else "")
