"""The process that carries out one order: python -m cpsched.workbench.background.worker FOLDER ID"""

import os
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cpsched.errors import InfeasiblePlanError, InputError
from cpsched.workbench.background import fitting, orders, planning, stepping
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.background.progress import Reporter
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.records import load, save
from cpsched.workbench.store.terminal import Terminal

_TASKS: dict[type, Callable[[Any, Any, Reporter], None]] = {
    orders.FitHistory: fitting.fit,
    orders.PlanDay: planning.plan,
    orders.Forecast: planning.forecast,
    orders.SizeShifts: planning.size_shifts,
    orders.TryWhatIfs: planning.try_what_ifs,
    orders.BeginShift: stepping.begin,
    orders.PreviewStep: stepping.preview,
    orders.KeepStep: stepping.keep,
    orders.UndoStep: stepping.undo,
    orders.LookAtShift: stepping.look,
}


def carry_out(activity: Activity, status: orders.Status) -> None:
    reporter = Reporter(activity, status)
    try:
        with reporter.reporting():
            _TASKS[type(status.order)](activity.document, status.order, reporter)
        status.state = "done"
    except KeyboardInterrupt:
        status.state, status.message = "stopped", "It had no result yet, so nothing has changed."
    except (InputError, InfeasiblePlanError, OSError) as error:
        status.state, status.message = "failed", str(error)
    except Exception as error:
        traceback.print_exc()
        status.state, status.message = "failed", f"cpsched went wrong ({error}). The details are in {activity.log}."
    save(activity.status_file, status)


def main(folder: str, wanted: str) -> None:
    activity = Activity((Day if Path(folder).name.isdecimal() else Terminal)(Path(folder)))
    with activity.lock:
        if (status := load(activity.status_file, orders.Status)) and status.id == wanted:
            carry_out(activity, status)


if __name__ == "__main__":
    main(*sys.argv[1:])
    sys.stderr.flush()
    os._exit(0)  # after Stop, a thread may still be compiling
