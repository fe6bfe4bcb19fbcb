"""`cpsched replan`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cpsched.cli.command import notice
from cpsched.cli.event_options import EventOptions
from cpsched.cli.options import Jobs, Output, Sheets, ShiftFile, Solving, Trucks
from cpsched.cli.presenting import Presenter, with_progress
from cpsched.cli.reading_options import Reading
from cpsched.cli.shifts import GivenInstance, GivenPlan, check_arguments
from cpsched.errors import InputError
from cpsched.files.output import RESULT_FORMATS, check_extension, check_outputs
from cpsched.files.settings import for_a_newer_list, overlaid
from cpsched.tasks.watching import Watcher

if TYPE_CHECKING:
    from cpsched.files.work.planned import UnderWay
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
    at: Annotated[str | None, Option(metavar="TIME", help="Now: such as 08:20, 2026-05-26T08:20 or 900s.")] = None,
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
    from cpsched.live.shift.older.plans import with_real_trucks
    from cpsched.live.shift.opening import open_shift
    from cpsched.tasks import stepping

    check_arguments(instance, plan, shift)
    _check_step(shift, at, work, undo, has_news=bool(instance) or bool(event_options.given))
    inputs = [instance, plan, shift, work, *event_options.files, *reading.files, solving.hint_file]
    if out_instance:
        check_extension(out_instance, [".json"])
        check_outputs([out_instance, *output.paths], RESULT_FORMATS, filter(None, inputs))
    presenter = Presenter(output, sheets, jobs, inputs)
    finish = partial(_finish, solving, presenter, out_instance)
    if plan:
        call = reading.read(instance, trucks)
        step = stepping.Step(*with_real_trucks(call, read_fitting_plan(call, plan)))
        now = step.now(at or "")
        taken = step.take(now, event_options.events(step.state, partial(_work_list, {}, reading, step.under_way(now))))
        taken.warnings += _traps(call, event_options, bool(output.paths) and not out_instance)
        return finish(step, taken)
    if not (work or event_options.files) or trucks is not None:
        reading.refuse_changes(trucks)
    with open_shift(shift, writing=True) as file:
        if undo:
            standing = stepping.undo(file, Watcher(notice))
            return presenter.explain(stepping.rest_of(standing.instance, standing.state, file.roster), standing.result)
        next_step = stepping.ShiftStep(file)
        if instance:
            next_step.follow(read_fitting_plan(next_step.call, instance))
        now = next_step.now(at or "")
        read = partial(_work_list, file.options, reading, next_step.under_way(now))
        if work:
            next_step.revise(read(work), yes)
        return finish(next_step, next_step.take(now, event_options.events(next_step.state, read)))


def _check_step(shift: Path | None, at: str | None, work: Path | None, undo: bool, has_news: bool) -> None:
    if (work or undo) and not shift:
        raise InputError(f"{'--work' if work else '--undo'} needs --shift, which remembers the work that is done")
    if undo and (at or work or has_news):
        raise InputError("--undo only takes the last re-plan back; give the new one in a command of its own")
    if at is None and not undo:
        raise InputError("--at is missing; give the present time, such as --at 08:20")


def _traps(call: "Instance", event_options: EventOptions, plan_alone: bool) -> list[str]:
    counted = {text.partition("=")[0] for text in event_options.given.get("done", ())}
    return [
        f"--done counts the lifts of {crane.id} in this file, which begins with the one of "
        f"{crane.lifts[0].containers[0].id}, "
        "and not from the start of the call; --lifted BOX or --shift avoids that."
        for crane in call.cranes
        if crane.id in counted and crane.lifts and crane.available
    ] + [
        "The new plan fits only the work that remains; keep that too with --out-instance, or use --shift."
    ] * plan_alone


def _work_list(kept: dict[str, Any], reading: Reading, call: "UnderWay", work: Path) -> "Revision":
    """A further list, read with the options that a shift has `kept`, under any that are given now."""
    from cpsched.files.profile import with_profile
    from cpsched.tasks.reading import read_further_list

    new_drives = bool(kept and reading.given.keys() & {"travel", "drive", "speed", "travel_unit"})
    kept = {} if work.suffix.lower() == ".json" else kept
    options = overlaid(for_a_newer_list(with_profile(kept)), with_profile(reading.options()))
    return read_further_list(work, options, new_drives, call, Watcher(notice))


def _finish(
    solving: Solving, presenter: Presenter, out_instance: Path | None, step: "Step", taken: "PlannersStep"
) -> None:
    from cpsched.tasks.stepping import plan_the_rest, rest_of

    situation = step.situation(taken, Watcher(notice))
    options, _ = presenter.budget(situation.instance, solving)

    def present(new: "Replan") -> None:
        try:
            step.keep(taken, new.instance, new.result, Watcher(notice))
        finally:
            presenter.present_replan(rest_of(new.instance, taken.state, step.roster), new, out_instance)

    with_progress(options, partial(plan_the_rest, situation, options), present)
