"""A list for each yard crane: which truck comes when, and for which box."""

from collections.abc import Iterator
from heapq import heapreplace

import numpy as np
import pandas as pd

from cpsched.clock.showing import show_minute
from cpsched.clock.wall import Clock
from cpsched.engine.evaluator import visit_times
from cpsched.files.sheets.writing import Page
from cpsched.model.instance import Instance
from cpsched.model.shifts import Shift
from cpsched.report.briefing import Briefing
from cpsched.report.sheets.paper import paged, rows_of, shift_name

HEADINGS = ["Time", "Block", "Move", "Container", "Slot", "Truck", "Quay crane"]
MOVES = {"load": "fetch", "discharge": "stack"}


def yard_visits(briefing: Briefing, jobs: pd.DataFrame) -> pd.DataFrame:
    """A row for each visit of a truck to a block, in the order in which they `begin`, with its job's columns."""
    instance, problem, _, timing = briefing.timed
    boxes = instance.containers
    stops = np.array([2 * node + k for node, box in enumerate(boxes) for k in range(len(box.stops))], np.int64)
    arrival, begin = (times[stops] for times in visit_times(problem, timing))
    visits = pd.DataFrame(
        {
            "container": np.array([box.id for box in boxes], object)[stops // 2],
            "block": np.array(instance.locations, object)[problem.stops["block"][stops]],
            "begin": begin,
            "end": begin + problem.stops["seconds"][stops],
            "waited": begin - arrival,
        }
    )
    return visits.merge(jobs, on="container").sort_values("begin", kind="stable")


def yard_crane_pages(instance: Instance, about: str, shifts: list[Shift], visits: pd.DataFrame) -> Iterator[Page]:
    """A block in no zone has a list of its own. Each shift has its own pages."""
    zones = {block: zone for zone in instance.zones for block in zone.blocks}
    order = {block: k for k, block in enumerate(instance.locations)}
    places = visits["block"].map(lambda block: order[zones[block].blocks[0] if block in zones else block])
    for place, own in visits.groupby(places):
        zone = zones.get(block := instance.locations[place])
        count = min(zone.yard_cranes, len(own)) if zone else 1
        for (crane, shift), part in own.groupby([_crane_numbers(own, count), own["shift"].cummax()]):
            title = f"Yard crane {f'{crane + 1} ' * (count > 1)}of {zone.id}" if zone else f"Block {block}"
            heading = about + f"; shift {shift_name(instance.clock, shifts[shift])}" * (len(shifts) > 1)
            yield from paged(title, heading, "moves", HEADINGS, _rows(instance.clock, part))


def _crane_numbers(visits: pd.DataFrame, count: int) -> pd.Series:
    """Each visit goes to the yard crane that has been free for longest."""
    free, numbers = [(0, crane) for crane in range(count)], []
    for end in visits["end"].tolist():
        numbers.append(heapreplace(free, (end, free[0][1]))[1])
    return pd.Series(numbers, visits.index)


def _rows(clock: Clock, visits: pd.DataFrame) -> list[list[str]]:
    return [
        [
            show_minute(clock, visit["begin"]),
            visit["block"],
            MOVES[visit["kind"]],
            visit.get("unit") or visit["container"],
            visit.get("slot", ""),
            visit["truck"],
            visit["crane"],
        ]
        for visit in rows_of(visits)
    ]
