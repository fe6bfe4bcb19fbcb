"""Results on standard output: plain text that fits one screen, whatever the instance's size."""

import math
import shutil
import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.cells import cell_len, set_cell_size

from cpsched.cli.command import harmless
from cpsched.clock.showing import show_duration
from cpsched.errors import counted
from cpsched.files.dispatch_list import BREAK_ROW
from cpsched.model.instance import Instance
from cpsched.model.plan import Result
from cpsched.report import choices, wording, yard
from cpsched.report.briefing import CRANE_HEADINGS, Briefing
from cpsched.report.day import vessels

if TYPE_CHECKING:
    import pandas as pd

    from cpsched.live.replan.replanning import Replan

WIDTH, HEIGHT = 80, 23
MOST_VESSELS, MOST_CRANES, MOST_ZONES = 6, 6, 3
SEE_PAGE = "A page (--out plan.html) says what would help."
_KEYS = ("vessel", "shift", "instance", "method", "policy", "assignment", "yard cranes")


def _name(text: object, width: int = 14) -> str:
    shown = harmless(text)
    return shown if cell_len(shown) <= width else set_cell_size(shown, width - 1) + "…"


def _grid(rows: Sequence[Sequence[str]], left: Collection[int] = (0,)) -> list[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def pad(k: int, cell: str) -> str:
        space = " " * (widths[k] - cell_len(cell))
        return cell + space if k in left else space + cell

    return ["  ".join(pad(k, cell) for k, cell in enumerate(row)) for row in rows]


def _wrap(text: str) -> list[str]:
    return textwrap.wrap(harmless(text), WIDTH, break_on_hyphens=False)


def _print(lines: Sequence[str]) -> None:
    print("\n".join(line.rstrip() for line in lines))


def _title(instance: Instance) -> list[str]:
    return _wrap(
        "; ".join(
            filter(
                None, [f"{_name(instance.name or 'instance', 40)}: {wording.size(instance)}", wording.clock(instance)]
            )
        )
    )


def _has_time(briefing: Briefing) -> bool:
    """Whether there was the time to work out remedies."""
    return briefing.remedies is not None


def _day(briefing: Briefing) -> list[str]:
    """When each vessel ends, the tightest if there are many, and any overtime."""
    shown, hidden = briefing.vessels, len(briefing.vessels) - MOST_VESSELS
    if hidden > 0:
        shown = sorted(shown, key=lambda vessel: math.inf if vessel.due is None else vessel.due - vessel.end)[
            :MOST_VESSELS
        ]
    rows = [[_name(name), *cells] for name, *cells in (vessel.cells(briefing.instance.clock) for vessel in shown)]
    lines = _grid([vessels.HEADINGS, *rows], left=(0, 3)) if rows else []
    if hidden > 0:
        overdue = max(len(briefing.late_vessels) - MOST_VESSELS, 0)
        lines.append(f"and {hidden} more, of which {overdue or 'none'} overdue")
    for vessel in briefing.late_vessels[:1]:
        lines += _wrap(f"{vessel.why()} {briefing.help_for_vessel(vessel) if _has_time(briefing) else SEE_PAGE}")
    lines += _wrap(briefing.overtime() or "")
    return [*lines, ""] if lines else []


def _cranes(briefing: Briefing) -> list[str]:
    """When each ends, the latest if there are many, and why. A day's vessels and drivers come first."""
    cranes, hidden = briefing.cranes, len(briefing.cranes) - MOST_CRANES
    if hidden > 0:
        cranes = sorted(cranes, key=lambda crane: -crane.late)[:MOST_CRANES]
    rows = [[_name(cells[0], 8), *cells[1:-1], cells[-1]] for cells in map(briefing.crane_cells, cranes)]
    lines = [_name(line.rstrip(), WIDTH) for line in _grid([CRANE_HEADINGS, *rows], left=(0, 5))] if rows else []
    lines = _day(briefing) + lines
    lines += [f"and {hidden} that end no later"] * (hidden > 0)
    end = briefing.moment(briefing.end)
    when = f"at {end}" if briefing.instance.clock else f"after {end}"
    lines.append(f"The {briefing.span} ends {when}, with {briefing.fleet()} trucks.")
    if likely := briefing.result.likely_finish:
        lines += _wrap(f"Likely finish: {wording.firmness(briefing.instance, likely)}.")
    lines += _wrap(briefing.bottleneck() or "")
    for crane in [] if briefing.late_vessels else briefing.late_cranes[:1]:
        has_time = _has_time(briefing)
        lines += _wrap((has_time and briefing.weakness()) or "")
        lines += _wrap(f"{briefing.why(crane)} {briefing.help_for(crane) if has_time else SEE_PAGE}")
    return lines


def _score(briefing: Briefing) -> list[str]:
    instance, result = briefing.instance, briefing.result
    rows = [
        [f"  {name}", show_duration(seconds), f"× {weight:g}"]
        for name, seconds, weight in wording.parts(instance, result.score)
    ]
    rows += [["  Yard queues, summed", show_duration(result.score.queue), ""]] * bool(instance.zones)
    rows += [["  Your own costs", wording.objective(result.score.own), ""]] * bool(result.score.own)
    return [
        *_wrap(": ".join(filter(None, [f"Objective {wording.objective(result.score.objective)}", briefing.saving]))),
        *_grid(rows, left=(0, 2)),
    ]


def _method(result: Result) -> list[str]:
    return _wrap(
        f"The plan is {wording.status(result)}. Method {_name(result.method, 20)}, {result.runtime:.1f} s; "
        f"found by {_name(result.found_by, 20)}."
    ) + _wrap(wording.gains(result))


def _yard(briefing: Briefing) -> list[str]:
    rows = [[_name(cell) for cell in load.cells()] for load in briefing.zones[:MOST_ZONES]]
    return ["", *_grid([yard.HEADINGS, *rows])] if rows else []


def _choices(briefing: Briefing) -> list[str]:
    rows = [worth.cells() for worth in briefing.worth]
    table = ["Equal short searches give:", *_grid([choices.WORTH_HEADINGS, *rows])] if rows else []
    return [*_wrap(choices.changes(briefing.instance, briefing.result.plan) or ""), *table]


def show_check(briefing: Briefing) -> None:
    _print([*_title(briefing.instance), "The plan is feasible.", "", *_cranes(briefing), "", *_score(briefing)])


def _routes(result: Result, room: int, written: Sequence[Path]) -> list[str]:
    busy = {truck: list(route) for truck, route in result.plan.routes.items() if route}
    for truck in busy:
        for count in reversed(result.plan.breaks.get(truck, ())):
            busy[truck].insert(count, BREAK_ROW)
    if len(busy) <= room and all(len(route) < WIDTH // 2 for route in busy.values()):
        lines = _grid([[_name(truck, 20), harmless(" ".join(route))] for truck, route in busy.items()], left=(0, 1))
        if all(cell_len(line) <= WIDTH for line in lines):
            return lines
    where = ", ".join(map(str, written)) or "add --out plan.xlsx (or .csv, .html, .json), or --json"
    return _wrap(f"Routes of {counted(len(busy), 'truck')}: {where}")


def _notes(result: Result) -> list[str]:
    return [line for note in result.notes[:3] for line in _wrap(note)]


def show_result(briefing: Briefing, written: Sequence[Path]) -> None:
    instance, result = briefing.instance, briefing.result
    lines = [*_title(instance), *_cranes(briefing), "", *_score(briefing), *_method(result), *_yard(briefing)]
    lines += _choices(briefing)
    ending = [*_notes(result), wording.caveat(instance)]
    room = max(HEIGHT, shutil.get_terminal_size().lines - 2) - len(lines) - len(ending)
    routes = _routes(result, room, written)
    _print([*lines, *[""] * (len(routes) < room), *routes, *ending])


def show_replan(replan: "Replan", briefing: Briefing, written: Sequence[Path]) -> None:
    instance, result, when = replan.instance, replan.result, briefing.moment(replan.at)
    if instance.container_count == 0:
        ended = f"The last ended at {briefing.moment(briefing.end)}."
        _print([*_day(briefing), *_wrap(f"Nothing is left to plan at {when}: every lift has started. {ended}")])
        return
    old, new = replan.carry_on, result.score
    parts = zip(wording.parts(instance, old), wording.parts(instance, new), strict=True)
    rows = [
        ["", "carry on", "new plan"],
        *(
            [f"{_name(name)} ends", *map(briefing.moment, (old.finishes[name], end))]
            for name, end in list(new.finishes.items())[:MOST_VESSELS]
        ),
        [f"The {briefing.span} ends", briefing.moment(old.makespan), briefing.moment(new.makespan)],
        ["Objective", wording.objective(old.objective), wording.objective(new.objective)],
        *([f"  {name}", show_duration(before), show_duration(after)] for (name, before, _), (_, after, _) in parts),
    ]
    lines = [
        *_wrap(f"Left at {when}: {wording.size(instance)}"),
        *_cranes(briefing),
        "",
        *_grid(rows),
        *_method(result),
        *_choices(briefing),
    ]
    changes = [
        f"{_name(truck, 20)}: {_name(was or 'none')} -> {_name(now or 'none')}"
        for truck, (was, now) in replan.changed.items()
    ]
    lines += [f"Next job changed for {counted(len(changes), 'truck')}{':' if changes else '.'}"]
    across = max(1, WIDTH // (max(map(cell_len, changes), default=0) + 2))
    cells = changes + [""] * (-len(changes) % across)
    grid = _grid([cells[k : k + across] for k in range(0, len(cells), across)], left=range(across))
    lines += grid[:10] + ["and more; --json lists them all"] * (len(grid) > 10)
    _print([*lines, *_routes(result, HEIGHT - len(lines), written), *_notes(result)])


def show_study(subject: str, table: "pd.DataFrame") -> None:
    shown = [*_wrap(subject), ""]
    for text, titles, rows in wording.study_sections(table):
        shown += [*_wrap(text), *_grid([titles, *_shortened(rows)] if rows else []), ""]
    shown += _wide_table(*wording.study_cells(table))
    _print([*shown, *_wrap(table.attrs.get("finding", "No row was finished."))])


def _shortened(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    return [[_name(cell, 28) for cell in row] for row in rows]


def _wide_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    cells = _shortened(rows)
    widths = _column_widths(headings, cells)
    lines, shown = [*_stacked(headings, widths), *cells], []
    for block in _column_blocks(headings, widths):
        left = [place for place, k in enumerate(block) if headings[k] in (*_KEYS, "status", "hint", "model")]
        shown += [*_grid([row for line in lines if any(row := [line[k] for k in block])], left), ""]
    return shown


def _column_widths(headings: Sequence[str], cells: list[list[str]]) -> list[int]:
    """Each heading gets one line if there is room, and else its longest word sets the width."""
    least = [max(map(cell_len, [*name.split(), *(row[k] for row in cells)])) for k, name in enumerate(headings)]
    roomy = list(map(max, least, map(cell_len, headings)))
    return roomy if sum(roomy) + 2 * (len(roomy) - 1) <= WIDTH else least


def _stacked(headings: Sequence[str], widths: list[int]) -> list[tuple[str, ...]]:
    """The lines of the headings, which all end on the last."""
    stacks = [textwrap.wrap(name, width) for name, width in zip(headings, widths, strict=True)]
    depth = max(map(len, stacks))
    return list(zip(*([""] * (depth - len(stack)) + stack for stack in stacks), strict=True))


def _column_blocks(headings: Sequence[str], widths: list[int]) -> list[list[int]]:
    """A table that is too wide goes on below, under the same keys."""
    keys = [k for k, name in enumerate(headings) if k == 0 or name in _KEYS]
    blocks = [keys[:]]
    for k in (k for k in range(len(headings)) if k not in keys):
        if sum(widths[column] + 2 for column in blocks[-1]) + widths[k] > WIDTH:
            blocks.append(keys[:])
        blocks[-1].append(k)
    return list(map(sorted, blocks))
