"""Read the plans that commands are given, and write what they make."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from cpsched.cli.command import notice
from cpsched.engine.checking import time_given_plan
from cpsched.errors import InfeasiblePlanError, InputError, blaming
from cpsched.files.stored import plan_document, read_stored_plan, to_json
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan
from cpsched.report.briefing import Briefing

if TYPE_CHECKING:
    from cpsched.live.replan.replanning import Replan


def read_fitting_plan(instance: Instance, path: Path) -> Plan:
    stored = read_stored_plan(path, instance, notice)
    with blaming(path):
        try:
            plan = stored.plan
        except InfeasiblePlanError as error:
            raise InputError(str(error)) from None
        time_given_plan(instance, plan)
    return plan


def print_json(document: bytes) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(document)
    sys.stdout.buffer.flush()


def print_plan(briefing: Briefing, jobs: bool, **more: object) -> None:
    if briefing.result.score.overdue or briefing.result.score.overtime:
        notice("\n".join(briefing.missed()))
    if jobs:
        from cpsched.engine.schedule import schedule

        more["jobs"] = schedule(briefing.instance, briefing.result.plan).to_dict("records")
    if briefing.worth:
        more["worth"] = [worth._asdict() for worth in briefing.worth]
    print_json(to_json(plan_document(briefing.result) | more))


def print_replan(new: "Replan", briefing: Briefing, jobs: bool) -> None:
    if new.instance.container_count == 0:
        notice("Nothing is left to plan.")
    changed = [{"truck": truck, "old": was, "new": now} for truck, (was, now) in new.changed.items()]
    print_plan(briefing, jobs, at=new.at, carry_on=new.carry_on, changed=changed)


def deliver(paths: Sequence[Path], write: Callable[[Path], None], show: Callable[[], None]) -> None:
    """Write the files, then show the result. Neither a failed file nor Ctrl-C loses the rest."""
    faults = []
    with _uninterrupted():
        for path in sorted(paths, key=lambda path: path.suffix.lower() != ".json"):
            try:
                write(path)
                notice(f"Wrote {path}")
            except InputError as error:
                faults.append(str(error))
        show()
    if faults:
        raise InputError("\n".join(faults))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off a first Ctrl-C until the block ends. A second one takes effect at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []

    def note(*_: object) -> None:
        pressed.append(signal.signal(signal.SIGINT, usual))

    usual = signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        raise KeyboardInterrupt
