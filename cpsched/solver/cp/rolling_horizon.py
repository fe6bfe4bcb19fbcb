"""A rolling horizon: CP-SAT builds a plan a few lifts at a time, and so can change how the cranes interleave."""

from functools import partial
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from cpsched.engine.drafting import NEAREST_IN_TIME, WHEN_READY, Draft, Rule, dispatch, follow, new_draft
from cpsched.engine.evaluator import Timing, with_waits
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem, without_queues
from cpsched.engine.rules import lateness_carry
from cpsched.solver.cp.cp_sat import solve_window
from cpsched.solver.run import Run
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.network import HOME, open_network

SCALE = 100  # of a window's objective, so that rents can be whole numbers
SLIP = 100  # seconds by which a window may start a lift later than the rule would
SECONDS_A_LIFT = 0.04  # of a pass; further time is better spent on another
SHORTEST_SOLVE = 0.02
WIDEST, NARROWEST = 60, 4  # lifts in a window


class EndCosts(NamedTuple):
    """Weights for the cost that a window hands on to later lifts: late cranes, and trucks that are free late or far."""

    look_ahead: float = 0.6  # the weight on lateness carried forward
    rent: float = 0.2  # the cost of a truck's second, in units of the delay rate
    memory: float = 150  # seconds back beyond which all idle trucks are worth the same
    place: float = 0.25  # the weight on a truck's way back to the work

    def varied(self, rng: np.random.Generator) -> "EndCosts":
        return EndCosts(*np.minimum(np.array(self) * np.exp(rng.normal(0, SPREAD)), MOST))


FIRST_END_COSTS = EndCosts(), EndCosts(look_ahead=0.1, rent=0.6)  # for a fleet that keeps up, and for one that is short
SPREAD, MOST = EndCosts(0.6, 0.9, 0.4, 0.5), EndCosts(1.5, 20.0, 1000, 1.0)


