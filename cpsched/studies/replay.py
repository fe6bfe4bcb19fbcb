"""What would the dispatcher have done for a past shift? Both it and the terminal's own assignment run in one model.

The crane plan is what really happened, so "late" means behind the real shift. Each truck is on duty when it really was,
and each discharge is as much quicker or slower than the estimate as it really was. Random times would be unfair to the
terminal, whose choices were made for the real ones.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpsched.engine.flattening import flatten
from cpsched.engine.problem import container_ids
from cpsched.engine.rules import typical_job
from cpsched.errors import InputError
from cpsched.files.history.estimating import modelled_trips
from cpsched.files.travel.table import Travel
from cpsched.files.work.call import NO_TRUCKS
from cpsched.live.dispatch.deciding import Decider
from cpsched.live.dispatch.plain_rule import PlainOrdering
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.baselines.baseline import Baseline
from cpsched.live.simulation.baselines.naming import plain_rule
from cpsched.live.simulation.factors import TimeFactors, draw_factors
from cpsched.live.simulation.reporting import Document, Reporting, Send
from cpsched.live.simulation.runs import as_policy
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.report.pace import moves_per_hour, working_steps
from cpsched.solver.options import RULE_NAMES, TRADE_RULES
from cpsched.studies.batch import Tally

EMPTY_SHARES = (0.6, 1.0)  # of an estimated empty drive that is driving and not waiting: a history cannot tell
OFF_DUTY = 1200  # seconds between two jobs, from which a truck was on a break or other work
GETTING_THERE = 420  # seconds before a job begins at which its truck comes on duty
GRACE = 180  # seconds by which a truck or a box may be off its real time and still count as due
SAME_PACE = 180  # seconds: the most mean lateness that counts as keeping the real pace
FEWEST = 0.4  # of the fleet, where the search for the fewest trucks begins
PLAIN_RULES = (*TRADE_RULES, *RULE_NAMES)  # the best of them stands in for the terminal with a smaller fleet
ERROR = 2  # trucks by which a saving may be off
WORK = 0.001  # for each decision; a replay makes tens of thousands
COLUMNS = ["empty_share", "assignment", "trucks", "lateness", "empty", "load_trip", "discharge_trip", "trucks_needed"]


class _Own(Baseline):
    """A free truck goes to the crane that it really served next at that time, and takes the box that is next there.

    If that box is not due, it helps a crane that has fallen behind. Tied to its very boxes, a truck that ran a minute
    late would hold up a crane that others stand ready for, as no controller would allow.
    """

    def __init__(self, jobs: pd.DataFrame) -> None:
        super().__init__(TerminalRules())
        self.boxes = {crane: deque(own[["quay", "container"]].itertuples()) for crane, own in jobs.groupby("crane")}
        self.real = {
            truck: deque(own[["quay", "crane", "on_duty"]].itertuples()) for truck, own in jobs.groupby("truck")
        }
        self.end = jobs["quay"].max()

    def give_orders(self, ordering: PlainOrdering, free: list[str]) -> None:
        now = ordering.state.now
        for name in free:
            real = self.real[name]
            while real and real[0].quay < now - GRACE:
                real.popleft()
            on_duty = real[0].on_duty <= now if real else now > self.end
            due = {crane: boxes[0].quay for crane, boxes in self.boxes.items() if boxes and on_duty}
            if real and due.get(real[0].crane, np.inf) <= real[0].quay + GRACE:
                self._send(ordering, name, real.popleft().crane)
            elif due and min(due.values()) <= now + GRACE:
                self._send(ordering, name, min(due, key=due.__getitem__))

    def _send(self, ordering: PlainOrdering, name: str, crane: str) -> None:
        if ordering.give(name, self.boxes[crane][0].container):
            self.boxes[crane].popleft()


def _break(truck: str, since: float, until: float) -> Document:
    return {"type": "truck_out", "truck": truck, "from": int(since), "until": int(until)}


def _told_of_breaks_as_they_begin(send: Send, spans: Iterable[tuple[str, float, float]]) -> Send:
    """A rule that knew of a break would stop using the truck well before, and so look worse than it is."""
    coming = deque(sorted(spans, key=lambda span: span[1]))

    def telling(events: list[Document]) -> Document:
        while coming and coming[0][1] <= events[-1]["time"]:
            events = [_break(*coming.popleft()), *events]
        return send(events)

    return telling


@dataclass
class Model:
    instance: Instance
    jobs: pd.DataFrame
    seed: int

    def __post_init__(self) -> None:
        jobs = self.jobs.assign(
            node=self.jobs["container"].map({box: k for k, box in enumerate(container_ids(self.instance))})
        )
        jobs = jobs.dropna(subset="truck").sort_values(["quay", "node"])
        last_end = jobs.groupby("truck")["end"].shift()
        returns = ~(jobs["begin"] - last_end < OFF_DUTY)
        self.jobs = jobs.assign(
            since=last_end.fillna(0), on_duty=(jobs["begin"] - GETTING_THERE).clip(lower=0) * returns
        )

    def own(self, empty_share: float, as_it_went: bool = True) -> dict[str, Any]:
        instance = self.instance.replace(trucks=list(map(Truck, self.jobs["truck"].unique())))
        factors = self._factors(instance, empty_share, as_it_went)
        return self._figures(Reporting(instance, flatten(instance), factors, as_policy(instance, _Own(self.jobs))))

    def run(self, policy: str, empty_share: float, count: int) -> dict[str, Any]:
        """The dispatcher or a plain rule, with so many of the trucks, taken evenly from the least to the most used."""
        names = self.jobs.groupby("truck", sort=False).size().sort_values(kind="stable").index  # ties by first job
        kept = names[np.linspace(0, len(names) - 1, count).round().astype(int)]
        instance, end = self.instance.replace(trucks=list(map(Truck, kept))), int(self.jobs["quay"].max())
        own = self.jobs[self.jobs["truck"].isin(kept)]
        spans = [*own[own["on_duty"] > own["since"]][["truck", "since", "on_duty"]].itertuples(index=False)]
        spans += [(truck, time, end) for truck, time in own.groupby("truck")["end"].max().items() if time < end]
        problem, factors = flatten(instance), self._factors(instance, empty_share, True)
        if policy != "dispatcher":
            send = _told_of_breaks_as_they_begin(as_policy(instance, plain_rule(policy, TerminalRules())), spans)
            return self._figures(Reporting(instance, problem, factors, send))
        send = as_policy(instance, Decider(TerminalRules(), WORK, self.seed))
        job = round(typical_job(problem))  # the rules may begin a last job at `since`, and the dispatcher must end it
        send([_break(truck, min(since + job, until - 1), until) for truck, since, until in spans])
        return self._figures(Reporting(instance, problem, factors, send))

    def fewest(self, policies: Sequence[str], empty_share: float, fleet: int) -> int:
        """The fewest trucks with which one of the policies keeps the pace, given that the whole fleet does."""

        def keeps_pace(count: int) -> bool:
            return any(self.run(policy, empty_share, count)["lateness"] <= SAME_PACE for policy in policies)

        return bisect_left(range(fleet), True, min(max(int(FEWEST * fleet), 2), fleet), key=keeps_pace)

    def _factors(self, instance: Instance, empty_share: float, as_it_went: bool) -> TimeFactors:
        factors = draw_factors(flatten(instance), 0, 0)
        if as_it_went:
            call, jobs = self.instance, self.jobs
            yard_times = {stop.yard: stop.yard_time for box in call.containers for stop in box.stops}
            travel = Travel(list(call.locations), call.travel, list(call.zones), yard_times)
            drive = call.travel[jobs["crane"].map(call.locations.index), jobs["block"].map(call.locations.index)]
            factors.loaded[jobs["node"]] = (
                (1 + (jobs["trip"] - modelled_trips(jobs, travel, 0)).where(~jobs["load"]) / drive.clip(1))
                .fillna(1)
                .clip(0)
            )
        return factors._replace(empty=empty_share * factors.empty)

    def _figures(self, terminal: Reporting) -> dict[str, Any]:
        score, problem = terminal.run(), terminal.problem
        lift, load = problem.nodes["lift"][: problem.containers], problem.stops["load"][::2] == 1
        trips = np.abs(terminal.left_yard - (terminal.start + problem.lifts["handling"])[lift])
        medians = {
            f"{kind}_trip": float(np.median(trips[own])) if own.any() else np.nan
            for kind, own in (("load", load), ("discharge", ~load))
        }
        return {
            "trucks": problem.trucks,
            "lateness": round(score.delay / len(problem.lifts), 1),
            "empty": score.empty,
            **medians,
        }


def replay(instance: Instance, jobs: pd.DataFrame, seed: int = 0, progress: Tally | None = None) -> pd.DataFrame:
    """Two rows for each assumption. `attrs` has what `happened`, and the `finding`."""
    if jobs["truck"].isna().all():
        raise InputError(f"a replay needs each move's truck, but {NO_TRUCKS}")
    if (unnamed := jobs["truck"].isna().mean()) > 0.2:
        raise InputError(
            f"a replay needs each move's truck, but Carry CHE Name is empty for {unnamed:.0%} of the moves"
        )
    if jobs["trip"].count() == 0:
        raise InputError(
            "a replay needs both times of a move, but no move has a Time of Fetch; see `columns` fetched=HEADER"
        )
    model = Model(instance, _with_a_truck_each(jobs), seed)
    total, rows = 2 * len(EMPTY_SHARES), list[dict[str, Any]]()
    tally = progress or (lambda done, total: None)
    tally(0, total)
    for k, share in enumerate(EMPTY_SHARES):
        own = model.own(share)
        needed = model.fewest(PLAIN_RULES, share, fleet := own["trucks"])
        rows.append(own | {"empty_share": share, "assignment": "terminal", "trucks_needed": needed})
        tally(2 * k + 1, total)
        ours = model.run("dispatcher", share, fleet)
        ours["trucks_needed"] = model.fewest(["dispatcher"], share, fleet) if ours["lateness"] <= SAME_PACE else np.nan
        rows.append(ours | {"empty_share": share, "assignment": "dispatcher"})
        tally(2 * k + 2, total)
    alone = [model.own(share, as_it_went=False) | {"empty_share": share} for share in EMPTY_SHARES]
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.attrs = {"happened": happened(jobs)}
    table.attrs |= {
        "estimates_alone": alone,
        "fit": _fit(pd.DataFrame(alone), table.attrs["happened"]),
        "finding": _finding(table),
    }
    return table


def _with_a_truck_each(jobs: pd.DataFrame) -> pd.DataFrame:
    """A move with no truck on record goes to that of its crane's move some lifts before."""
    earlier = jobs.groupby("crane")["truck"].shift(4).fillna(jobs["truck"].mode().iloc[0])
    return jobs.assign(truck=jobs["truck"].fillna(earlier))


