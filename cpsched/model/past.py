"""What is over in a call under way. The plan for the rest knows nothing of it."""

from typing import NamedTuple

from cpsched.model.parts import Vessel


class Worked(NamedTuple):
    """A vessel that has had a lift."""

    vessel: Vessel
    first: int  # when its first was planned
    end: int  # of its latest
    started: int
    lifts: int


class Past(NamedTuple):
    now: int
    end: int  # of the latest lift
    vessels: list[Worked]
