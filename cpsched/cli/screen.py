"""Results on standard output: plain text that fits one screen, whatever the instance's size."""

import shutil
import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.cells import cell_len, set_cell_size

from cpsched.cli.command import harmless
from cpsched.engine.checking import time_plan
from cpsched.engine.flattening import flatten
from cpsched.model.instance import Instance
from cpsched.model.plan import Progress, Result, Score
from cpsched.model.times_of_day import show_duration, show_time
from cpsched.report import wording, yard

if TYPE_CHECKING:
    import pandas as pd

    from cpsched.live.replanning import Replan

WIDTH, HEIGHT = 80, 23
MOST_CRANES, MOST_ZONES = 9, 3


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
    return _wrap(f"{_name(instance.name or 'instance', 40)}: {wording.size(instance)}")


def _score(instance: Instance, score: Score, status: str) -> list[str]:
    parts = wording.parts(instance, score)
    rows = [[name, f"{seconds:,} s", f"× {weight:g}", f"({show_duration(seconds)})"] for name, seconds, weight in parts]
    if instance.zones:
        rows.append(["Yard queues", f"{score.queue:,} s", "", f"({show_duration(score.queue)})"])
    return [
        f"Objective      {wording.objective(score.objective)}  {status}",
        *_grid(rows, left=(0, 2, 3)),
        f"Finish         {wording.finish(instance, score.makespan)}",
    ]


def show_score(instance: Instance, score: Score) -> None:
    _print([*_title(instance), "", *_score(instance, score, "feasible")])


def _stages(result: Result) -> list[str]:
    """The last plan or bound with which each stage moved things on."""
    reached: dict[tuple[str, str], tuple[float, float]] = {}
    before = Progress("", 0, 0, None, None)
    for step in result.history:
        if step.objective is not None and step.objective != before.objective:
            reached[step.stage, "plan"] = step.elapsed, step.objective
        elif step.lower_bound is not None:
            reached[step.stage, "bound"] = step.elapsed, step.lower_bound
        before = step
    rows = [
        [_name(stage), kind, f"{value:,.1f}", f"{elapsed:.1f} s"]
        for (stage, kind), (elapsed, value) in sorted(
            reached.items(), key=lambda item: (item[0][1] == "bound", item[1][0])
        )
    ]
    return _grid([["Stage", "", "reached", "at"], *rows[-MOST_CRANES - 1 :]], left=(0, 1)) if rows else []


def _crane_delays(instance: Instance, result: Result) -> list[str]:
    problem = flatten(instance)
    delay = time_plan(instance, problem, result.plan)[1].start[:-1] - problem.lifts["planned"]
    spans = zip(instance.cranes, problem.cranes.tolist(), strict=True)
    cranes = [
        (crane.id, int(delay[first:end].sum()), int(delay[end - 1])) for crane, (first, end) in spans if first < end
    ]
    hidden = len(cranes) - MOST_CRANES
    if hidden > 0:
        cranes.sort(key=lambda crane: -crane[1])
    rows = [[_name(name, 10), f"{total:,} s", f"{last:,} s"] for name, total, last in cranes[:MOST_CRANES]]
    return (
        _grid([["Crane", "delay", "ends late"], *rows]) + [f"and {hidden} with less delay"] * (hidden > 0)
        if rows
        else []
    )


def _yard(instance: Instance, result: Result) -> list[str]:
    if not instance.zones:
        return []
    problem = flatten(instance)
    timing = time_plan(instance, problem, result.plan)[1]
    loads = yard.zone_loads(instance, problem, timing)
    rows = [[_name(cell) for cell in load.cells()] for load in loads[:MOST_ZONES]]
    return ["", *_grid([yard.HEADINGS, *rows]), *_wrap(yard.bottleneck(loads, problem, timing) or "")]


def _beside(left: list[str], right: list[str]) -> list[str]:
    indent = cell_len(left[0]) + 4 if left else 0
    rows = range(max(len(left), len(right)))
    return [set_cell_size("".join(left[k : k + 1]), indent) + "".join(right[k : k + 1]) for k in rows]


