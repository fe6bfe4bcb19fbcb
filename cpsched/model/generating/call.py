"""Make up a vessel call on a plausible terminal: cranes along a quay, and rows of yard blocks behind it."""

import math

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from cpsched.errors import require
from cpsched.model import limits
from cpsched.model.generating.day import as_day
from cpsched.model.instance import Instance
from cpsched.model.limits import check_seed, is_number, is_whole
from cpsched.model.parts import Container, Crane, Lift

SPEED = 5  # metres a second
CRANE_SPACING, BLOCK_LENGTH, BLOCK_DEPTH, APRON = 90, 240, 70, 140  # metres
BLOCKS_A_CRANE = 3
BAY = 20  # lifts, after which a crane may turn from discharging to loading
FIRST_LIFT, HANDLING = 300, 40
STEP, YARD_TIME = (120, 140), (60, 90)  # seconds, drawn evenly


def generate(
    *,
    cranes: int = 2,
    lifts: int = 10,
    trucks: int = 4,
    tandem_share: float = 1.0,
    load_share: float = 0.5,
    seed: int = 0,
    yard_cranes: int | None = None,
    alternatives: int = 0,
    classes: int = 0,
    room: int | None = None,
    vessels: int = 0,
    slack: float = 0.25,
    shift_hours: float | None = None,
    road_trucks: float = 0,
) -> Instance:
    """Make up a call, or a day, on a plausible terminal.

    Args:
        cranes: Quay cranes.
        lifts: On each crane.
        trucks: The fleet, or that of each shift. It does not affect the draws.
        tandem_share: Of all lifts, 0 to 1.
        load_share: Of all lifts, 0 to 1.
        seed: Of the random numbers.
        yard_cranes: For each block. By default trucks never queue.
        alternatives: Other blocks for each discharge, as far as the terminal has that many.
        classes: Among which the loads are divided. With 0, each keeps its place.
        room: For discharges, in each block. By default there is no limit.
        vessels: Among which the lifts are divided. Each has up to three cranes, and they follow one another there.
        slack: The share of its planned time in port by which a vessel may be late before it is overdue.
        shift_hours: The length of a shift, 2 to 24, with a meal of half an hour. By default trucks never stop.
        road_trucks: That come to each block in an hour. They need `yard_cranes`.

    Raises:
        InputError: A number is out of range.
    """
    require(is_whole(cranes, 1, limits.CRANES), "`cranes`", cranes, f"1 to {limits.CRANES:,}")
    require(is_whole(lifts, 0), "`lifts`", lifts, "a whole number, 0 or more")
    require(is_whole(trucks, 1, limits.TRUCKS), "`trucks`", trucks, f"1 to {limits.TRUCKS:,}")
    require(is_number(tandem_share, 0, 1), "`tandem_share`", tandem_share, "0 to 1")
    require(is_number(load_share, 0, 1), "`load_share`", load_share, "0 to 1")
    require(is_whole(alternatives, 0, 20), "`alternatives`", alternatives, "0 to 20")
    require(is_whole(classes, 0, limits.CONTAINERS), "`classes`", classes, f"0 to {limits.CONTAINERS:,}")
    require(is_whole(vessels, 0, limits.VESSELS), "`vessels`", vessels, f"0 to {limits.VESSELS:,}")
    require(is_number(slack, 0, 100), "`slack`", slack, "0 to 100, such as 0.25 for a quarter")
    require(shift_hours is None or is_number(shift_hours, 2, 24), "`shift_hours`", shift_hours, "2 to 24")
    require(is_number(road_trucks, 0, 60), "`road_trucks`", road_trucks, "0 to 60")
    require(not road_trucks or yard_cranes is not None, "`yard_cranes`", yard_cranes, "a number, for the road trucks")
    check_seed(seed)
    total = cranes * lifts
    limits.at_most(limits.CONTAINERS, total, "lifts")
    limits.at_most(limits.CONTAINERS, total + round(tandem_share * total), "containers")

    rng = np.random.default_rng(seed)
    quays, blocks, points = _layout(rng, cranes)
    sizes = 1 + (rng.permutation(total) < round(tandem_share * total))
    loading = _loading(rng, cranes, lifts, round(load_share * total))
    steps = rng.integers(*STEP, size=(cranes, lifts), endpoint=True)
    planned = (FIRST_LIFT + np.cumsum(steps, axis=1) - steps[:, :1]).ravel().tolist()
    yards = rng.integers(len(blocks), size=sizes.sum()).tolist()
    yard_times = rng.integers(*YARD_TIME, size=sizes.sum(), endpoint=True).tolist()
    boxes = (Container(f"C{k + 1}", blocks[yards[k]], yard_times[k]) for k in range(len(yards)))
    work = [
        Lift("load" if loading[k] else "discharge", planned[k], HANDLING, tuple(next(boxes) for _ in range(sizes[k])))
        for k in range(total)
    ]
    if alternatives or classes:
        work = [_with_choices(rng, lift, blocks, alternatives, classes) for lift in work]
    call = Instance(
        name=f"generated-{cranes}x{lifts}-seed{seed}",
        locations=["POOL", *quays, *blocks],
        travel=np.array([np.abs(points - point).sum(axis=1) // SPEED for point in points]),
        pool="POOL",
        trucks=trucks,
        cranes=[Crane(quay, quay, tuple(work[c * lifts : (c + 1) * lifts])) for c, quay in enumerate(quays)],
        room=None if room is None else dict.fromkeys(blocks, room),
    )
    if yard_cranes is not None:
        call = call.with_yard_cranes(yard_cranes)
    return as_day(call, rng, vessels, slack, shift_hours, road_trucks)


def _with_choices(rng: np.random.Generator, lift: Lift, blocks: list[str], alternatives: int, classes: int) -> Lift:
    def free(box: Container) -> Container:
        if lift.kind == "load":
            return replace(box, load_class=f"K{rng.integers(classes) + 1}" if classes else None)
        drawn = (blocks[k] for k in rng.choice(len(blocks), min(alternatives + 1, len(blocks)), replace=False))
        return replace(box, alternatives=tuple(block for block in drawn if block != box.yard)[:alternatives])

    return replace(lift, containers=tuple(map(free, lift.containers)))


def _layout(rng: np.random.Generator, cranes: int) -> tuple[list[str], list[str], NDArray[np.int64]]:
    """The names of the cranes and the blocks, and the positions of the pool and of these."""
    count = BLOCKS_A_CRANE * max(cranes, 2)
    across = max(2, math.ceil(cranes * CRANE_SPACING / BLOCK_LENGTH))
    quay = [(BLOCK_LENGTH // 4 + c * CRANE_SPACING, 0) for c in range(cranes)]
    yard = [
        (k % across * BLOCK_LENGTH + int(rng.integers(BLOCK_LENGTH // 3)), APRON + k // across * BLOCK_DEPTH)
        for k in range(count)
    ]
    names = [f"QC{c + 1}" for c in range(cranes)], [f"B{k + 1:02}" for k in range(count)]
    return *names, np.array([(0, APRON // 2), *quay, *yard])


def _loading(rng: np.random.Generator, cranes: int, lifts: int, count: int) -> NDArray[np.bool]:
    """Which lifts load: whole bays, in random order, until there are `count`."""
    bays = lifts // BAY + 1
    bay = (np.arange(cranes)[:, None] * bays + np.arange(lifts) // BAY).ravel()
    loading = np.zeros(len(bay), bool)
    loading[np.argsort(rng.permutation(cranes * bays)[bay], kind="stable")[len(bay) - count :]] = True
    return loading
