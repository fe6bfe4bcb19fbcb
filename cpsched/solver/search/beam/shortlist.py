"""The best children of one level of the beam: a bounded heap that merges equal states."""

from typing import Any, NamedTuple

import numpy as np

from cpsched.engine.jit import Array, helper, inline

CHILD = np.dtype(
    [
        ("rank", "f8"),
        ("mark", "u8"),
        ("cost", "i8"),
        ("start", "i8"),
        ("level", "i4"),
        ("parent", "i4"),
        ("lift", "i4"),
        ("one", "i2"),  # the trucks of the lift's halves
        ("other", "i2"),
    ]
)


class Shortlist(NamedTuple):
    heap: Array  # the worst rank on top
    size: Array
    cutoff: Array  # the rank that a child must beat
    entrant: Array  # the child to be admitted
    seen: Array  # the cheapest way to each state, by its hash; a clash of slots only misses a merge
    spilled: Array  # no child has been turned away, at any level, with a rank below this


def new_shortlist(width: int) -> Shortlist:
    seen = np.zeros(1 << (8 * width).bit_length(), CHILD)
    return Shortlist(
        heap=np.empty(width, CHILD),
        size=np.zeros(1, np.int64),
        cutoff=np.zeros(1),
        entrant=np.zeros(1, CHILD),
        seen=seen,
        spilled=np.full(1, np.inf),
    )


@inline
def reopen(shortlist: Shortlist, ceiling: float) -> None:
    shortlist.size[0], shortlist.cutoff[0] = 0, ceiling


@inline
def slot(shortlist: Shortlist, mark: np.uint64) -> np.uint64:
    return mark & np.uint64(len(shortlist.seen) - 1)


@inline
def _sink(heap: Array, size: int, entrant: Array) -> None:
    """Put the entrant in place of the top."""
    place = 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        if below + 1 < size and heap[below + 1].rank > heap[below].rank:
            below += 1
        if heap[below].rank <= entrant[0].rank:
            break
        heap[place] = heap[below]
        place = below
    heap[place] = entrant[0]


@helper
def admit(shortlist: Shortlist) -> None:
    """Add the entrant, in place of the worst if there is no room."""
    heap, child = shortlist.heap, shortlist.entrant[0]
    shortlist.seen[slot(shortlist, child.mark)] = child
    place = shortlist.size[0]
    if place == len(heap):
        _sink(heap, place, shortlist.entrant)
    else:
        shortlist.size[0] += 1
        while place > 0 and heap[(place - 1) // 2].rank < child.rank:
            heap[place] = heap[(place - 1) // 2]
            place = (place - 1) // 2
        heap[place] = child
    if shortlist.size[0] == len(heap):
        shortlist.cutoff[0], shortlist.spilled[0] = heap[0].rank, min(shortlist.spilled[0], heap[0].rank)


@helper
def close(shortlist: Shortlist) -> int:
    """Sort the heap, best first, and return its size."""
    heap = shortlist.heap
    for size in range(shortlist.size[0] - 1, 0, -1):
        shortlist.entrant[0] = heap[size]
        heap[size] = heap[0]
        _sink(heap, size, shortlist.entrant)
    count: int = shortlist.size[0]
    return count


@inline
def is_beaten(shortlist: Shortlist, child: Any, by: int) -> bool:
    """Whether a child with the same hash has been admitted, at a cost that is lower `by` this much or more."""
    rival = shortlist.seen[slot(shortlist, child.mark)]
    return bool(rival.mark == child.mark and rival.cost + by <= child.cost)
