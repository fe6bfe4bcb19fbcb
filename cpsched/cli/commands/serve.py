"""`cpsched serve`."""

import os
import threading
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from platformdirs import user_data_path
from typer import Option

from cpsched.cli.command import notice
from cpsched.cli.options import AnyInstance, Dispatching, Host, Port, Seed, Trucks
from cpsched.cli.reading_options import Reading
from cpsched.errors import InputError
from cpsched.files.output import as_command
from cpsched.solver.options import DISPATCH_WORK

if TYPE_CHECKING:
    from cpsched.files.work.call import Source
    from cpsched.live.dispatch.rules import TerminalRules
    from cpsched.live.shift.file import ShiftFile
    from cpsched.model.instance import Instance

BUILT_IN = "This is a new shift of the built-in case, and not your call: no INSTANCE was given."


def serve(
    *,
    instance: AnyInstance = None,
    shift: Annotated[
        Path | None,
        Option(
            metavar="FILE.db", help="Keep the shift here, or carry on with it. Default: a new file in your data folder."
        ),
    ] = None,
    port: Port = 8000,
    host: Host = "127.0.0.1",
    demo: Annotated[bool, Option("--demo", help="Play a simulated call on the board.")] = False,
    work_limit: Annotated[float, Option(metavar="UNITS", help="For each decision.")] = DISPATCH_WORK,
    dispatching: Dispatching,
    seed: Seed = 0,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Give trucks their orders live, over HTTP, and show a board.

    Example: cpsched serve call.json --shift today.db --revise
    """
    from cpsched.cli.progress import compile_with_progress
    from cpsched.files.work.call import Source
    from cpsched.live.dispatch.deciding import check_effort
    from cpsched.live.dispatch.rules import TerminalRules
    from cpsched.live.dispatch.warmup import FOR_DISPATCHING
    from cpsched.live.shift.opening import open_shift
    from cpsched.live.shift.served import ServedShift
    from cpsched.service import server
    from cpsched.service.app import new_app
    from cpsched.service.demo import play
    from cpsched.service.guard import read_token
    from cpsched.service.log import logging_to
    from cpsched.service.monitoring import Monitored

    check_effort(work_limit, seed)
    if demo and shift:
        raise InputError("--demo makes its events up, so it keeps no shift; leave --shift out")
    rules, troubles = dispatching.rules, dispatching.simulated
    if troubles and not demo:
        raise InputError("--troubles are simulated, so they need --demo")
    is_own = shift is None and not demo
    with server.claim_address(host, port) as listener:
        shift = _own_shift() if is_own else shift
        with open_shift(shift, writing=True, serving=True) as file, logging_to(notice) as log:
            built_in = BUILT_IN if instance is None and not (demo or file.is_begun) else None
            day = Source(_demo_call(instance, trucks, reading)) if demo else _day(file, instance, trucks, reading)
            _take_up(file, day, reading.remembered())
            if (kept := TerminalRules(**file.keep_rules(dispatching.given))) != rules:
                notice(f"The shift keeps the terminal's rules: {_as_flags(kept)}.")
            compile_with_progress(FOR_DISPATCHING)
            served = Monitored(ServedShift(file, kept, work_limit, seed, built_in), log)
            if demo:
                threading.Thread(target=play, args=(served, day.instance, troubles, seed), daemon=True).start()
            if is_own:
                notice(f"The shift is kept in a file. To go on from it: {as_command('serve', '--shift', shift)}")
            if built_in:
                notice(f"Warning: {built_in}" + ("" if is_own else f" There was no shift in {shift}."))
            try:
                app = new_app(served, read_token())
                server.serve(app, listener, lambda url: notice(f"The board is at {url} (Ctrl-C stops the server)."))
            finally:
                served.shift.lock.acquire()  # no request may be half written when the file closes


def _own_shift() -> Path:
    folder = user_data_path("cpsched") / "shifts"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot keep the shift here ({error.strerror}); give --shift FILE") from None
    return folder / f"{datetime.now():%Y-%m-%d_%H%M%S}_{os.getpid()}.db"


def _as_flags(rules: "TerminalRules") -> str:
    flags = {"--revise": rules.revise, "--in-sequence": rules.in_sequence, f"--window {rules.window}": rules.window}
    return " ".join(flag for flag, holds in flags.items() if holds)


def _demo_call(instance: Path | None, trucks: int | None, reading: Reading) -> "Instance":
    from cpsched.service.demo import demo_call

    return reading.read(instance, trucks) if instance else reading.adjusted(demo_call(trucks or 20))


def _day(shift: "ShiftFile", instance: Path | None, trucks: int | None, reading: Reading) -> "Source":
    from cpsched.files.work.call import Source

    if instance is None and shift.is_begun:
        reading.refuse_changes(trucks)
        return Source(shift.instance)
    return reading.source(instance, trucks)


def _take_up(shift: "ShiftFile", day: "Source", options: dict[str, object]) -> None:
    if not shift.is_begun:
        shift.begin(day.instance, options, day.roster)
    elif shift.instance != day.instance:
        raise InputError(
            f"{shift.path}: this shift is for another call or other options; "
            "leave INSTANCE out to carry on with it, or choose a new file"
        )
