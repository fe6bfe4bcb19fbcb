"""Bring a day that release 0.3 stored up to date. Its files, plan and shift stay as they are."""

import re
import shutil
from contextlib import suppress
from typing import Any

from msgspec.structs import replace

from cpsched.errors import InputError
from cpsched.live.shift.journal import ShiftJournal
from cpsched.live.shift.opening import open_shift
from cpsched.live.state.past import past_of
from cpsched.tasks.watching import Watcher
from cpsched.workbench.results.plans import PlanFolder
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import ABOUT, FORMAT, Inputs
from cpsched.workbench.store.records import draft_beside, load, save
from cpsched.workbench.store.versions import HISTORY, VERSIONS, History


def bring_up_to_date(day: Day) -> None:
    with day.held():
        if day.about.format == FORMAT:
            return
        with suppress(InputError):  # the pages say what cannot be read, and do without this
            _add_what_timelines_need(day)
        before, history = Inputs(day.folder / "before"), History()
        with draft_beside(day.plan) as folder:
            now = day.copy_to(folder)
            now.describe()
            if before.folder.exists():
                before.describe(name=day.about.name)
                history = history.with_version(before, "As it began", day.folder / VERSIONS)
                save(folder / HISTORY, history.with_version(now, "The last change", day.folder / VERSIONS))
            if stored := load(day.what_ifs, dict[str, Any]):
                shifts = [name for name, _ in facts.shifts] if (facts := day.understood.facts) else []
                cases = [_with_values(case, shifts) for case in stored["cases"]]
                save(folder / day.what_ifs.name, stored | {"cases": cases})
            for path in now.paths:
                if path.name != ABOUT:
                    path.unlink()
            day.put_in_place(folder)
        shutil.rmtree(before.folder, ignore_errors=True)


def _add_what_timelines_need(day: Day) -> None:
    plan, shift = PlanFolder(day.plan), Shift(day)
    if (summary := plan.summary) and summary.source == day.revision:
        plan.write_setting(day.read(Watcher()).roster, None)
    if view := shift.view:
        with open_shift(shift.path, writing=False) as file:
            state = ShiftJournal(file).state()
            shift.plan.write_setting(file.roster, past_of(state) if file.stamp == view.stamp else None)
        shift.set_view(replace(view, names=view.names | {"blocks": state.layout.blocks}, first=plan.summary))


def _with_values(case: dict[str, Any], shifts: list[str]) -> dict[str, Any]:
    """A what-if held differences, and shifts by their places. Its heading has the values that it stood for."""
    changes = []
    for change, said in zip(case["changes"], case["said"], strict=True):
        match change["type"]:
            case "yard crane":
                change = change | {"count": int(said.partition(" ")[0])}
            case "departure":
                change = change | {"due": said.rpartition(" departs at ")[2].partition(",")[0]}
            case "trucks":
                names = [_shift_now(name, shifts) for name in re.findall("in the shift (.*?), in place", said)]
                change = change | {"counts": dict(zip(names, change["counts"].values(), strict=True))}
        changes.append(change)
    return case | {"changes": changes}


def _shift_now(name: str, shifts: list[str]) -> str:
    """A shift that began before the work was named from when that began."""
    ending = (own for own in shifts if " to " in name and own.endswith(name[name.index(" to ") :]))
    return name if name in shifts else next(ending, shifts[0] if name.startswith("from") and len(shifts) == 1 else name)
