"""Load the dispatcher's compiled code, in the process that the tests' servers are copies of."""

from cpsched.live.dispatch.warmup import FOR_DISPATCHING
from cpsched.solver.warmup import warm_up

warm_up(FOR_DISPATCHING)
