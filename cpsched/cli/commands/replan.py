"""`cpsched replan`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.command import notice
from cpsched.cli.event_options import EventOptions, ListReader
from cpsched.cli.options import Jobs, Output, Reading, ShiftFile, Solving, Trucks
from cpsched.cli.presenting import present, with_progress
from cpsched.cli.shifts import GivenInstance, GivenPlan, check_arguments
from cpsched.errors import InputError, quote
from cpsched.files.output import RESULT_FORMATS, check_extension, check_outputs
from cpsched.model.times_of_day import as_clock, show_time

if TYPE_CHECKING:
    from cpsched.live.replan.replanning import Replan
    from cpsched.live.replan.reports import PlannersStep
    from cpsched.live.replan.revision import Revision
    from cpsched.live.shift.file import ShiftFile as OpenShift
    from cpsched.live.state.call import CallState
    from cpsched.live.state.remainder.timetable import Timetable
    from cpsched.model.instance import Instance

Keep = Callable[["Replan"], None]
Finish = Callable[["PlannersStep", "Timetable", Keep], None]


def replan(
    *,
    instance: GivenInstance = None,
    plan: GivenPlan = None,
    shift: ShiftFile = None,
    at: Annotated[str | None, Option(metavar="TIME", help="Now: seconds, a time of day or a date-time.")] = None,
    event_options: EventOptions,
    work: Annotated[Path | None, Option(metavar="FILE", help="With --shift: a newer work list.")] = None,
    undo: Annotated[bool, Option("--undo", help="With --shift: take the last re-plan back.")] = False,
    out_instance: Annotated[Path | None, Option(metavar="FILE.json", help="Write the remaining problem.")] = None,
    solving: Solving,
    output: Output,
    jobs: Jobs = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Plan the rest of a call again. Events can be repeated and combined.

    Example: cpsched replan --shift today.db --at 08:20 --truck-out T3
    """
    check_arguments(instance, plan, shift)
    _check_step(shift, at, work, undo, has_news=bool(instance) or event_options != EventOptions())
    if out_instance:
        check_extension(out_instance, [".json"])
    inputs = filter(None, [instance, plan, shift, work, *event_options.files, *reading.files, solving.hint_file])
    check_outputs([*filter(None, [out_instance]), *output.paths], RESULT_FORMATS, inputs)

    finish = partial(_solve, solving, output, partial(_present, out_instance, output, jobs))
    if plan:
        call = reading.read(instance, trucks)
        alone = bool(output.paths) and not out_instance
        return _from_files(call, plan, at or "", event_options, partial(_work_list, {}, reading), alone, finish)
    from cpsched.live.shift import plans
    from cpsched.live.shift.migration import open_shift

    if not (work or event_options.files) or trucks is not None:
        reading.refuse_changes(trucks)
    with open_shift(shift, writing=True) as file:
        if not undo:
            read = partial(_work_list, file.options, reading)
            return _in_shift(file, instance, at or "", event_options, read, work, finish)
        plans.undo(file)
        state, call, result, *_ = plans.standing(file)
    notice(f"Took the last re-plan back. The plan is again that of {show_time(call.origin, state.now)}.")
    return present(call, output, result, jobs=jobs)


def _check_step(shift: Path | None, at: str | None, work: Path | None, undo: bool, has_news: bool) -> None:
    if (work or undo) and not shift:
        raise InputError(f"{'--work' if work else '--undo'} needs --shift, which remembers the work that is done")
    if undo and (at or work or has_news):
        raise InputError("--undo only takes the last re-plan back; give the new one in a command of its own")
    if at is None and not undo:
        raise InputError("--at is missing; give the present time, such as --at 08:20")


def _from_files(
    call: "Instance",
    plan: Path,
    at: str,
    event_options: EventOptions,
    read: ListReader,
    plan_alone: bool,
    finish: Finish,
) -> None:
    from cpsched.cli.files import read_fitting_plan
    from cpsched.live.replan.released import as_followed
    from cpsched.live.replan.replanning import beginning, moment
    from cpsched.live.replan.reports import PlannersStep

    when, old = partial(_seconds_first, call), as_followed(call, read_fitting_plan(call, plan))
    state = beginning(call, old)
    step = PlannersStep(state, moment(call, old, when(at)), event_options.events(call, when, state, read), old, None)
    step.warnings += _traps(call, event_options, plan_alone)
    finish(step, old, lambda _: None)