def _routes(result: Result, room: int, written: Sequence[Path]) -> list[str]:
    busy = {truck: route for truck, route in result.plan.routes.items() if route}
    if len(busy) <= room and all(len(route) < WIDTH // 2 for route in busy.values()):
        lines = _grid([[_name(truck), harmless(" ".join(route))] for truck, route in busy.items()], left=(0, 1))
        if all(cell_len(line) <= WIDTH for line in lines):
            return lines
    where = ", ".join(map(str, written)) or "add --out plan.xlsx (or .csv, .html, .json), or --json"
    return _wrap(f"Routes of {wording.counted(len(busy), 'truck')}: {where}")


def _notes(result: Result) -> list[str]:
    return [line for note in result.notes[:3] for line in _wrap(note)]


def show_result(instance: Instance, result: Result, written: Sequence[Path]) -> None:
    lines = [*_title(instance), *_score(instance, result.score, wording.status(result))]
    if result.likely_finish:
        lines += _wrap(f"Likely finish  {wording.firmness(instance, result.likely_finish)}")
    lines += [
        f"Method         {_name(result.method, 20)}, {result.runtime:.1f} s; found by {_name(result.found_by, 20)}",
        "",
    ]
    lines += _beside(_stages(result), _crane_delays(instance, result))
    lines += _yard(instance, result)
    ending = [*_notes(result), wording.caveat(instance)]
    room = max(HEIGHT, shutil.get_terminal_size().lines - 2) - len(lines) - len(ending)
    routes = _routes(result, room, written)
    _print([*lines, *[""] * (len(routes) < room), *routes, *ending])


def show_replan(replan: "Replan", written: Sequence[Path]) -> None:
    instance, result, when = replan.instance, replan.result, show_time(replan.instance.origin, replan.at)
    if instance.container_count == 0:
        _print([f"Nothing is left to plan at {when}: every lift has started."])
        return
    old, new = replan.carry_on, result.score
    parts = zip(wording.parts(instance, old), wording.parts(instance, new), strict=True)
    rows = [
        ["", "carry on", "new plan"],
        ["Objective", wording.objective(old.objective), wording.objective(new.objective)],
    ]
    rows += [[name, f"{before:,} s", f"{after:,} s"] for (name, before, _), (_, after, _) in parts]
    rows += [["Finish", show_time(instance.origin, old.makespan), show_time(instance.origin, new.makespan)]]
    lines = [*_wrap(f"Left at {when}: {wording.size(instance)}"), "", *_grid(rows), ""]
    lines += _wrap(
        f"The new plan is {wording.status(result)}; found by {result.found_by} within {result.runtime:.1f} s."
    )
    changes = [
        f"{_name(truck)}: {_name(was or 'none')} -> {_name(now or 'none')}"
        for truck, (was, now) in replan.changed.items()
    ]
    lines += [f"Next job changed for {wording.counted(len(changes), 'truck')}{':' if changes else '.'}"]
    across = max(1, WIDTH // (max(map(cell_len, changes), default=0) + 2))
    cells = changes + [""] * (-len(changes) % across)
    grid = _grid([cells[k : k + across] for k in range(0, len(cells), across)], left=range(across))
    lines += grid[:10] + ["and more; --json lists them all"] * (len(grid) > 10)
    _print([*lines, *_routes(result, HEIGHT - len(lines), written), *_notes(result)])


def show_study(subject: str, table: "pd.DataFrame") -> None:
    headings, rows = wording.study_cells(table)
    cells = [[_name(cell, 30) for cell in row] for row in rows]
    widths = [
        max([len(row[k]) for row in cells] + [len(word) for word in name.split()]) for k, name in enumerate(headings)
    ]
    stacks = [textwrap.wrap(name, width) for name, width in zip(headings, widths, strict=True)]
    depth = max(map(len, stacks))
    header = zip(*([""] * (depth - len(stack)) + stack for stack in stacks), strict=True)
    left = [k for k, name in enumerate(headings) if name in ("instance", "method", "policy", "status", "assignment")]
    finding = table.attrs.get("finding", "No row was finished.")
    before = []
    for text, titles, lines in wording.study_sections(table):
        before += [
            *_wrap(text),
            *_grid([titles, *([_name(cell) for cell in line] for line in lines)] if lines else []),
            "",
        ]
    _print([*_wrap(subject), "", *before, *_grid([*header, *cells], left), "", *_wrap(finding)])
