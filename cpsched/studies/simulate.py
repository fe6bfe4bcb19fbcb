"""Test a plan, re-planning and the dispatch rules on the same random delays."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean
from typing import Any

import pandas as pd

from cpsched.engine.checking import time_given_plan
from cpsched.errors import require
from cpsched.live.dispatch.deciding import Decider, check_effort
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.baselines.following import FollowPlan
from cpsched.live.simulation.baselines.naming import BY_CRANE, plain_rule
from cpsched.live.simulation.baselines.periodic import Periodic
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.own_policy import under_own_policy
from cpsched.live.simulation.runs import Outcome, as_policy, simulated, undone_boxes
from cpsched.model.choices import without_choices
from cpsched.model.day import has_day_rules
from cpsched.model.instance import Instance, clock_fields
from cpsched.model.limits import check_noise, is_number, is_whole
from cpsched.model.plan import Plan, Score, figures
from cpsched.report.pace import mean_pace
from cpsched.solver.baselines.rules import RULES
from cpsched.solver.functions import Function, find_function, is_function
from cpsched.solver.options import ALL_POLICIES, CHOOSING_POLICIES, DISPATCH_WORK, ORDINARY_NOISE, Method, read_troubles
from cpsched.solver.warmup import for_studying, warm_up
from cpsched.studies.batch import Batch, Tally, keeping, seeds
from cpsched.studies.own_functions import by_name, note_failures
from cpsched.studies.statistics import clearly_lower, margin

KNOWN = (*ALL_POLICIES, "nearest-free")
HOLDING = " The dispatcher may hold a truck back, which a plan may not, so it can beat even an optimal plan."
FIGURES = ["objective", "delay", "empty", "gap", "finish", "moves_per_hour", "queue"]


@dataclass(frozen=True)
class Conditions:
    noise: float
    interval: int
    replan_work: float
    policies: Sequence[Method]
    runs: int
    seed: int
    slow: float = 1.0
    dispatch_work: float = DISPATCH_WORK
    troubles: Sequence[str] = ()
    rules: TerminalRules = field(default_factory=TerminalRules)

    def __post_init__(self) -> None:
        check_noise(self.noise)
        require(is_whole(self.interval, 1, 10**9), "`interval`", self.interval, "whole seconds, 1 or more")
        require(is_number(self.replan_work), "`replan_work`", self.replan_work, "0 or more")
        require(is_number(self.slow, 0.1, 10), "`slow`", self.slow, "0.1 to 10, such as 1.25")
        check_effort(self.dispatch_work, self.seed)
        seeds(self.seed, self.runs)
        for policy in self.policies or [""]:
            if is_function(policy):
                find_function(policy)
                continue
            require(policy in KNOWN, "a policy", policy, f"one of {', '.join(KNOWN)}, or module.function")


def simulate(
    instance: Instance,
    plan: Plan,
    *,
    noise: float = ORDINARY_NOISE,
    yard_cranes: int | None = None,
    interval: int = 60,
    replan_work: float = 0.01,
    policies: Sequence[Method] = ALL_POLICIES,
    runs: int = 10,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Tally | None = None,
    slow: float = 1.0,
    dispatch_work: float = DISPATCH_WORK,
    troubles: Sequence[str] = (),
    revise: bool = False,
    in_sequence: bool = False,
    window: int | None = None,
) -> pd.DataFrame:
    """Run a call under random delays, with each policy on the same ones. The same seed gives the same table.

    Args:
        instance: The call.
        plan: The one that "follow" and "replan" start from.
        noise: The standard deviation of every time, as a share of it.
        yard_cranes: For each block, in place of the instance's zones.
        interval: Simulated seconds between the re-plans of "replan".
        replan_work: The work limit of each re-plan.
        policies: Besides the default ones there is "nearest-free". A function of your own gets the instance, and
            returns an object that has a `send` like that of `Dispatcher`.
        runs: Of each policy.
        seed: Of the first run. The others count up from it.
        executor: Runs the simulations. By default they run here, one after the other.
        progress: Called with the runs that are done and their total.
        slow: True drive times over the instance's.
        dispatch_work: The dispatcher's work limit for each decision.
        troubles: Such as "lost" and "breakdown", or "all".
        revise: As for `Dispatcher`.
        in_sequence: As for `Dispatcher`.
        window: As for `Dispatcher`.

    Returns:
        A row for each policy, with the mean of each figure and, under `_ci`, half the width of its 95% interval. Times
        are seconds. Drivers go home, and `undone` has the containers that nobody is then left to carry: their lifts
        count as a day late. `attrs` has the `finding` and the single `runs`. For a day it also has `vessels`: by
        vessel and policy, the mean `finish` and the runs in which it is `on_time`. A run in which a function of your
        own has failed is left out, and is listed with its cause in `failures`.

    Raises:
        InputError: The plan does not fit, or an option is out of range.
        Interrupted: Ctrl-C. Its `partial` is the table of the runs that were finished.
    """
    names = list(by_name(policies).values())
    rules, troubles = TerminalRules(revise, in_sequence, window), read_troubles(troubles)
    conditions = Conditions(noise, interval, replan_work, names, runs, seed, slow, dispatch_work, troubles, rules)
    if yard_cranes is not None:
        instance = instance.with_yard_cranes(yard_cranes)
    return simulate_with(instance, plan, conditions, executor, progress)


def simulate_with(
    instance: Instance,
    plan: Plan,
    conditions: Conditions,
    executor: Executor | None = None,
    progress: Tally | None = None,
) -> pd.DataFrame:
    policies = by_name(conditions.policies)
    runs = seeds(conditions.seed, conditions.runs)
    entries: list[dict[str, Any]] = [{"policy": name, "seed": run} for run in runs for name in policies]
    batch = Batch(len(entries), executor, progress)
    chosen = without_choices(time_given_plan(instance, plan).instance)
    routes = Plan(plan.routes, breaks=plan.breaks)
    finished: dict[int, dict[str, Any]] = {}

    def table() -> pd.DataFrame:
        done = _table([finished[k] for k in sorted(finished)], instance, conditions)
        note_failures(done, "policy", entries, batch.failures)
        return done

    def job(policy: Method, run: int) -> Callable[[], tuple[Score, float, int]]:
        """Some make choices live, and the others keep the plan's."""
        if is_function(policy):
            return partial(_shift, instance, routes, conditions, find_function(policy), run)
        return partial(
            _shift, instance if policy in CHOOSING_POLICIES else chosen, routes, conditions, str(policy), run
        )

    with keeping(table):
        jobs = [job(policies[entry["policy"]], entry["seed"]) for entry in entries]
        own = {k for k, entry in enumerate(entries) if is_function(policies[entry["policy"]])}
        for k, (score, pace, undone) in batch.run(jobs, own):
            row: dict[str, Any] = {**figures(score)}
            if instance.vessels:
                row["finishes"] = dict(score.finishes)
            row |= {"finish": row.pop("makespan"), "moves_per_hour": pace}
            if any(truck.until is not None for truck in instance.trucks):
                row["undone"] = undone
            finished[k] = entries[k] | row
    return table()