def _in_shift(
    file: "OpenShift",
    edited: Path | None,
    at: str,
    event_options: EventOptions,
    read: ListReader,
    work: Path | None,
    finish: Finish,
) -> None:
    from cpsched.cli.files import read_fitting_plan
    from cpsched.live.replan.replanning import moment
    from cpsched.live.replan.reports import PlannersStep
    from cpsched.live.shift import plans
    from cpsched.live.shift.archive import archive_old_steps
    from cpsched.live.shift.file import ShiftError
    from cpsched.live.state.clock import HOUR
    from cpsched.live.state.remainder.timetable import Timetable

    before, served = plans.standing(file), file.is_served()
    call, last = before.instance, before.state.now
    old = Timetable(call, read_fitting_plan(call, edited) if edited else before.result.plan)
    now = moment(call, old, as_clock(call.origin, at))
    events = event_options.events(call, partial(as_clock, call.origin), before.state, read)
    revision = read(work) if work else None
    if now > old.makespan + HOUR and at.isdecimal() and at[0] != "0" and last <= int(at) <= old.makespan:
        now = int(_seconds_first(call, at))  # as a time of day it would lie far beyond the call
    if now < last and not served:
        raise InputError(
            f"--at {quote(at)} is before the last step, at {show_time(call.origin, last)}; give a later time, or --undo"
        )

    def step_from(state: "CallState") -> "PlannersStep":
        """While a server gives the orders, what it never ordered has not been done."""
        assuming = before.is_planned and not served and state is before.state
        return PlannersStep(state, max(now, state.now), events, old if assuming else None, revision)

    def keep(new: "Replan") -> None:
        overtaken = plans.record(file, before, step, step_from, new.instance, new.result)
        notice(f"Updated the shift in {file.path}")
        if served or overtaken:
            notice("The server has the events now. It goes on choosing the orders, so this plan is only a forecast.")
        if not served:
            try:
                archive_old_steps(file, now)
            except ShiftError as error:
                notice(f"Warning: old steps stay in the shift file: {error}")

    finish(step := step_from(before.state), old, keep)


def _solve(
    solving: Solving,
    output: Output,
    show: Callable[[Keep, "Replan"], None],
    step: "PlannersStep",
    old: "Timetable",
    keep: Keep,
) -> None:
    from cpsched.live.replan.replanning import Situation

    situation = Situation(step.state, old)
    notice("\n  ".join([f"At {show_time(step.state.origin, step.at)}{':' * bool(step.echoes)}", *step.echoes]))
    for warning in step.warnings:
        notice(f"Warning: {warning}")
    options = solving.options(situation.instance, output)
    with_progress(options, partial(situation.solve, options), partial(show, keep))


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
    from cpsched.live.replan.revision import Revision

    source = reading.over({} if work.suffix.lower() == ".json" else options).source(work, 2)
    if "container" in source.absent:
        raise InputError(
            f"{work}: its boxes have no names, so it cannot be set beside the old list; add a container column"
        )
    return Revision(source.instance, source.absent)


def _present(out_instance: Path | None, output: Output, jobs: bool, keep: Keep, new: "Replan") -> None:
    from cpsched.cli.files import deliver, print_plan
    from cpsched.cli.screen import show_replan
    from cpsched.files.stored import score_document, write_instance
    from cpsched.report.briefing import Briefing
    from cpsched.report.writing import write_briefing

    briefing = Briefing(new.instance, new.result)

    def write(path: Path) -> None:
        if path == out_instance:
            write_instance(new.instance, path)
        else:
            write_briefing(briefing, path)

    def show() -> None:
        if not output.json:
            return show_replan(new, briefing, output.paths)
        if new.instance.container_count == 0:
            notice("Nothing is left to plan.")
        changed = [{"truck": truck, "old": was, "new": now} for truck, (was, now) in new.changed.items()]
        return print_plan(
            briefing, jobs, at=new.at, carry_on=score_document(new.instance, new.carry_on), changed=changed
        )

    try:
        keep(new)
    finally:
        deliver([*filter(None, [out_instance]), *output.paths], write, show)
