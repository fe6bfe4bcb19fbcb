"""`cpsched replan`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.command import notice
from cpsched.cli.options import Jobs, Output, Reading, ShiftFile, Solving, Texts, Trucks
from cpsched.cli.presenting import present, with_progress
from cpsched.cli.shifts import GivenInstance, GivenPlan, check_arguments
from cpsched.errors import InputError, quote
from cpsched.files.output import RESULT_FORMATS, check_extension, check_outputs
from cpsched.model.times_of_day import as_clock, show_time

if TYPE_CHECKING:
    from cpsched.live.replan.replanning import Replan, Situation
    from cpsched.live.replan.revision import Revision
    from cpsched.live.shift.file import Shift
    from cpsched.live.state.events import Event
    from cpsched.model.instance import Instance


@dataclass
class Happenings:
    truck_out: Annotated[Texts, Option(metavar="ID[@FROM][..UNTIL]", help="It delivers what it holds, and stops.")] = (
        None
    )
    truck_in: Annotated[Texts, Option(metavar="ID[=PLACE][@TIME]", help="A truck joins: at the pool, now.")] = None
    crane_stop: Annotated[Texts, Option(metavar="CRANE=TIME", help="A crane stands until then.")] = None
    split: Annotated[Texts, Option(metavar="BOX", help="Its tandem lift is done as two single lifts.")] = None
    cancel: Annotated[Texts, Option(metavar="BOX", help="It leaves the work.")] = None
    move: Annotated[Texts, Option(metavar="BOX=BLOCK", help="It has another block.")] = None
    lifted: Annotated[Texts, Option(metavar="BOX", help="Observed: its crane has got as far as this box.")] = None
    done: Annotated[Texts, Option(metavar="CRANE=N", help="Observed: the crane has started N of its lifts.")] = None
    truck_at: Annotated[Texts, Option(metavar="ID=PLACE[@TIME]", help="Observed: where a truck is free.")] = None
    holding: Annotated[Texts, Option(metavar="ID=BOX", help="Observed: a load is on this truck.")] = None

    def events(self, instance: "Instance", when: Callable[[str], int | str]) -> list["Event"]:
        from cpsched.live.state import events

        def timed(text: str) -> tuple[str, int | str | None]:
            name, sign, time = text.rpartition("@")
            return (name, when(time)) if sign and text not in instance.locations else (text, None)

        def absence(text: str) -> "Event":
            found = re.fullmatch(r"(.+?)(?:@([^@]*?))?(?:\.\.([^@]+))?", text)
            if not found or any(truck.id == text for truck in instance.trucks):
                return events.TruckOut(text)
            return events.TruckOut(found[1], *(when(time) if time else None for time in found.groups()[1:]))

        def arrival(text: str) -> "Event":
            truck, time = timed(text)
            name, _, place = truck.partition("=")
            return events.TruckIn(name, place or None, time=time)

        def sighting(truck: str, text: str) -> "Event":
            place, time = timed(text)
            return events.Free(truck, place, time=time)

        stops = parsing.pairs("--crane-stop", self.crane_stop, "CRANE=TIME, such as QC1=14:30")
        done = parsing.pairs("--done", self.done, "CRANE=N, such as QC1=12")
        return [
            *map(absence, dict.fromkeys(self.truck_out or ())),
            *map(arrival, self.truck_in or ()),
            *(events.CraneStop(crane, when(time)) for crane, time in stops.items()),
            *map(events.Split, self.split or ()),
            *map(events.Cancel, self.cancel or ()),
            *(events.Move(*pair) for pair in parsing.pairs("--move", self.move, "BOX=BLOCK").items()),
            *map(events.LiftStarted, self.lifted or ()),
            *(events.Done(crane, parsing.count("--done", text)) for crane, text in done.items()),
            *(sighting(*pair) for pair in parsing.pairs("--truck-at", self.truck_at, "ID=PLACE").items()),
            *(events.Holding(*pair) for pair in parsing.pairs("--holding", self.holding, "ID=CONTAINER").items()),
        ]


def replan(
    *,
    instance: GivenInstance = None,
    plan: GivenPlan = None,
    shift: ShiftFile = None,
    at: Annotated[str | None, Option(metavar="TIME", help="Now: seconds, a time of day or a date-time.")] = None,
    happenings: Happenings,
    work: Annotated[Path | None, Option(metavar="FILE", help="With --shift: a newer work list.")] = None,
    undo: Annotated[bool, Option("--undo", help="With --shift: take the last re-plan back.")] = False,
    out_instance: Annotated[Path | None, Option(metavar="FILE.json", help="Write the remaining problem.")] = None,
    solving: Solving,
    output: Output,
    jobs: Jobs = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Plan the rest of a call again. Events can be repeated and combined."""
    from cpsched.cli.files import read_fitting_plan
    from cpsched.live.replan.replanning import assess
    from cpsched.live.shift.file import Shift

    check_arguments(instance, plan, shift)
    if (work or undo) and not shift:
        raise InputError(f"{'--work' if work else '--undo'} needs --shift, which remembers the work that is done")
    if undo and (at or work or instance or happenings != Happenings()):
        raise InputError("--undo only takes the last re-plan back; give the new one in a command of its own")
    if at is None and not undo:
        raise InputError("--at is missing; give the present time, such as --at 08:20")
    if out_instance:
        check_extension(out_instance, [".json"])
    inputs = filter(None, [instance, plan, shift, work, *reading.files, solving.hint_file])
    check_outputs([*filter(None, [out_instance]), *output.paths], RESULT_FORMATS, inputs)

    def solve(situation: "Situation", keep: Callable[["Replan"], None] = lambda _: None) -> None:
        facts = situation.facts
        notice(
            "\n  ".join([f"At {show_time(facts.instance.origin, facts.at)}{':' * bool(facts.echoes)}", *facts.echoes])
        )
        for warning in facts.warnings:
            notice(f"Warning: {warning}")
        options = solving.options(situation.instance, output)
        with_progress(options, partial(situation.solve, options), partial(_present, keep, out_instance, output, jobs))

    if plan:
        call = reading.read(instance, trucks)
        when = partial(_seconds_first, call)
        situation = assess(call, read_fitting_plan(call, plan), when(at or ""), happenings.events(call, when))
        situation.facts.warnings += _traps(call, happenings, bool(output.paths) and not out_instance)
        return solve(situation)
    from cpsched.live.shift import journal

    if not work or trucks is not None:
        reading.refuse_changes(trucks)
    with Shift(shift, create=False) as file:
        if undo:
            journal.undo(file)
        call, result, past, last = journal.standing(file)
        if undo:
            notice(f"Took the last re-plan back. The plan is again that of {show_time(call.origin, last)}.")
            return present(call, output, result, jobs=jobs)
        events = happenings.events(call, partial(as_clock, call.origin))
        old = read_fitting_plan(call, instance) if instance else result.plan
        situation = assess(
            call, old, as_clock(call.origin, at or ""), events, past, _revision(file, work, reading) if work else None
        )
        if situation.facts.at < last:
            raise InputError(
                f"--at {quote(at)} is before the last step, at {show_time(call.origin, last)}; give a later "
                "time, or --undo"
            )

        def keep(new: "Replan") -> None:
            with file.writing():
                journal.record(file, journal.Standing(new.instance, new.result, situation.past, new.at), events)
            notice(f"Updated the shift in {shift}")

        return solve(situation, keep)


