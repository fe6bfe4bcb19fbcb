"""A user's own rules and costs: against brute force on little calls, and against plain Python on long ones."""

import json
import random
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import cpsched
from brute_force import CALLS, outcome, outcomes, variable
from cases import EXAMPLE_FILE, example
from cpsched import InfeasiblePlanError, InputError, NoPlanError
from cpsched.engine.checking import time_plan
from cpsched.engine.choices import picks_of, plan_of
from cpsched.engine.problem import from_its_beginning
from cpsched.engine.solution import Solution
from cpsched.solver.cp.cp_sat import rule_costs, solve_window
from cpsched.solver.cp.neighbourhoods import moving
from cpsched.solver.functions import find_rules
from cpsched.solver.own_rules import rulebook_of
from cpsched.solver.run import Run, Stopwatch
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.rules.binding import bind_window
from cpsched_encodings.windows import Opening


class RandomRule:
    """Two constraints that some plan keeps, and a cost. Each is written once for CP-SAT and once for numbers."""

    __name__ = "random"

    def __init__(self, name, seed):
        rng, every = random.Random(f"{name} {seed}"), outcomes(name)
        witness, kinds = rng.choice(every).values, {}
        for key in witness:
            kinds.setdefault(key[0], []).append(key)
        self.a, self.b, self.c, self.d, self.e = (rng.choice(rng.choice(list(kinds.values()))) for _ in range(5))
        self.shape, self.sign = rng.choice(["either", "distance", "table", "apart"]), rng.choice([1, -1])
        self.rate, self.witness = rng.choice([0, 0.05, 3, -0.5]), witness

    def __call__(self, model):
        cp, known = model.model, self.witness
        a, b, c, d, e = (variable(model, key) for key in (self.a, self.b, self.c, self.d, self.e))
        cp.add(self.sign * a >= self.sign * known[self.a])
        if self.shape == "either":
            cp.add(b == known[self.b]).only_enforce_if(first := cp.new_bool_var("first"))
            cp.add(c == known[self.c]).only_enforce_if(~first)
        elif self.shape == "distance":
            cp.add_abs_equality(cp.new_int_var(0, abs(known[self.b] - known[self.c]), "100%"), b - c)
        elif self.shape == "table":
            cp.add_forbidden_assignments([b], [[known[self.b] + 1], [known[self.b] - 1]])
        elif self.b != self.c and known[self.b] != known[self.c]:
            cp.add_no_overlap([cp.new_fixed_size_interval_var(own, 1, "vars: 1") for own in (b, c)])
        cp.add(d - e <= (excess := cp.new_int_var(0, 10**6, "excess")))
        model.add_cost(self.rate * d + 2 * excess + 7)

    def holds(self, values):
        known, b, c = self.witness, values[self.b], values[self.c]
        second = {
            "either": b == known[self.b] or c == known[self.c],
            "distance": abs(b - c) <= abs(known[self.b] - known[self.c]),
            "table": abs(b - known[self.b]) != 1,
            "apart": b != c or known[self.b] == known[self.c],
        }
        return self.sign * values[self.a] >= self.sign * known[self.a] and second[self.shape]

    def cost(self, values):
        return self.rate * values[self.d] + 2 * max(values[self.d] - values[self.e], 0) + 7

    def optimum(self, name):
        return min(own.objective + self.cost(own.values) for own in outcomes(name) if self.holds(own.values))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", CALLS)
def test_random_rules_and_costs_give_the_optimum_of_brute_force(name, seed):
    rule, call = RandomRule(name, seed), CALLS[name]
    result = cpsched.solve(call, rules=[rule], method=["auto", "cp"][seed % 2], work_limit=0.6, workers=1)
    found = outcome(call, result.plan)
    assert rule.holds(found.values) and result.score.own == pytest.approx(rule.cost(found.values))
    assert result.score.objective == pytest.approx(rule.optimum(name))
    assert (result.status, result.lower_bound) == ("optimal", result.score.objective)
    for other in random.Random(seed).choices(outcomes(name), k=3):
        if rule.holds(other.values):
            assert cpsched.check(call, other.plan, rules=[rule]).own == pytest.approx(rule.cost(other.values))
        else:
            with pytest.raises(InfeasiblePlanError, match="breaks the rule random"):
                cpsched.check(call, other.plan, rules=[rule])