def _shift(
    instance: Instance, plan: Plan, conditions: Conditions, name: str | Function, seed: int
) -> tuple[Score, float, int]:
    """One run's score, its moves an hour, and the containers that it left undone."""
    warm_up(for_studying(instance))
    outcome = _outcome(instance, plan, conditions, name, seed)
    return outcome.score, mean_pace(outcome.problem, outcome.start), undone_boxes(outcome.problem, outcome.finish)


def _outcome(instance: Instance, plan: Plan, conditions: Conditions, name: str | Function, seed: int) -> Outcome:
    times = partial(draw_factors, noise=conditions.noise, seed=seed, slow=conditions.slow)
    if isinstance(name, Function):
        return under_own_policy(name, instance, times, conditions.troubles, seed)
    policies = (as_policy(instance, decider) for decider in _deciders(instance, plan, conditions, name))
    outcomes = (simulated(instance, times, send, conditions.troubles, seed) for send in policies)
    return min(outcomes, key=lambda outcome: outcome.score.objective)


def _deciders(instance: Instance, plan: Plan, conditions: Conditions, name: str) -> list[Decider]:
    """As offline, a dispatch rule runs with a guess at the queues and without, and the better run counts."""
    rules = conditions.rules
    match name:
        case "dispatcher":
            return [Decider(rules, conditions.dispatch_work, 0)]
        case "nearest-free":
            return [Decider(replace(rules, planning=False), 0, 0)]
        case "follow":
            return [FollowPlan(rules, time_given_plan(instance, plan))]
        case "replan":
            timed = time_given_plan(instance, plan)
            return [Periodic(rules, timed, conditions.interval, conditions.replan_work, conditions.noise)]
    views = (True, False) if name in RULES and instance.zones else (True,)
    return [plain_rule(name, rules, with_queues) for with_queues in views]


