"""The kernels that the dispatcher needs. No request may wait for the compiler."""

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.queues import turns
from cpsched.live.dispatch.planning.lookahead import Lookahead, Moment
from cpsched.solver.warmup import add_part, toy

# With the parts for choices, since any `add` may bring the first.
FOR_DISPATCHING = frozenset({"rules", "queues", "horizon", "rolling", "live", "picks", "choosing"})


def _live() -> None:
    run = toy(queues=True)
    lookahead = Lookahead(run.problem, new_stream(run.rng))
    lookahead.routes.drivers["stint"] = np.arange(run.problem.trucks)
    lookahead.plan(Moment(0, 1.0, 1, lambda: None), 0.0)
    turns(np.zeros(1), [], [])


add_part("live", _live, 5)
