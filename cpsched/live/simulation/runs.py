"""One simulated run of a call or a day, under whatever has `send(events)`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from cpsched.engine.choices import with_choices
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem
from cpsched.live.dispatch.controller import Controller
from cpsched.live.dispatch.deciding import Decider
from cpsched.live.dispatch.requests import MemoryJournal
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.reporting import Reporting, Send
from cpsched.live.simulation.troubles import RoughDay
from cpsched.live.state.call import CallState
from cpsched.model.instance import Instance
from cpsched.model.plan import Score


class Outcome(NamedTuple):
    score: Score
    problem: Problem
    start: Array  # by lift
    finish: Array  # likewise, or NONE if nobody was left to do it


def undone_boxes(problem: Problem, finish: Array) -> int:
    return int(problem.lifts["boxes"][finish == NONE].sum())


def as_policy(instance: Instance, decider: Decider) -> Send:
    return Controller(CallState.of(instance), MemoryJournal(), decider, watching=False).send


def simulated(
    instance: Instance, times: Callable[[Problem], TimeFactors], send: Send, troubles: Sequence[str] = (), seed: int = 0
) -> Outcome:
    """The `seed` is that of the troubles."""
    problem = with_choices(instance)[0]
    parts = instance, problem, times(problem), send
    terminal = RoughDay(*parts, troubles, seed) if troubles else Reporting(*parts)
    return Outcome(terminal.run(), terminal.problem, terminal.start, terminal.ends)