@pytest.mark.parametrize("seed", range(4, 10))
@pytest.mark.parametrize("name", CALLS)
def test_a_window_that_covers_the_call_gives_it_too_from_any_plan(name, seed):
    """With queues, pins or a roster a window has only some of the plans, so there it need only judge them rightly."""
    rule, call = RandomRule(name, seed), CALLS[name]
    rulebook, given = rulebook_of(call, find_rules(rule)), random.Random(seed).choice(outcomes(name)).plan
    problem, choices = from_its_beginning(rulebook.problem), rulebook.choices
    run = Run(problem, Stopwatch(repeatable=True), 9, 1, np.random.default_rng(0), choices=choices, rulebook=rulebook)
    plan = run.judge(Solution(time_plan(call, given).links, choices and picks_of(call, choices, given)))
    network = moving(plan, 0, len(problem.lifts), None, Opening(slip=10**5))
    circuit = Circuit(network, plan.timing.arrival)
    rules = bind_window(rulebook, circuit, plan.choices, plan.links, plan.verdict)
    circuit.model.minimize(circuit.cost + rule_costs(run, rules))
    solver, solved = solve_window(run, circuit, 9, rules)
    new = run.keeping(plan).judge(circuit.solution(solver, plan.links), plan)
    found = outcome(call, plan_of(call, new.problem, new.choices, new.links))
    assert solved and rule.holds(found.values) == (not new.breach)
    if name.startswith("plain"):
        assert not new.breach and problem.objective(new.cost) == pytest.approx(rule.optimum(name))
    elif not new.breach:
        assert problem.objective(new.cost) == pytest.approx(found.objective + rule.cost(found.values))


LONG = {
    "plain": cpsched.generate(cranes=3, lifts=20, trucks=18, seed=3),
    "choices": cpsched.generate(cranes=3, lifts=20, trucks=18, alternatives=2, classes=3, yard_cranes=1, seed=4),
    "day": cpsched.generate(cranes=2, lifts=45, trucks=10, vessels=2, shift_hours=2, yard_cranes=1, seed=5),
}


def trained(model):
    for box in model.containers[::7]:
        model.model.add(model.truck[box] < 6)


def together(model):
    model.model.add(model.truck["C5"] == model.truck["C61"])


def late_penalty(model):
    model.add_cost(0.5 * model.finish)


@pytest.mark.parametrize("method", ["auto", "cp", "ga", "nearest-in-time"])
@pytest.mark.parametrize("name", LONG)
def test_rules_hold_on_a_long_call_by_any_method(name, method):
    call, rules = LONG[name], [trained, together, late_penalty]
    result = cpsched.solve(call, rules=rules, method=method, work_limit=0.5, workers=1)
    found = outcome(call, result.plan)
    assert all(found.values["truck", box.id] < 6 for box in call.containers[::7])
    assert found.values["truck", "C5"] == found.values["truck", "C61"]
    assert result.score.own == found.values["finish", None] / 2
    assert result.score.objective == pytest.approx(found.objective + result.score.own)
    assert result.score == cpsched.check(call, result.plan, rules=rules)


def test_the_search_keeps_to_barred_trucks_and_to_limits_by_itself():
    def close(model):
        for box in model.containers[10:40]:
            model.model.add(model.gap[box] <= 5)

    call, fixed = LONG["plain"], {"work_limit": 0.5, "workers": 1}
    result = cpsched.solve(call, rules=[trained, close], method="search", **fixed)
    assert result.models == () and result.found_by not in ("dispatch", "mending")
    assert result.score.objective < cpsched.solve(call, rules=[trained], method="ga", **fixed).score.objective


@pytest.mark.parametrize("name", LONG)
def test_a_hint_that_breaks_a_rule_is_mended_and_not_thrown_away(name):
    call = LONG[name]
    hint = cpsched.solve(call, method="search", work_limit=0.4, workers=1)
    one, other = max(hint.plan.routes.values(), key=len)[2:4]
    rule = lambda model: model.model.add(model.follows[one, other] == 0)  # noqa: E731
    result = cpsched.solve(call, rules=[rule], hint=hint.plan, method="first-to-arrive", work_limit=3, workers=1)
    before, after = ({pair for route in own.plan.routes.values() for pair in pairwise(route)} for own in (hint, result))
    assert (one, other) not in after and result.found_by == "mending"
    assert len(before & after) > 0.75 * len(before)