def _table(records: list[dict[str, Any]], instance: Instance, conditions: Conditions) -> pd.DataFrame:
    if not records:
        return pd.DataFrame(columns=_columns(FIGURES))
    runs = pd.DataFrame(records)
    shown = FIGURES + [name for name in ("overdue", "overtime", "undone") if name in runs and has_day_rules(instance)]
    groups = runs.groupby("policy", sort=False)[shown]
    table = groups.mean().join(groups.agg(margin).add_suffix("_ci")).assign(runs=groups.size())
    table = table.reset_index()[_columns(shown)].round(4)
    by_seed = runs.pivot(index="seed", columns="policy", values="objective").dropna()
    table.attrs = {
        "finding": _finding(by_seed, conditions.noise or len(conditions.troubles))
        + HOLDING * ("dispatcher" in by_seed and len(by_seed.columns) > 1)
        + _undone(runs),
        "noise": conditions.noise,
        "yard_cranes": max((zone.yard_cranes for zone in instance.zones), default=None),
    }
    table.attrs |= {"troubles": list(conditions.troubles), "interval": conditions.interval, "runs": records}
    if instance.vessels:
        table.attrs |= {**clock_fields(instance.clock), "vessels": list(_sailings(instance, records))}
    return table


def _undone(runs: pd.DataFrame) -> str:
    if "undone" not in runs or not (names := list(runs[runs["undone"] > 0]["policy"].unique())):
        return ""
    who = "every policy" if len(names) == runs["policy"].nunique() > 1 else ", ".join(names)
    return f" Under {who}, the last drivers went home with work left, which counts as done a day later."


def _columns(figures: list[str]) -> list[str]:
    return ["policy", "runs", *(name for figure in figures for name in (figure, f"{figure}_ci"))]


def _sailings(instance: Instance, records: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """For each vessel that has lifts and each policy: its mean finish, and in how many runs it is on time."""
    named = {lift.vessel for crane in instance.cranes for lift in crane.lifts}
    for vessel in (vessel for vessel in instance.vessels if vessel.id in named):
        for policy in dict.fromkeys(record["policy"] for record in records):
            ends = [record["finishes"][vessel.id] for record in records if record["policy"] == policy]
            on_time = None if vessel.due is None else sum(end <= vessel.due for end in ends)
            row = {"vessel": vessel.id, "policy": policy, "due": vessel.due, "finish": round(fmean(ends))}
            yield row | {"on_time": on_time, "runs": len(ends)}


def _finding(by_seed: pd.DataFrame, noise: float) -> str:
    if by_seed.empty:
        return "No run was finished for every policy."
    means = by_seed.mean()
    rules = [policy for policy in means.index if policy in (*RULES, *BY_CRANE, "nearest-free")]
    if not rules or len(rules) == len(means):
        return f"The policy {means.idxmin()} has the lowest mean objective, {means.min():,.1f}."
    rule, clauses = means[rules].idxmin(), []
    for policy, words in (
        *((own, own) for own in means.index if own not in KNOWN),
        ("dispatcher", "the dispatcher"),
        ("replan", "re-planning"),
        ("follow", "following the plan"),
    ):
        if policy in means:
            ours, theirs = by_seed[policy].tolist(), by_seed[rule].tolist()
            change = means[policy] - means[rule]
            size = f"{abs(change) / means[rule]:.0%}" if means[rule] else f"{abs(change):,.1f}"
            sure = noise == 0 or clearly_lower(ours, theirs) or clearly_lower(theirs, ours)  # with none, it is exact
            doubt = "" if sure else " (too close or too few runs to be sure)"
            clauses.append(f"{words} costs {size} {'more' if change > 0 else 'less'}{doubt}")
    return f"Against the {'better' if len(rules) < 3 else 'best'} rule, {rule}, {', and '.join(clauses)}."
