"""Test a plan, re-planning and the dispatch rules on the same random delays."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import pandas as pd

from cpsched.engine.checking import time_given_plan
from cpsched.engine.flattening import flatten
from cpsched.engine.problem import without_queues
from cpsched.errors import listed, require
from cpsched.live.dispatch.dispatcher import Dispatcher, check_effort
from cpsched.live.simulation.periodic import Periodic
from cpsched.live.simulation.policies import ApplyRule, FollowPlan
from cpsched.live.simulation.reporting import Reporting
from cpsched.live.simulation.terminal import Policy, SimulatedTerminal, draw_factors
from cpsched.live.simulation.trade_rules import CranePools, FewestComing
from cpsched.model.instance import Instance
from cpsched.model.limits import check_noise, is_number, is_whole
from cpsched.model.plan import Plan, Score
from cpsched.solver.baselines.rules import RULES
from cpsched.solver.options import ALL_POLICIES, DISPATCH_WORK, POLICIES, TRADE_RULES
from cpsched.solver.warmup import warm_up
from cpsched.studies.batch import Batch, Tally, keeping, seeds
from cpsched.studies.statistics import clearly_lower, margin

FIGURES = ["objective", "delay", "empty", "gap", "finish", "moves_per_hour", "queue"]
COLUMNS = ["policy", "runs", *(name for figure in FIGURES for name in (figure, f"{figure}_ci"))]


@dataclass(frozen=True)
class Conditions:
    noise: float
    interval: int
    replan_work: float
    policies: Sequence[str]
    runs: int
    seed: int
    slow: float = 1.0
    dispatch_work: float = DISPATCH_WORK

    def __post_init__(self) -> None:
        check_noise(self.noise)
        require(is_whole(self.interval, 1, 10**9), "--interval", self.interval, "whole seconds, 1 or more")
        require(is_number(self.replan_work), "--replan-work", self.replan_work, "0 or more")
        require(is_number(self.slow, 0.1, 10), "--slow", self.slow, "0.1 to 10, such as 1.25")
        check_effort(self.dispatch_work, self.seed)
        seeds(self.seed, self.runs)
        for policy in self.policies or [""]:
            require(policy in ALL_POLICIES, "a policy", policy, f"one of {listed(ALL_POLICIES)}")


def simulate(
    instance: Instance,
    plan: Plan,
    *,
    noise: float = 0.1,
    yard_cranes: int | None = None,
    interval: int = 60,
    replan_work: float = 0.01,
    policies: Sequence[str] = POLICIES,
    runs: int = 10,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Tally | None = None,
    slow: float = 1.0,
    dispatch_work: float = DISPATCH_WORK,
) -> pd.DataFrame:
    """A row for each policy, with the mean of each figure and, under `_ci`, half the width of its 95% interval.

    `noise` is the standard deviation of every time, as a share of it. `yard_cranes` is for each block, in place of
    the instance's zones. Re-planning happens every `interval` simulated seconds, with the work limit `replan_work`.
    The same seed gives the same table. `attrs` has the `finding` and the single `runs`.

    Besides the default `policies` there are "dispatcher", with `dispatch_work` for each decision, "crane-pools" and
    "fewest-coming". Drives really take `slow` times as long as the instance says.
    """
    names = list(dict.fromkeys([policies] if isinstance(policies, str) else policies))
    conditions = Conditions(noise, interval, replan_work, names, runs, seed, slow, dispatch_work)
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
    entries = [(policy, run) for run in seeds(conditions.seed, conditions.runs) for policy in conditions.policies]
    time_given_plan(instance, flatten(instance), plan)
    finished: dict[int, dict[str, Any]] = {}

    def table() -> pd.DataFrame:
        return _table([finished[k] for k in sorted(finished)], instance, conditions)

    with keeping(table):
        jobs = [partial(_shift, instance, plan, conditions, *entry) for entry in entries]
        for k, score in Batch(len(jobs), executor, progress).run(jobs):
            figures = asdict(score)
            figures |= {"finish": figures.pop("makespan"), "moves_per_hour": _moves_per_hour(instance, score)}
            finished[k] = {"policy": entries[k][0], "seed": entries[k][1], **figures}
    return table()


def _shift(instance: Instance, plan: Plan, conditions: Conditions, name: str, seed: int) -> Score:
    warm_up(lambda: None, queues=bool(instance.zones))
    problem = flatten(instance)
    links, _ = time_given_plan(instance, problem, plan)
    factors = draw_factors(problem, conditions.noise, seed, conditions.slow)
    if name == "dispatcher":
        return Reporting(
            instance, problem, factors, Dispatcher(instance, work_limit=conditions.dispatch_work).send
        ).run()
    policy: Policy
    if name == "follow":
        policy = FollowPlan(problem, links)
    elif name == "replan":
        policy = Periodic(
            instance.replace(zones=()), problem, links, conditions.interval, conditions.replan_work, conditions.noise
        )
    elif name in TRADE_RULES:
        policy = (CranePools if name == "crane-pools" else FewestComing)(instance, problem)
    else:
        policy = ApplyRule(without_queues(problem), RULES[name])
    return SimulatedTerminal(instance, problem, factors, policy).run()


def _moves_per_hour(instance: Instance, score: Score) -> float:
    """Containers for each crane and hour, from the first planned lift to the finish."""
    firsts = [crane.lifts[0].planned for crane in instance.cranes if crane.lifts]
    return instance.container_count * 3600 / len(firsts) / (score.makespan - min(firsts)) if firsts else 0.0


def _table(records: list[dict[str, Any]], instance: Instance, conditions: Conditions) -> pd.DataFrame:
    if not records:
        return pd.DataFrame(columns=COLUMNS)
    runs = pd.DataFrame(records)
    groups = runs.groupby("policy", sort=False)[FIGURES]
    table = groups.mean().join(groups.agg(margin).add_suffix("_ci")).assign(runs=groups.size())
    table = table.reset_index()[COLUMNS].round(4)
    by_seed = runs.pivot(index="seed", columns="policy", values="objective").dropna()
    table.attrs = {
        "finding": _finding(by_seed),
        "noise": conditions.noise,
        "yard_cranes": max((zone.yard_cranes for zone in instance.zones), default=None),
    }
    table.attrs |= {"interval": conditions.interval, "runs": records}
    return table


def _finding(by_seed: pd.DataFrame) -> str:
    if by_seed.empty:
        return "No run was finished for every policy."
    means = by_seed.mean()
    rules = [policy for policy in means.index if policy in (*RULES, *TRADE_RULES)]
    if not rules or len(rules) == len(means):
        return f"The policy {means.idxmin()} has the lowest mean objective, {means.min():,.1f}."
    rule, clauses = means[rules].idxmin(), []
    for policy, words in (
        ("dispatcher", "the dispatcher"),
        ("replan", "re-planning"),
        ("follow", "following the plan"),
    ):
        if policy in means:
            ours, theirs = by_seed[policy].tolist(), by_seed[rule].tolist()
            change = means[policy] - means[rule]
            size = f"{abs(change) / means[rule]:.0%}" if means[rule] else f"{abs(change):,.1f}"
            doubt = (
                ""
                if clearly_lower(ours, theirs) or clearly_lower(theirs, ours)
                else " (too close or too few runs to be sure)"
            )
            clauses.append(f"{words} costs {size} {'more' if change > 0 else 'less'}{doubt}")
    return f"Against the {'better' if len(rules) < 3 else 'best'} rule, {rule}, {', and '.join(clauses)}."