def test_a_rule_that_raises_is_named_with_its_line():
    def misspelt(model):
        model.model.add(model.truck["C99"] == 0)

    line = misspelt.__code__.co_firstlineno + 1
    with pytest.raises(InputError, match=rf"rule misspelt raised KeyError: .*'C99'.*rules.py, line {line}"):
        cpsched.solve(example(), rules=[misspelt])


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        (lambda model: model.truck["C1"] == 0, "returned an expression"),
        (lambda model: (yield), "yields"),
        (lambda model: model.model.minimize(model.finish), "add_cost"),
        (lambda model: model.add_cost(model.finish * (1 / 60)), "four decimals"),
        (lambda model: model.add_cost("late"), "raised TypeError"),
        ("nowhere.rule", "cannot be loaded"),
        (7, "a rule is 7"),
    ],
)
def test_a_rule_that_would_have_no_effect_or_a_wrong_one_is_refused(rule, fault):
    with pytest.raises(InputError, match=fault):
        cpsched.solve(example(), rules=[rule])


def test_a_domain_or_an_assumption_is_a_constraint_too():
    def narrowed(model):
        model.truck["C1"].with_domain(type(model.finish.domain)(1, 1))
        model.model.add_assumption(model.follows["C1", "C3"])

    assert cpsched.solve(example(), rules=[narrowed], workers=1).plan.routes["T2"] == ("C1", "C3")


def one_driver(model):
    for box in ("C7", "C8"):
        model.model.add(model.truck[box] == 0)


def test_rules_that_no_plan_can_keep_are_proven_so_at_any_size():
    with pytest.raises(NoPlanError, match=r"it is proven .* the rule one_driver at 'C[78]'") as raised:
        cpsched.solve(LONG["plain"], rules=[trained, one_driver])
    assert raised.value.proven and not isinstance(raised.value, TimeoutError)


def test_a_miss_that_is_not_proven_says_so_and_names_the_place():
    def backwards(model):
        model.model.add(model.follows["C30", "C3"] == 1)

    with pytest.raises(TimeoutError, match=r"not proven .* the rule backwards at 'C30', 'C3'") as raised:
        cpsched.solve(LONG["plain"], rules=[backwards], work_limit=0.3, workers=1)
    assert not raised.value.proven


def test_the_command_line_solves_checks_and_compares_under_a_rule(cli):
    Path("yard_rules.py").write_text(
        "def second(m):\n    m.model.add(m.truck['C3'] == 1)\n    m.model.add(m.follows['C2', 'C3'] == 0)\n"
        "    m.add_cost(m.finish)\n"
        "def first(m):\n    m.model.add(m.truck['C3'] == 0)\n"
    )
    second, first = ("--rule", "yard_rules.second"), ("--rule", "yard_rules.first")
    shown = cli("solve", EXAMPLE_FILE, *second, "--out", "plan.json", "--out", "plan.html", "--out", "plan.xlsx").stdout
    stored = json.loads(Path("plan.json").read_text())
    assert stored["routes"][1]["containers"] == ["C1", "C3"] and stored["score"]["own"] == stored["score"]["makespan"]
    assert "Your own costs" in shown and "Your own costs" in Path("plan.html").read_text()
    assert "dispatch rule" not in shown and "yard_rules.second" in stored["notes"][0]
    cli("check", EXAMPLE_FILE, "plan.json", *second)
    assert "yard_rules.first at 'C3'" in cli("check", EXAMPLE_FILE, "plan.json", *first, code=1).stdout
    assert "--rule" in cli("check", EXAMPLE_FILE, "plan.json", code=1).stdout
    assert "it is proven" in cli("solve", EXAMPLE_FILE, *first, *second, code=1).stderr
    assert "--shift" in cli("solve", EXAMPLE_FILE, *first, "--shift", "day.db", code=2).stderr
    table = json.loads(cli("compare", EXAMPLE_FILE, *second, "--runs", 1, "--work-limit", 0.3, "--json").stdout)
    assert {row["best"] for row in table["rows"]} == {stored["score"]["objective"]}


def test_a_call_with_no_work_has_one_plan_under_any_rule():
    result = cpsched.solve(example(cranes=[]), rules=[lambda model: model.add_cost(model.finish + 3)])
    assert (result.status, result.score.objective) == ("optimal", 3)
    with pytest.raises(NoPlanError, match="it is proven"):
        cpsched.solve(example(cranes=[]), rules=[lambda model: model.model.add(model.finish > 5)])