class PartialPlan:
    """The lifts that are decided, in order, and their trucks."""

    def __init__(self, problem: Problem, end_costs: EndCosts) -> None:
        self.problem, self.end_costs, self.carry = problem, end_costs, lateness_carry(problem)
        self.served: list[int] = []
        self.carrier = np.zeros(problem.containers, np.int64)

    def complete(self, run: Run) -> Array:
        """Decide the lifts in windows as wide as leaves time for them all. A rule does any that are left over."""
        size, keep = 6.0, 0.5
        while run.live and (left := len(self.problem.lifts) - len(self.served)):
            began, allowed = run.clock.now(), run.left * min(size * keep / left, 0.5)
            solved = self._decide(run, round(size), round(size * keep), max(1.5 * allowed, SHORTEST_SOLVE))
            behind = run.since(began) > allowed
            size = min(max(size * (0.93 if not solved else 1.0 if behind else 1.05), NARROWEST), WIDEST)
            keep = min(max(keep + (0.03 if behind else -0.03), 0.5), 1.0)
        draft = self._draft()
        self._dispatch(draft, len(self.problem.lifts))
        return draft.links

    def _draft(self) -> Draft:
        problem, draft, served = self.problem, new_draft(self.problem), np.array(self.served, np.int64)
        draft.carrier[:] = self.carrier
        follow(problem, draft, served)
        draft.turn[:] += np.bincount(problem.lifts["crane"][served], minlength=len(draft.turn))
        return draft

    def _dispatch(self, draft: Draft, count: int) -> Array:
        """Let a rule add lifts to the draft, and return them."""
        first = len(self.served)
        end = min(first + count, len(self.problem.lifts))
        dispatch(self.problem, draft, Rule(NEAREST_IN_TIME), WHEN_READY, first, end)
        return draft.order[first:end]

    def _decide(self, run: Run, count: int, kept: int, seconds: float) -> bool:
        """Solve a window of `count` lifts and keep its first. A rule picks the lifts, so that the pins allow them."""
        problem, draft = self.problem, self._draft()
        last, nodes = draft.last.copy(), problem.nodes
        order = self._dispatch(draft, count)
        network = open_network(problem, draft.links, draft.start, np.sort(order), last, SLIP)
        arrival = np.zeros(problem.containers, np.int64)
        before, own = nodes[draft.links[network.containers]], nodes[network.containers]
        drive = problem.travel[before["drop"], own["pickup"]]
        arrival[network.containers] = draft.start[before["lift"]] + before["tail"] + drive + own["lead"]
        circuit = Circuit(network, arrival, foresight=1)
        circuit.model.minimize(SCALE * circuit.cost + self._beyond(circuit))
        circuit.hint(draft.links, Timing(draft.start, arrival, True, 0, 0, 0, 0))
        solver, solved = solve_window(run, circuit, seconds)
        links, lifts = draft.links, order.tolist()
        if solver:
            links = network.to_links(circuit.chosen(solver), links)
            lifts.sort(key=lambda lift: solver.value(circuit.starts[lift]))
        truck = {node: number for number, node in enumerate(last.tolist())}
        for lift in lifts[:kept]:
            for node in network.halves(lift):
                self.carrier[node] = truck[node] = truck[int(links[node])]
        self.served += lifts[:kept]
        return solved

    def _beyond(self, circuit: Circuit) -> LinearExpr:
        """Lateness that the cranes carry on, and for each truck rent until it is free, or else its drive home."""
        network, problem, end_costs, rates = circuit.network, self.problem, self.end_costs, self.problem.rates
        later = problem.containers - problem.lifts["size"][self.served].sum() - len(network.containers)
        needed = min(later / problem.trucks, 1.0)  # the chance that a truck has another job
        rent = needed * end_costs.rent * max(rates.delay, rates.empty)
        weights = {}
        for lift, start in circuit.starts.items():
            carried = 0 if lift + 1 in circuit.starts else self.carry[lift] - 1
            weights[start] = end_costs.look_ahead * rates.delay * carried + rent * len(network.halves(lift))
        horizon = min(network.earliest[lift] for lift in network.lifts) - end_costs.memory
        pickups = problem.nodes["pickup"][network.containers]
        for arc in circuit.into[HOME]:
            drives = problem.travel[problem.nodes["drop"][arc.tail]]
            free = network.earliest[network.lift_of[arc.tail]] + problem.nodes["tail"][arc.tail]
            back = end_costs.place * drives[pickups].mean()
            home = drives[problem.nodes["pickup"][-1]] * (arc.tail < problem.containers)
            driving = needed * back + (1 - needed) * home
            weights[circuit.uses[arc]] = rent * max(free + back - horizon, 0) + rates.empty * driving
        return LinearExpr.weighted_sum(list(weights), [round(SCALE * weight) for weight in weights.values()])


def forward(run: Run) -> None:
    """Build plans, one on each worker, while there is time. Each round varies the end costs that have done best."""
    lifts = len(run.problem.lifts)
    rounds = max(int(run.left / (lifts * min(SECONDS_A_LIFT, lifts / 1500))), 1)  # a short call needs many tries
    trials: list[tuple[int, EndCosts]] = []
    for done in range(rounds):
        if trials:
            candidates = [min(trials)[1].varied(run.rng) for _ in range(run.workers)]
        else:
            candidates = [*FIRST_END_COSTS, *(EndCosts().varied(run.rng) for _ in range(run.workers))][: run.workers]
        if run.live:
            costs = run.part(run.stage, run.left / (rounds - done)).together([partial(_build, e) for e in candidates])
            trials += zip(costs, candidates, strict=True)


def _build(end_costs: EndCosts, run: Run) -> int:
    # Queues count as they are in the best plan so far; the evaluator has the last word.
    problem = with_waits(run.problem, run.best.timing) if run.incumbent.best else without_queues(run.problem)
    return run.offer(PartialPlan(problem, end_costs).complete(run)).cost
