"""A plan's times as tables: by container, by lift and by crane."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cpsched.engine.checking import time_plan
from cpsched.engine.evaluator import held, queued, with_waits
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import container_ids
from cpsched.engine.rules import lost_times
from cpsched.engine.solution import stints_by_truck, trace_routes
from cpsched.model.instance import Instance
from cpsched.model.parts import BOX_LABELS, Truck, labels
from cpsched.model.plan import Plan


def schedule(instance: Instance, plan: Plan) -> pd.DataFrame:
    """Time a plan.

    Args:
        instance: The call.
        plan: Its routes, choices and breaks.

    Returns:
        A row for each container, by truck and in the order of its route, with all times in seconds. `set_off`,
        `arrival`, `planned`, `start` and `free` are moments. `empty`, `loaded`, `yard_time`, `queue`, `wait` and
        `handling` add up to the time from `set_off` to `free`. `delay` and `gap` belong to the container's lift, which
        is the crane's `lift`-th and has the planner's `label`. With two stops, `via` is the one in between.
        A discharge with a new block has the instance's in `instead_of`, and a load that takes another's place has
        that one in `place_of`. A day's table also has each container's `vessel`, `unit`, `slot` and `stow`, as far as
        any has them. After a break, `set_off` and `empty` count from the break's end and place.

    Raises:
        InfeasiblePlanError: The plan breaks the rules.
    """
    given = {box.id: box.yard for box in instance.containers} if plan.yards else {}
    instance, problem, links, timing = time_plan(instance, plan)
    stints, played = trace_routes(problem, links), with_waits(problem, timing).nodes
    routes = [[node for stint in own for node in stints[stint]] for own in stints_by_truck(problem)]
    node = np.array([container for route in routes for container in route], np.int64)
    carrier = np.empty(problem.containers, object)
    carrier[node] = [truck.id for truck, route in zip(instance.trucks, routes, strict=True) for _ in route]
    trip, before = problem.nodes[node], played[links[node]]
    lift = problem.lifts[trip["lift"]]
    partner = 2 * lift["first"] + lift["boxes"] - 1 - node
    stops, tail = problem.stops.reshape(-1, 2)[node], played["tail"]
    load, yard_time = stops["load"][:, 0] == 1, stops["seconds"].sum(axis=1)
    twice = np.array([box.second is not None for box in instance.containers], bool)[node]
    label = np.array([name for crane in instance.cranes for name in labels(crane.lifts)], object)
    start, arrival = timing.start[trip["lift"]], timing.arrival[node]
    places, ids = np.array(instance.locations, object), np.array(container_ids(instance), object)[node]
    return pd.DataFrame(
        {
            "truck": carrier[node],
            "job": np.array([k for route in routes for k in range(1, len(route) + 1)], np.int64),
            "container": ids,
            "kind": np.array(["discharge", "load"], object)[load.astype(int)],
            "crane": np.array([crane.id for crane in instance.cranes], object)[lift["crane"]],
            "lift": trip["lift"] - problem.cranes["first"][lift["crane"]] + 1,
            "from": places[trip["pickup"]],
            "to": places[trip["drop"]],
            "set_off": timing.start[before["lift"]] + tail[links[node]],
            "arrival": arrival,
            "planned": lift["planned"],
            "start": start,
            "free": start + tail[node],
            "partner": np.where(partner == node, "", carrier[partner]),
            "empty": problem.travel[before["drop"], trip["pickup"]].astype(np.int64),
            "loaded": trip["lead"] + trip["tail"] - lift["handling"] - yard_time,
            "yard_time": yard_time,
            "wait": start - arrival + held(problem, timing)[node],
            "handling": lift["handling"],
            "delay": start - lift["planned"],
            "gap": np.abs(arrival - timing.arrival[partner]),
            "queue": queued(problem, timing)[node],
            "label": label[trip["lift"]],
            "via": np.where(twice, places[np.where(load, stops["block"][:, 1], stops["block"][:, 0])], ""),
            "instead_of": _changes(ids, {box: given[box] for box, block in plan.yards.items() if block != given[box]}),
            "place_of": _changes(ids, {box: other for box, other in plan.places.items() if other != box}),
            **{name: column[node] for name, column in _labels(instance).items()},
        }
    )


def _labels(instance: Instance) -> dict[str, Array]:
    """By container, each label that any has."""
    work = [(lift, box) for crane in instance.cranes for lift in crane.lifts for box in lift.containers]
    columns = {"vessel": [lift.vessel or "" for lift, _ in work]}
    columns |= {name: [getattr(box, name) or "" for _, box in work] for name in BOX_LABELS}
    return {name: np.array(column, object) for name, column in columns.items() if any(column)}


def _changes(ids: Iterable[str], changed: dict[str, str]) -> Array:
    return np.array([changed.get(box, "") for box in ids], object)


def lift_table(instance: Instance, jobs: pd.DataFrame) -> pd.DataFrame:
    """One row for each lift, by crane. `lost` is how long the crane stood ready, and `waited_for` the last truck."""
    problem = flatten(instance)
    number = {box: node for node, box in enumerate(container_ids(instance))}
    places = jobs["place_of"].where(jobs["place_of"] != "", jobs["container"])
    boxes = jobs.iloc[np.argsort(places.map(number).to_numpy())]
    one = boxes.iloc[problem.lifts["first"]].reset_index(drop=True)
    other = boxes.iloc[problem.lifts["first"] + problem.lifts["boxes"] - 1].reset_index(drop=True)
    table = one[["crane", "lift", "label", "kind", "planned", "start", "handling", "delay", "gap"]].copy()
    table["lost"] = lost_times(problem, one["start"].to_numpy())
    table["waited_for"] = (
        one["truck"].where(one["arrival"] >= other["arrival"], other["truck"]).where(table["lost"] > 0, "")
    )
    if "vessel" in one:
        table["vessel"] = one["vessel"]
    for column in ("container", "truck"):
        pairs = zip(one[column], other[column], strict=True)
        table[f"{column}s"] = [first if first == second else f"{first}, {second}" for first, second in pairs]
    return table


def utilisation(trucks: Iterable[Truck], jobs: pd.DataFrame) -> float:
    """The share of these trucks' time on duty that is spent on jobs and not in waiting.

    It counts from when the first truck has to set off until the last job ends, wherever second 0 lies.
    """
    if jobs.empty:
        return 0.0
    begin, end = (jobs["set_off"] + jobs["wait"]).min(), jobs["free"].max()
    offered = sum(_on_duty(truck, begin, end) for truck in trucks)
    if not offered:
        return 1.0
    return min(float((jobs["free"] - jobs["set_off"] - jobs["wait"] - jobs["queue"]).sum() / offered), 1.0)


def _on_duty(truck: Truck, begin: int, end: int) -> int:
    begin, end = max(begin, truck.available), end if truck.until is None else min(end, truck.until)
    off = sum(max(min(pause.until, end) - max(pause.since, begin), 0) for pause in truck.breaks)
    return max(end - begin, 0) - off