def happened(jobs: pd.DataFrame) -> dict[str, Any]:
    cranes = []
    for crane, own in jobs.groupby("crane", sort=False):
        times = sorted(set(own["quay"]))  # the two trucks of a tandem lift have one
        working = working_steps(times)
        rate = round(moves_per_hour(len(own), times, times[-1], 0), 1) if working else None
        paused = int(times[-1] - times[0] - sum(working))
        cranes.append({"crane": crane, "moves": len(own), "moves_per_hour": rate, "paused": paused})
    ordered = jobs.dropna(subset="truck").sort_values("begin")
    following = ordered.groupby("truck")["begin"].shift(-1)
    until = following.where(following - ordered["end"] < OFF_DUTY, ordered["end"])
    moments = np.arange(jobs["quay"].min(), jobs["quay"].max() + 1, 60)
    at_work = np.searchsorted(ordered["begin"], moments, "right") - np.searchsorted(np.sort(until), moments, "right")
    blocks = jobs.groupby("block")["trip"].agg(["count", "median"])
    slowest = blocks[blocks["count"] >= min(10, blocks["count"].max())].nlargest(5, "median")
    trips = jobs.groupby("load")["trip"].median().dropna()
    return {
        "cranes": cranes,
        "trucks": {
            "named": jobs["truck"].nunique(),
            "mean": round(float(at_work.mean()), 1),
            "most": int(at_work.max()),
        },
        "trucks_at_work": [[int(time), int(count)] for time, count in zip(moments[::10], at_work[::10], strict=True)],
        "slowest_blocks": [
            {"block": block, "moves": int(n), "trip": float(trip)} for block, n, trip in slowest.itertuples()
        ],
        "trips": {"load" if load else "discharge": float(trip) for load, trip in trips.items()},
    }


