"""One solve of a study, as a job that can be sent to another process."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import islice

from cpsched.errors import blaming, require
from cpsched.model import limits
from cpsched.model.checks.pins import check_fleet
from cpsched.model.instance import Instance, numbered_trucks
from cpsched.model.limits import is_whole
from cpsched.model.plan import Result
from cpsched.solver.functions import ONE_AT_A_TIME
from cpsched.solver.options import Options
from cpsched.solver.solving import solve_with
from cpsched.solver.warmup import for_solving, warm_up
from cpsched.studies.batch import own_cores


def trial(instance: Instance, options: Options, executor: Executor | None) -> Callable[[], Result]:
    """On an executor a solve has one worker unless told otherwise, and waits for a core of its own for each."""
    if executor is None:
        return partial(_solve, instance, options, 0)
    workers = options.workers or 1
    return partial(_solve, instance, replace(options, workers=workers), workers * (options.work_limit is None))


def _solve(instance: Instance, options: Options, cores: int) -> Result:
    with ONE_AT_A_TIME if options.is_users else nullcontext(), own_cores(cores) if cores else nullcontext():
        # Whichever method came first would otherwise pay for loading the code.
        warm_up(for_solving(instance, options, bool(options.rules)))
        import_module("cpsched.solver.cp.cp_sat")
        return solve_with(instance, options)


def fleet_sizes(instance: Instance, trucks: Iterable[int]) -> list[int]:
    """The sizes in rising order, once it is sure that each can do the call."""
    sizes = list(islice(trucks, limits.TRUCKS + 1))
    require(bool(sizes), "`trucks`", sizes, "at least one fleet size")
    for size in sizes:
        require(is_whole(size, 1, limits.TRUCKS), "a fleet size", size, f"1 to {limits.TRUCKS:,}")
    with blaming(f"a fleet of {min(sizes)}"):
        check_fleet(instance.cranes, numbered_trucks(min(sizes)))
    return sorted(set(map(int, sizes)))
