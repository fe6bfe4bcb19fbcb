"""`cpsched solve`."""

from functools import partial

from cpsched.cli.options import AnyInstance, Jobs, Noise, Output, Reading, ShiftFile, Solving, Trucks, Worth
from cpsched.cli.presenting import present, with_progress
from cpsched.cli.shifts import begin_shift, new_shift
from cpsched.model.limits import check_noise
from cpsched.model.plan import Result


def solve(
    *,
    instance: AnyInstance = None,
    solving: Solving,
    shift: ShiftFile = None,
    noise: Noise = None,
    worth: Worth = False,
    output: Output,
    jobs: Jobs = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Plan which truck takes which container.

    Example: cpsched solve work.csv --travel layout.csv --trucks 10 --out plan.html
    """
    from cpsched.solver.solving import solve_with

    check_noise(noise or 0)
    output.check(instance, *reading.files, solving.hint_file, shift)
    with new_shift(shift, output) as file:
        call = reading.read(instance, trucks)
        options = solving.options(call, output)

        def finish(result: Result) -> None:
            try:
                if file:
                    begin_shift(file, call, result, reading)
            finally:
                present(call, output, result, noise, jobs, worth)

        with_progress(options, partial(solve_with, call, options), finish)
