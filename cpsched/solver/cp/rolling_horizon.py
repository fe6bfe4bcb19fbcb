"""A rolling horizon: CP-SAT builds a plan a few lifts at a time, and so can change how the cranes interleave."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from cpsched.engine.choices import as_picked, with_picks
from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, NEAREST_IN_TIME, WHEN_READY, Rule, dispatch, follow
from cpsched.engine.drafting.draft import Draft, correct_times, new_draft, partial_links, true_times
from cpsched.engine.evaluator import Timing, evaluate, with_waits
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE
from cpsched.engine.rules import cranes_ready, head_starts, lateness_carry, typical_job
from cpsched.engine.solution import Solution, pinned_as_in
from cpsched.solver.cp.cp_sat import rule_costs, solve_window
from cpsched.solver.cp.guide import Guide
from cpsched.solver.cp.mending import mend
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.departures import Departures, Favour
from cpsched.solver.tuner import Tuner
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.network import HOME
from cpsched_encodings.rules.binding import bind_window
from cpsched_encodings.rules.verdict import Verdict
from cpsched_encodings.windows import open_network

SCALE = 100  # of a window's objective, so that rents can be whole numbers
SLIP = 100  # seconds by which a window may start a lift later than the rule would, or else one turn in a queue
SECONDS_A_LIFT = 0.04  # of a pass; further time is better spent on another
# What else may propose a window: a rule, and the seconds of random error in it.
OTHER_RULES = (NEAREST_IN_TIME, 0.0), (FIRST_TO_ARRIVE, 200.0), (NEAREST_IN_TIME, 200.0), (FIRST_TO_ARRIVE, 600.0)
FAVOUR = 250  # seconds by which a lift joins a window early, for each factor e by which its crane is dearer than most
REACH = 1.5  # typical jobs, where vessels are served in turn: see `Rule.reach`
SHORTEST_SOLVE = 0.02
COMPARING = 0.12  # the share of the lifts after which a build is compared with its hint, again and again
MENDING = 0.1  # of a build's time under a user's rules, for those that a window could not see or keep
WIDEST, NARROWEST = 60, 4  # lifts in a window


class EndCosts(NamedTuple):
    """Weights for the cost that a window hands on to later lifts: late cranes, and trucks that are free late or far."""

    look_ahead: float = 0.6  # the weight on lateness carried forward
    rent: float = 0.04  # the cost of a truck's second, in units of the delay rate
    memory: float = 150  # seconds back beyond which all idle trucks are worth the same
    stale: float = 0.5  # the cost of each second of idling beyond that, since no truck can be held back later
    place: float = 0.25  # the weight on a truck's way back to the work
    yard: float = 0.1  # the cost of a second in a queue, beside what it delays, in units of the delay rate
    head_start: float = 1.0  # the share of a load's lead by which it joins a window early


LEAST, MOST = EndCosts(*[1e-3] * 7), EndCosts(1.5, 20.0, 1000, 20.0, 1.0, 20.0, 3.0)
SPREAD = 0.6
# The rule that proposes each window, with its end costs: for a fleet that keeps up, and for one that is short.
FIRST_TRIES = (FIRST_TO_ARRIVE, EndCosts()), (NEAREST_IN_TIME, EndCosts(rent=0.25, stale=0.05, yard=0.02))


class PartialPlan:
    """The lifts that are decided, in order, with their trucks and choices."""

    def __init__(self, run: Run, rule: int, end_costs: EndCosts, order: Array | None = None) -> None:
        self.problem, self.choices, self.end_costs = run.steered, run.choices, end_costs
        self.rule, self.head_start = rule, head_starts(run.problem, end_costs.head_start)
        self.carry, self.served = lateness_carry(run.problem), list[int]()
        self.slip = int(run.problem.stops["seconds"][run.problem.stops["zone"] != NONE].max(initial=SLIP))
        self.carrier = np.zeros(run.problem.containers, np.int64)
        self.order, self.reach = order, 0.0 if order is None else REACH * typical_job(run.problem)
        self.departures = Departures(run.problem, Favour(), order) if run.problem.day else None
        self.urgency = np.zeros(len(run.problem.cranes))  # by crane: what departures add to the cost of a second
        self.verdict: Verdict | None = None  # on the last proposal

    def complete(self, run: Run, guide: Guide | None = None) -> Candidate | None:
        """Decide the lifts in windows as wide as leaves time for them all. A rule does any that are left over.

        None if the build is given up, since the guide's plan will be better.
        """
        size, keep, lifts, compared = 6.0, 0.5, len(self.problem.lifts), 0
        while run.live and (left := lifts - len(self.served)):
            served = np.array(self.served, np.int64)
            if guide and len(served) >= compared + COMPARING * lifts and left > COMPARING * lifts:
                compared = len(served)
                if self._is_behind(guide, served):
                    return None
            claim = guide.claim(served) if guide else 1.0
            began, allowed = run.clock.now(), run.left * min(claim * size * keep / left, 0.5)
            solved = self._decide(run, round(size), round(size * keep), max(1.5 * allowed, SHORTEST_SOLVE))
            behind = run.since(began) > allowed
            size = min(max(size * (0.93 if not solved else 1.0 if behind else 1.05), NARROWEST), WIDEST)
            keep = min(max(keep + (0.03 if behind else -0.03), 0.5), 1.0)
        draft = self._draft()
        self._dispatch(draft, len(self.problem.lifts), Rule(self.rule))
        return run.offer(Solution(draft.links, self.choices and self.choices.picks))

    def _is_behind(self, guide: Guide, served: Array) -> bool:
        links = partial_links(self.problem, self._draft(), served)
        return guide.beats(self.problem, links, evaluate(self.problem, links), served)

    def _draft(self) -> Draft:
        problem, draft, served = self.problem, new_draft(self.problem), np.array(self.served, np.int64)
        draft.carrier[:], draft.head_start[:] = self.carrier, self.head_start
        draft.rank[:] = 0 if self.order is None else self.order
        follow(problem, draft, served)
        draft.turn[:] += np.bincount(problem.lifts["crane"][served], minlength=len(draft.turn))
        if problem.yard_cranes:  # a draft only guesses at the queues
            correct_times(problem, draft, served)
        if self.departures:
            self._favour(self.departures, draft)
        return draft

    def _favour(self, departures: Departures, draft: Draft) -> None:
        """On a day, price each crane's lateness, and let the lifts of the dearest join a window early."""
        lifts = self.problem.lifts
        ready = cranes_ready(self.problem, draft.start)[np.minimum(draft.turn, len(lifts) - 1)]
        delay, self.urgency = departures.prices(draft.turn, ready)
        if delay.any() or self.urgency.any():
            usual = max(delay[delay > 0].mean() if delay.any() else 0, 1)
            early = FAVOUR * np.log(np.maximum((delay + self.urgency) / usual, 1))
            draft.head_start[:] += early.astype(np.int64)[lifts["crane"]]

    def _dispatch(self, draft: Draft, count: int, rule: Rule) -> Array:
        """Let a rule add lifts to the draft, and return them."""
        first, lifts = len(self.served), self.problem.lifts
        end = min(first + count, len(lifts))
        dispatch(self.problem, draft, rule._replace(reach=self.reach), WHEN_READY, first, end)
        return draft.order[first:end]

    def _propose(self, count: int) -> tuple[Draft, Array, Array, Timing]:
        """A rule's plan for the next lifts: its draft, the trucks' nodes before it, those lifts, and its times.

        Its trucks may get ahead of decided ones in a queue, which a window would take as given. So if that holds up a
        decided lift, other rules have a try.
        """
        decided, served = self._draft(), np.array(self.served, np.int64)
        proposals: list[tuple[float, Draft, Array, Timing]] = []
        for kind, blur in ((self.rule, 0.0), *OTHER_RULES):
            draft = Draft(*map(np.copy, decided))
            draft.stream[:] = len(served) + len(proposals)
            order = self._dispatch(draft, count, Rule(kind, blur=blur))
            timing = true_times(self.problem, draft, np.append(served, order))
            harm = (timing.start - decided.start)[served].clip(0) @ self.carry[served]
            proposals.append((harm, draft, order, timing))
            if harm <= 0:
                break
        _, draft, order, timing = min(proposals, key=lambda proposal: proposal[0])
        return draft, decided.last, order, timing

    def _decide(self, run: Run, count: int, kept: int, seconds: float) -> bool:
        """Solve a window of `count` lifts and keep its first. A rule picks the lifts, so that the pins allow them."""
        problem, (draft, last, order, timing) = self.problem, self._propose(count)
        planned = partial_links(problem, draft, np.append(self.served, order).astype(np.int64))
        pinned = pinned_as_in(problem, planned)
        network = open_network(with_waits(pinned, timing), planned, timing.start, np.sort(order), last, self.slip)
        network = replace(network, problem=pinned).choosing(self.choices, run.rng).in_the_yard_of(timing)
        circuit = Circuit(network, timing.arrival, foresight=1)
        self.verdict = run.verdict(problem, self.choices, planned, timing, self.verdict)
        rules = None
        if run.rulebook and self.verdict:
            rules = bind_window(run.rulebook, circuit, self.choices, planned, self.verdict)
        circuit.model.minimize(SCALE * (circuit.cost + rule_costs(run, rules)) + self._beyond(circuit))
        circuit.hint(planned, timing)
        solver, solved = solve_window(run, circuit, seconds, rules)
        links, lifts = planned, order.tolist()
        if solver:
            links, picks = circuit.solution(solver, links)
            lifts.sort(key=lambda lift: solver.value(circuit.starts[lift]))
            if self.choices and picks is not None:
                self.choices = with_picks(self.choices, picks)
                self.problem = as_picked(problem, self.choices)
        stint = dict(network.duties.stint) if network.duties else {node: k for k, node in enumerate(last.tolist())}
        for lift in lifts[:kept]:
            for node in network.halves(lift):
                self.carrier[node] = stint[node] = stint[int(links[node])]
        self.served += lifts[:kept]
        return solved

    def _beyond(self, circuit: Circuit) -> LinearExpr:
        """Lateness that the cranes carry on, and for each truck rent until it is free, or else its drive home."""
        network, end_costs, rates = circuit.network, self.end_costs, self.problem.rates
        problem = network.problem
        later = problem.containers - problem.lifts["boxes"][self.served].sum() - len(network.containers)
        needed = min(later / problem.trucks, 1.0)  # the chance that a truck has another job
        rent = needed * end_costs.rent * max(rates.delay, rates.empty)
        weights = {}
        for lift, start in circuit.starts.items():
            carried = 0 if lift + 1 in circuit.starts else self.carry[lift] - problem.lifts["priority"][lift]
            weights[start] = end_costs.look_ahead * rates.delay * carried + rent * len(network.halves(lift))
            if lift + 1 not in circuit.starts:
                weights[start] += self.urgency[problem.lifts["crane"][lift]]
        horizon = min(network.earliest[lift] for lift in network.lifts) - end_costs.memory
        pickups = problem.nodes["pickup"][network.containers]
        for visit in circuit.yard.visits:
            weights[visit.wait] = end_costs.yard * rates.delay + rent * (visit.lead is None)
        for arc, trip in zip(circuit.into[HOME], network.trips(network.tails, load=False)[2], strict=True):
            drives, free = problem.travel[trip["drop"]], network.earliest[trip["lift"]] + trip["tail"]
            back = end_costs.place * drives[pickups].mean()
            home = drives[problem.nodes["pickup"][-1]] * (arc.tail < problem.containers)
            driving = needed * back + (1 - needed) * home
            idling = needed * end_costs.stale * rates.delay * max(horizon - free, 0)
            weights[circuit.uses[arc]] = rent * max(free + back - horizon, 0) + idling + rates.empty * driving
        return LinearExpr.weighted_sum(list(weights), [round(SCALE * weight) for weight in weights.values()])