def _range(values: pd.Series, form: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys(map(form, (values.min(), values.max()))))


def _fit(own: pd.DataFrame, happened: dict[str, Any]) -> str:
    trips = [
        f"a {kind} takes a median of {_range(own[f'{kind}_trip'], '{:.0f}'.format)} s (really {real:.0f} s)"
        for kind, real in happened["trips"].items()
    ]
    late = _range(own["lateness"] / 60, "{:.1f}".format)
    return (
        f"By the estimates alone, with the terminal's own assignment, {', '.join(trips)}, and lifts run "
        f"{late} min behind "
        "the real ones."
    )


def _finding(table: pd.DataFrame) -> str:
    fleet, whole = table["trucks"].iloc[0], "{:.0f}".format
    needed = table.pivot(index="empty_share", columns="assignment", values="trucks_needed")
    saved = (needed["terminal"] - needed["dispatcher"]).fillna(0)
    spare = f"No plain rule keeps the cranes' pace with fewer than the {fleet} trucks."
    if (needed["terminal"] < fleet).any():
        spare = (
            f"A plain rule keeps the cranes' pace with {_range(needed['terminal'], whole)} of the {fleet} trucks, so "
            f"about {_range(fleet - needed['terminal'], whole)} were spare anyway."
        )
    ours = (
        "does not always keep that pace"
        if needed["dispatcher"].isna().any()
        else f"needs {_range(needed['dispatcher'], whole)}"
    )
    gain = "it saves none, so no gain can be shown"
    if (saved > ERROR).all():
        gain = f"it saves {_range(saved, whole)} more"
    elif (saved > 0).any():
        gain = (
            f"it may save {_range(saved.clip(0), whole)} more, but the model can be {ERROR} out, "
            "so no gain can be shown"
        )
    return (
        f"{spare} The dispatcher {ours}: {gain}. A history does not tell driving from waiting, so this is an estimate."
    )
