"""Mend a plan that breaks a user's rules. CP-SAT plans a window anew around the first breach, and so on to the last."""

import math

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from cpsched.engine.choices import places_of
from cpsched.engine.drafting.dispatching import follow
from cpsched.engine.drafting.draft import new_draft
from cpsched.engine.fines import with_trucks_held
from cpsched.engine.jit import Array
from cpsched.engine.solution import Solution, stint_of, trace_routes, trucks_and_predecessors
from cpsched.solver.cp.cp_sat import rule_costs, solve_window
from cpsched.solver.cp.neighbourhoods import MOST_LIFTS, WINDOW_SECONDS, moving
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.network import Network
from cpsched_encodings.rules.binding import bind_window
from cpsched_encodings.rules.recording import TRUCK
from cpsched_encodings.rules.rulebook import Rulebook
from cpsched_encodings.rules.verdict import other_trucks
from cpsched_encodings.windows import Opening

FIRST_SIZE, GROWTH = 3, 1.3  # lifts in a window, and their factor after each try that has failed
CAREFUL = 2  # tries that hold up no later lift, since that upsets all of a good plan
GIVE = 150  # seconds by which the next try may. They double with each.
FORESIGHT = 100  # lifts that such a delay is taken to pass on to
BYSTANDERS = 4  # trucks in a first try, beside those with a job in it
PATIENCE = 6  # tries that may fail in a row, if the plan has already been mended roughly
MOST_BREACHES = 100
DEALS, DEALT, DEALING = 12, 150, 0.3  # rounds of other trucks, the containers in each, and CP-SAT's work on them
AHEAD = 0.7  # of a window that comes before the breach, since that is where its causes are


def mend(run: Run, plan: Candidate) -> Candidate:
    """Return the plan as far as it got, which the run has been offered."""
    if not plan.breach:
        return plan
    rough = _with_other_trucks(run, plan)
    careful = _in_windows(run, rough if is_dense(plan) else plan, PATIENCE if not rough.breach else math.inf)
    return min(rough, careful, key=lambda own: (own.breach, own.cost))


def is_dense(plan: Candidate) -> bool:
    """Whether it has too many breaches for windows."""
    assert plan.verdict
    return int(np.count_nonzero(plan.verdict.breaches)) > MOST_BREACHES


def _with_other_trucks(run: Run, plan: Candidate) -> Candidate:
    """Give containers the trucks that the rules ask for, with no regard to time. That is quick, and upsets the plan."""
    rulebook, verdict, problem = run.rulebook, plan.verdict, plan.problem
    assert rulebook and verdict
    places, is_truck = places_of(problem, plan.choices), rulebook.kind == TRUCK
    for _ in range(DEALS):
        broken = np.flatnonzero((verdict.breaches > 0) & ~rulebook.is_fined)
        named = np.intersect1d(
            rulebook.tied, [box for clause in broken[:DEALT] for box in rulebook.containers_in(clause)]
        )
        if len(named) and run.live:
            dealt = run.rng.permutation(named)[:DEALT]
            verdict = other_trucks(rulebook, verdict, dealt, problem.nodes["lift"][places], DEALING)
            run.charge(0.01)
    if not (verdict is not plan.verdict or verdict.breaches[rulebook.touching(is_truck)].any()):
        return plan
    tied = is_truck & np.isin(rulebook.container, rulebook.tied)
    held = with_trucks_held(problem, rulebook.container[tied], verdict.values[tied])
    draft = new_draft(held)
    draft.carrier[:] = stint_of(problem, trace_routes(problem, plan.links))[: problem.containers]
    follow(held, draft, np.argsort(plan.timing.start[:-1], kind="stable"))
    new = run.keeping(plan).judge(Solution(draft.links))
    if not new.timing.feasible or new.breach >= plan.breach:
        return plan
    run.keep(new)
    return new