def forward(run: Run, guide: Guide | None = None, order: Array | None = None) -> None:
    """Build plans, one on each worker, while there is time. Each round varies the end costs that have done best.

    It ends early if the first tries all fall behind the `guide`. With an `order` by lift, vessels are served in turn.
    """
    lifts = len(run.problem.lifts)
    rounds = max(int(run.left / (lifts * min(SECONDS_A_LIFT, lifts / 1500))), 1)  # a short call needs many tries
    tuner = Tuner([costs for _, costs in FIRST_TRIES], LEAST, MOST)
    rules = {costs: rule for rule, costs in FIRST_TRIES}
    for done in range(rounds):
        if not run.live or (tuner.proposed >= len(FIRST_TRIES) and not tuner.trials):
            return
        best_rule = rules[min(tuner.trials)[1]] if tuner.trials else FIRST_TO_ARRIVE
        tries = [tuner.propose(run.rng, SPREAD) for _ in range(run.workers)]
        builds = [partial(_build, rules.setdefault(costs, best_rule), costs, guide, order) for costs in tries]
        plans = run.part(run.stage, run.left / (rounds - done)).together(builds)
        for plan, costs in zip(plans, tries, strict=True):
            if plan:
                tuner.record(costs, plan.merit)


def _build(rule: int, end_costs: EndCosts, guide: Guide | None, order: Array | None, run: Run) -> Candidate | None:
    building = run.part(run.stage, (1 - MENDING) * run.left) if run.rulebook else run
    plan = PartialPlan(run, rule, end_costs, order).complete(building, guide)
    plan = plan and mend(run, plan)
    return plan if plan and not plan.breach else None
