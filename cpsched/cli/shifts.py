"""Where commands find a call and its plan: in two files, or in a shift."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from cpsched.cli.command import notice
from cpsched.cli.reading_options import Reading
from cpsched.errors import InputError, require
from cpsched.model.plan import Result

if TYPE_CHECKING:
    from cpsched.files.stored import StoredPlan
    from cpsched.files.work.call import Source
    from cpsched.live.shift.file import ShiftFile

GivenInstance = Annotated[
    Path | None, Argument(metavar="[INSTANCE]", help="A JSON instance or a work list. With --shift, leave it out.")
]
GivenPlan = Annotated[Path | None, Argument(metavar="[PLAN]", help="A plan in JSON, or a dispatch list.")]


def check_arguments(instance: Path | None, plan: Path | None, shift: Path | None) -> None:
    """With a shift, the first file that is given is the plan."""
    if shift and plan:
        raise InputError("a shift holds its own instance; give at most a PLAN beside --shift")
    if not shift and not plan:
        raise InputError("give INSTANCE and PLAN, or --shift FILE")


def call_and_plan(
    instance: Path | None,
    plan: Path | None,
    shift: Path | None,
    trucks: int | None,
    reading: Reading,
    at: str | None = None,
) -> tuple["Source", "StoredPlan"]:
    from cpsched.files.stored import StoredPlan, plan_document, read_stored_plan
    from cpsched.files.work.call import Source
    from cpsched.model.schema import conform

    check_arguments(instance, plan, shift)
    if plan:
        require(at is None, "--at", at, "it only with --shift, which remembers the past")
        return (day := reading.source(instance, trucks)), read_stored_plan(plan, day.instance, notice)
    from cpsched.live.shift.opening import open_shift
    from cpsched.live.shift.plans import standing, standing_at
    from cpsched.live.state.past import past_of

    reading.refuse_changes(trucks)
    with open_shift(shift, writing=False) as file:
        state, call, result, *_ = (
            standing(file) if at is None else standing_at(file, at, lambda text: notice(f"Warning: {text}"))
        )
        roster = file.roster
    if instance:
        notice(f"The shift's own plan has an objective of {result.score.objective:,.1f}.")
    stored = read_stored_plan(instance, call, notice) if instance else conform(plan_document(result), StoredPlan)
    return Source(call, roster=roster, past=past_of(state)), stored


@contextmanager
def new_shift(path: Path | None, outputs: list[Path]) -> Iterator["ShiftFile | None"]:
    if path is None:
        yield None
        return
    from cpsched.live.shift.file import ShiftFile, check_no_archive

    if path.resolve() in map(Path.resolve, outputs):
        raise InputError(f"{path}: this is given for the shift and for an output; give each its own name")
    with ShiftFile(path, create=True) as shift:
        if shift.is_begun:
            raise InputError(f"{path}: this shift has begun; carry on with replan --shift, or choose a new name")
        check_no_archive(path)
        yield shift


def begin_shift(shift: "ShiftFile", day: "Source", result: Result, reading: Reading) -> None:
    from cpsched.live.shift import plans

    plans.begin(shift, day.instance, result, reading.remembered(), day.roster)
    notice(f"Started the shift in {shift.path}")
