"""`cpsched serve`."""

import threading
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli.command import notice
from cpsched.cli.options import AnyInstance, Reading, Seed, Trucks
from cpsched.errors import InputError
from cpsched.solver.options import DISPATCH_WORK

if TYPE_CHECKING:
    from cpsched.live.shift.file import Shift
    from cpsched.model.instance import Instance


def serve(
    *,
    instance: AnyInstance = None,
    shift: Annotated[Path | None, Option(metavar="FILE.db", help="Keep the shift here, or carry on with it.")] = None,
    port: Annotated[int, Option(metavar="N", help="0 takes any free one.")] = 8000,
    host: Annotated[str, Option(metavar="ADDRESS", help="Any but the loopback needs CPSCHED_TOKEN.")] = "127.0.0.1",
    demo: Annotated[bool, Option("--demo", help="Play a simulated call on the board.")] = False,
    work_limit: Annotated[float, Option(metavar="UNITS", help="For each decision.")] = DISPATCH_WORK,
    seed: Seed = 0,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Give trucks their orders live, over HTTP, and show a board."""
    from cpsched.cli.progress import COMPILING
    from cpsched.live.dispatch.dispatcher import check_effort
    from cpsched.live.shift.file import Shift
    from cpsched.live.shift.served import Desk
    from cpsched.service import server
    from cpsched.service.demo import demo_call, play
    from cpsched.solver.warmup import warm_up

    check_effort(work_limit, seed)
    if demo and shift:
        raise InputError("--demo makes its events up, so it keeps no shift; leave --shift out")
    with Shift(shift, create=True) as file, server.claim_address(host, port) as listener:
        if demo and instance is None:
            call = reading.adjusted(demo_call().replace(**{"trucks": trucks} if trucks else {}))
        elif instance is None and file.is_begun:
            reading.refuse_changes(trucks)
            call = file.call()[0]
        else:
            call = reading.read(instance, trucks)
        _take_up(file, call, reading.remembered())
        warm_up(partial(notice, COMPILING), queues=True, solving=False)
        desk = Desk(file, work_limit, seed)
        if demo:
            threading.Thread(target=play, args=(desk, call, seed), daemon=True).start()
        elif shift is None:
            notice("Warning: with no --shift FILE, a restart forgets everything.")
        try:
            server.serve(
                desk, listener, lambda address: notice(f"The board is at {address} (Ctrl-C stops the server).")
            )
        finally:
            desk.lock.acquire()  # no request may be half written when the file closes


def _take_up(shift: "Shift", call: "Instance", options: dict[str, object]) -> None:
    if not shift.is_begun:
        with shift.writing():
            shift.begin(call, options)
    elif shift.call()[0] != call:
        raise InputError(
            f"{shift.path}: this shift is for another call or other options; "
            "leave INSTANCE out to carry on with it, or choose a new file"
        )
