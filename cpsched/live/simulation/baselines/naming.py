"""The built-in policies by name."""

from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.baselines.baseline import Baseline
from cpsched.live.simulation.baselines.crane_rules import CranePools, EarliestDeparture, FewestComing
from cpsched.live.simulation.baselines.dispatch_rules import ApplyRule
from cpsched.solver.baselines.rules import RULES

BY_CRANE = {"crane-pools": CranePools, "fewest-coming": FewestComing, "earliest-departure": EarliestDeparture}


def plain_rule(name: str, rules: TerminalRules, with_queues: bool = True) -> Baseline:
    """One that needs no plan. A dispatch rule may guess at the queues."""
    return ApplyRule(rules, RULES[name], with_queues) if name in RULES else BY_CRANE[name](rules)
