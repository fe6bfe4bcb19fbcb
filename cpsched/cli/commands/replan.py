"""`cpsched replan`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.command import notice
from cpsched.cli.event_options import EventOptions
from cpsched.cli.options import Jobs, Output, Sheets, ShiftFile, Solving, Trucks
from cpsched.cli.presenting import Presenter, with_progress
from cpsched.cli.reading_options import Reading
from cpsched.cli.shifts import GivenInstance, GivenPlan, check_arguments
from cpsched.errors import InputError
from cpsched.files.output import RESULT_FORMATS, check_extension, check_outputs
from cpsched.model.times_of_day import as_clock, show_time
from cpsched.tasks.watching import Watcher

if TYPE_CHECKING:
    from cpsched.live.replan.replanning import Replan
    from cpsched.live.replan.reports import PlannersStep
    from cpsched.live.replan.revision import Revision
    from cpsched.model.instance import Instance
    from cpsched.tasks.stepping import Step


def replan(
    *,
    instance: GivenInstance = None,
    plan: GivenPlan = None,
    shift: ShiftFile = None,
    at: Annotated[str | None, Option(metavar="TIME", help="Now: seconds, a time of day or a date-time.")] = None,
    event_options: EventOptions,
    work: Annotated[Path | None, Option(metavar="FILE", help="With --shift: a newer work list.")] = None,
    yes: Annotated[bool, Option("--yes", help="Take that list even if it cancels most of the work.")] = False,
    undo: Annotated[bool, Option("--undo", help="With --shift: take the last re-plan back.")] = False,
    out_instance: Annotated[Path | None, Option(metavar="FILE.json", help="Write the remaining problem.")] = None,
    solving: Solving,
    output: Output,
    sheets: Sheets = None,
    jobs: Jobs = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Plan the rest of a call again. Events can be repeated and combined.

    Example: cpsched replan --shift today.db --at 08:20 --truck-out T3
    """
    from cpsched.cli.files import read_fitting_plan
    from cpsched.live.shift.migration import open_shift
    from cpsched.tasks import stepping

    check_arguments(instance, plan, shift)
    _check_step(shift, at, work, undo, has_news=bool(instance) or event_options != EventOptions())
    inputs = [instance, plan, shift, work, *event_options.files, *reading.files, solving.hint_file]
    if out_instance:
        check_extension(out_instance, [".json"])
        check_outputs([out_instance, *output.paths], RESULT_FORMATS, filter(None, inputs))
    presenter = Presenter(output, sheets, jobs, inputs)
    finish = partial(_finish, solving, presenter, out_instance)
    if plan:
        call = reading.read(instance, trucks)
        step, when = stepping.Step(call, read_fitting_plan(call, plan)), partial(_seconds_first, call)
        events = event_options.events(call, when, step.state, partial(_work_list, {}, reading))
        taken = step.take(step.now(when(at or "")), events)
        taken.warnings += _traps(call, event_options, bool(output.paths) and not out_instance)
        return finish(step, taken)
    if not (work or event_options.files) or trucks is not None:
        reading.refuse_changes(trucks)
    with open_shift(shift, writing=True) as file:
        if undo:
            standing = stepping.undo(file, Watcher(notice))
            return presenter.explain(standing.instance, standing.result)
        next_step, read = stepping.ShiftStep(file), partial(_work_list, file.options, reading)
        call = next_step.call
        if instance:
            next_step.follow(read_fitting_plan(call, instance))
        if work:
            next_step.revise(read(work), yes)
        if str(now := next_step.now(at or "")) == at:
            _seconds_first(call, at or "")
        events = event_options.events(call, partial(as_clock, call.origin), next_step.state, read)
        return finish(next_step, next_step.take(now, events))


def _check_step(shift: Path | None, at: str | None, work: Path | None, undo: bool, has_news: bool) -> None:
    if (work or undo) and not shift:
        raise InputError(f"{'--work' if work else '--undo'} needs --shift, which remembers the work that is done")
    if undo and (at or work or has_news):
        raise InputError("--undo only takes the last re-plan back; give the new one in a command of its own")
    if at is None and not undo:
        raise InputError("--at is missing; give the present time, such as --at 08:20")


def _seconds_first(call: "Instance", text: str) -> str:
    """Without a shift, 1435 has always meant seconds."""
    if not text.startswith("0") and (clock := as_clock(call.origin, text)) != text:
        notice(
            f"Warning: {text} is taken as seconds, which is {show_time(call.origin, int(text))}; for the "
            f"clock time, give {clock}."
        )
    return text


def _traps(call: "Instance", event_options: EventOptions, plan_alone: bool) -> list[str]:
    counted = parsing.pairs("--done", event_options.done, "CRANE=N")
    return [
        f"--done counts the lifts of {crane.id} in this file, which begins with the one of "
        f"{crane.lifts[0].containers[0].id}, "
        "and not from the start of the call; --lifted BOX or --shift avoids that."
        for crane in call.cranes
        if crane.id in counted and crane.lifts and crane.available
    ] + [
        "The new plan fits only the work that remains; keep that too with --out-instance, or use --shift."
    ] * plan_alone


def _work_list(options: dict[str, Any], reading: Reading, work: Path) -> "Revision":
    """A further list, read with the `options` that a shift has kept."""
    from cpsched.tasks.reading import read_further_list

    new_drives = any(value is not None for value in (reading.travel, reading.drive, reading.speed, reading.travel_unit))
    own = reading.over({} if work.suffix.lower() == ".json" else options)
    return read_further_list(work, own.options(), new_drives and bool(options), Watcher(notice))


def _finish(
    solving: Solving, presenter: Presenter, out_instance: Path | None, step: "Step", taken: "PlannersStep"
) -> None:
    from cpsched.tasks.stepping import plan_the_rest

    situation = step.situation(taken, Watcher(notice))
    options, _ = presenter.budget(situation.instance, solving)

    def present(new: "Replan") -> None:
        try:
            step.keep(taken, new.instance, new.result, Watcher(notice))
        finally:
            presenter.present_replan(new, out_instance)

    with_progress(options, partial(plan_the_rest, situation, options), present)