def _in_windows(run: Run, plan: Candidate, patience: float) -> Candidate:
    failures = 0
    while plan.breach and run.live and failures < patience:
        assert run.rulebook and plan.verdict
        positions = _positions(run.rulebook, plan)
        broken = np.flatnonzero(plan.verdict.breaches)
        clause = int(broken[positions[broken].argmin()] if failures < 3 else run.rng.choice(broken))
        first, count = _window(run, plan, clause, failures)
        give = 0 if failures < CAREFUL else GIVE << min(failures - CAREFUL, 10)
        opening = Opening(give=give, bystanders=BYSTANDERS + failures % 12, wanted=_wanted(run.rulebook, plan, clause))
        network = moving(plan, first, count, run.rng, opening)
        new = _replanned(run, plan, clause, network, WINDOW_SECONDS * (1 + failures / 4))
        so_far = positions <= max(first + count - 1, positions[clause])
        if new and new.verdict and new.verdict.breaches[so_far].sum() < plan.verdict.breaches[so_far].sum():
            plan, failures = new, 0
            run.keep(plan)
        else:
            failures += 1
    return plan


def _order(plan: Candidate) -> Array:
    """By container, the position of its lift in order of time. One more entry stands for the finish."""
    problem = plan.problem
    by_lift = np.argsort(np.argsort(plan.timing.start[:-1], kind="stable"))
    return np.append(by_lift[problem.nodes["lift"][places_of(problem, plan.choices)]], len(by_lift) - 1)


def _positions(rulebook: Rulebook, plan: Candidate) -> Array:
    """By clause, that of the last container which it names. It is 0 for a clause on helpers alone."""
    by_variable = _order(plan)[rulebook.container] * rulebook.is_fact
    return np.asarray(rulebook.uses.multiply(by_variable).max(axis=1).toarray()).ravel()


def _window(run: Run, plan: Candidate, clause: int, failures: int) -> tuple[int, int]:
    """Its first position and its lifts: at first around the last container of a clause, and then around any."""
    assert run.rulebook
    lifts, order = len(plan.problem.lifts), _order(plan)
    named = order[run.rulebook.containers_in(clause)]
    named = named if len(named) else order[-1:]
    size = FIRST_SIZE * GROWTH ** (failures % 12)
    count = min(round(size), lifts, MOST_LIFTS)
    centre = run.rng.choice(named) if failures or len(named) > 2 else named.max()
    ahead = run.rng.uniform(0.3, 1) if failures else AHEAD
    return int(np.clip(centre - int(ahead * (count - 1)), 0, lifts - count)), count


def _wanted(rulebook: Rulebook, plan: Candidate, clause: int) -> Array:
    """By node, whether its truck may be of use: it has one of the clause's containers, or is not barred from them."""
    named, trucks = rulebook.containers_in(clause), trucks_and_predecessors(plan.problem, plan.links)[0]
    is_wanted = np.isin(np.arange(plan.problem.trucks), trucks[places_of(plan.problem, plan.choices)[named]])
    if len(rulebook.bars) and rulebook.bars[named].any():
        is_wanted |= ~rulebook.bars[named].any(axis=0)
    return np.asarray(is_wanted[trucks])


def _replanned(run: Run, plan: Candidate, clause: int, network: Network, seconds: float) -> Candidate | None:
    circuit = Circuit(network, plan.timing.arrival, FORESIGHT)
    assert run.rulebook and plan.verdict
    rules = bind_window(run.rulebook, circuit, plan.choices, plan.links, plan.verdict, mending=True)
    circuit.model.minimize(circuit.cost + rule_costs(run, rules) + _held_up(circuit))
    circuit.hint(plan.links, plan.timing)
    solver, _ = solve_window(run, circuit, seconds, rules, clause)
    new = solver and run.keeping(plan).judge(circuit.solution(solver, plan.links), plan)
    return new if new and new.timing.feasible else None


def _held_up(circuit: Circuit) -> LinearExpr:
    """What it costs that trucks are late for their next lifts after the window."""
    network, model, costs = circuit.network, circuit.model, []
    for sink in network.sinks:
        lift = network.lift_of[sink]
        late = model.new_int_var(0, network.latest[lift] - network.earliest[lift], "")
        model.add(late >= circuit.arrivals[sink] - network.earliest[lift])
        left, priority = network.problem.lifts[["left", "priority"]][lift].item()
        costs.append(late * network.problem.rates.delay * priority * min(left, circuit.foresight))
    return LinearExpr.sum(costs)
