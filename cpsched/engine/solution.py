"""A plan in the form in which methods work on it."""

from typing import NamedTuple

from cpsched.engine.jit import Array


class Solution(NamedTuple):
    """All that a method decides. Whatever else a plan comes to say belongs here, so that it travels with the rest."""

    links: Array  # each node's predecessor: see `problem`
    picks: Array | None = None  # each node's option: see `choices`. None keeps the blocks and places as they are.