def _seconds_first(call: "Instance", text: str) -> str:
    """Without a shift, 1435 has always meant seconds."""
    if not text.startswith("0") and (clock := as_clock(call.origin, text)) != text:
        notice(
            f"Warning: {text} is taken as seconds, which is {show_time(call.origin, int(text))}; for the "
            f"clock time, give {clock}."
        )
    return text


def _traps(call: "Instance", happenings: Happenings, plan_alone: bool) -> list[str]:
    counted = parsing.pairs("--done", happenings.done, "CRANE=N")
    return [
        f"--done counts the lifts of {crane.id} in this file, which begins with the one of "
        f"{crane.lifts[0].containers[0].id}, "
        "and not from the start of the call; --lifted BOX or --shift avoids that."
        for crane in call.cranes
        if crane.id in counted and crane.lifts and crane.available
    ] + [
        "The new plan fits only the work that remains; keep that too with --out-instance, or use --shift."
    ] * plan_alone


def _revision(shift: "Shift", work: Path, reading: Reading) -> "Revision":
    from cpsched.live.replan.revision import Revision
    from cpsched.live.shift import journal

    source = reading.over({} if work.suffix.lower() == ".json" else shift.call()[1]).source(work, 2)
    if "container" in source.absent:
        raise InputError(
            f"{work}: its boxes have no names, so it cannot be set beside the old list; add a container column"
        )
    return Revision(source.instance, source.absent, journal.earlier_splits(shift))


def _present(
    keep: Callable[["Replan"], None], out_instance: Path | None, output: Output, jobs: bool, new: "Replan"
) -> None:
    from cpsched.cli.files import deliver, print_plan
    from cpsched.cli.screen import show_replan
    from cpsched.files.stored import write_instance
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
        return print_plan(briefing, jobs, at=new.at, carry_on=new.carry_on, changed=changed)

    try:
        keep(new)
    finally:
        deliver([*filter(None, [out_instance]), *output.paths], write, show)
