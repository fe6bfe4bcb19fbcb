"""The CP-SAT model: routes as a circuit, lifts as intervals, and every time fixed by the routes."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.engine.breaks import breaks_of
from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.solution import Solution
from cpsched_encodings.choosing import Choosing, Values
from cpsched_encodings.day.departures import Overdue
from cpsched_encodings.day.roster import Roster
from cpsched_encodings.day.stoppages import Stoppage, breaks_between
from cpsched_encodings.network import HOME, Arc, Network
from cpsched_encodings.transshipment import Holds
from cpsched_encodings.yard import Yard


class Circuit:
    """For a whole instance, the objective is the evaluator's cost.

    A window needs the `arrival` times of the plan around it. Its last lift on each crane stands for up to
    `foresight` lifts, since those after it move with it.
    """

    def __init__(self, network: Network, arrival: Array | None = None, foresight: int = 10) -> None:
        self.foresight = foresight
        self.network, self.around, self.model = network, arrival, cp_model.CpModel()
        self.into, self.out_of = network.arcs_by("head"), network.arcs_by("tail")
        self.firsts: dict[tuple[int, int], IntVar] = {}  # by a truck's node and a container, where rules need them
        self._add_variables()
        self.choosing = Choosing(self.model, network, self.uses)
        self.yard = Yard(self.model, network, self.choosing)
        self.holds = Holds(self.model, network)
        self.roster = network.duties and Roster(self.model, network, network.duties, self.uses)
        self.overdue = Overdue(self.model, network, self.starts)
        self._add_routes()
        self._add_arrivals()
        self._add_starts()
        self.yard.add_queues(self.starts, self.arrivals)
        if self.roster:
            self.roster.add_rules(self._done)
        self._add_gaps()
        if arrival is None:  # in a window it costs more time than it saves
            self._add_fleet_capacity()
        else:
            self._add_least_costs()
        self._add_objective()

    def _add_variables(self) -> None:
        network, new = self.network, self.model.new_int_var
        self.uses = {arc: new(0, network.capacity(arc), f"link_{arc.name}") for arc in network.paced(network.arcs)}
        self.starts = {
            lift: new(network.earliest[lift], network.latest[lift], f"start_{lift}") for lift in network.lifts
        }
        self.arrivals = {
            node: new(self._soonest(node), network.latest[network.lift_of[node]], f"arrival_{node}")
            for node in network.containers + network.sinks
        }
        self.opens = {node: self.model.new_bool_var(f"opens_{node}") for node in network.containers}
        self.closes = {node: self.model.new_bool_var(f"closes_{node}") for node in network.containers}
        self.gaps: dict[int, IntVar] = {}
        self.busy: dict[int, IntVar] = {}
        self.stoppages: dict[int, Stoppage] = {}  # by lift that may run into a break of its crane

    def _soonest(self, node: int) -> int:
        return min(self.network.arrival_range(arc)[0] for arc in self.into[node])

    def start(self, lift: int) -> LinearExpr | int:
        return self.starts.get(lift, self.network.earliest[lift])

    def _done(self, node: int) -> LinearExpr | int:
        """The time to which the lag of an arc from a node is added: its lift's start, and any wait after that."""
        held = self.roster.held(node) if self.roster else 0
        lift = self.network.lift_of[node] if node in self.network.lift_of else self.network.problem.nodes["lift"][node]
        return self.start(lift) + self.yard.waited(node, load=False) + held

    def _is_fixed(self, node: int) -> bool:
        return self.network.lift_of[node] not in self.starts and not self.network.is_resumed(node)

    def arrival(self, node: int) -> LinearExpr | int:
        if node in self.arrivals:
            return self.arrivals[node]
        assert self.around is not None
        return int(self.around[node])

    def _total(self, arcs: list[Arc]) -> LinearExpr:
        return LinearExpr.sum([self.uses[arc] for arc in arcs])

    def _add_routes(self) -> None:
        """Each route is a loop through node 0, which stands for every truck's start and end."""
        number = {node: k for k, node in enumerate(self.network.containers, 1)}
        circuit = [
            (number[a.tail], number[a.head], use)
            for a, use in self.uses.items()
            if a.tail in number and a.head in number
        ]
        for node, k in number.items():
            circuit += [(0, k, self.opens[node]), (k, 0, self.closes[node])]
            self.model.add(self._total([arc for arc in self.into[node] if arc.tail not in number]) == self.opens[node])
            self.model.add(
                self._total([arc for arc in self.out_of[node] if arc.head not in number]) == self.closes[node]
            )
        if circuit:
            self.model.add_multiple_circuit(circuit)
        for source, trucks in self.network.sources.items():
            self.model.add(self._total(self.out_of[source]) == len(trucks))
        for sink in self.network.sinks:
            self.model.add(self._total(self.into[sink]) == 1)

    def _add_arrivals(self) -> None:
        unqueued_at = {node: arrival - self.yard.waited(node, load=True) for node, arrival in self.arrivals.items()}
        self.holds.add_rules(unqueued_at, self._done)
        for node in self.arrivals:
            arcs, unqueued = self.into[node], unqueued_at[node] - self.holds.seconds.get(node, 0)
            for arc in self.network.paced(arcs):
                if self.around is not None and self._is_fixed(arc.tail):
                    continue  # the sums below are exact for a truck whose time is fixed
                self.model.add(unqueued == self._done(arc.tail) + arc.lag).only_enforce_if(self.uses[arc])
            # The linear relaxation cannot see these sums in the equalities above.
            soonest, latest = zip(*map(self.network.arrival_range, arcs), strict=True)
            uses = [self.uses[arc] for arc in arcs]
            if self.yard.visits:
                latest = tuple(
                    time + self.yard.longest_stacking(arc.tail) for time, arc in zip(latest, arcs, strict=True)
                )
            self.model.add(unqueued >= LinearExpr.weighted_sum(uses, soonest))
            self.model.add(unqueued <= LinearExpr.weighted_sum(uses, latest))

    def _add_starts(self) -> None:
        """A lift starts when its crane and all its trucks are there, and holds the crane for its cycle."""
        network, lifts = self.network, self.network.problem.lifts
        cycles = {}
        for lift, start in self.starts.items():
            waits: list[LinearExpr | int] = [int(lifts["earliest"][lift])]
            waits += [self.arrivals[node] for node in network.halves(lift)]
            if network.follows(lift):
                waits.append(self.start(lift - 1) + int(lifts["cycle"][lift - 1]))
            self.model.add_max_equality(self._ready(lift), waits)
            cycles[lift] = self.model.new_fixed_size_interval_var(start, int(lifts["cycle"][lift]), f"lift_{lift}")
        for earlier, later in pairwise(cycles):
            if later == earlier + 1 and network.follows(later):
                self.model.add(self.starts[later] >= cycles[earlier].end_expr())

    def _ready(self, lift: int) -> IntVar:
        """When a lift would start but for its crane's breaks."""
        network, problem = self.network, self.network.problem
        if not len(problem.breaks):
            return self.starts[lift]
        span = network.earliest[lift], network.latest[lift]
        if not (breaks := breaks_between(breaks_of(problem, problem.lifts["crane"][lift]), *span)):
            return self.starts[lift]
        ready = self.model.new_int_var(*span, f"ready_{lift}")
        self.stoppages[lift] = Stoppage(self.model, ready, self.starts[lift], breaks)
        return ready

    def _add_gaps(self) -> None:
        network = self.network
        for lift in sorted({network.lift_of[node] for node in self.arrivals}):
            if len(halves := network.halves(lift)) == 2:
                self.gaps[lift] = self.model.new_int_var(0, network.latest[lift], f"gap_{lift}")
                self.model.add_abs_equality(self.gaps[lift], self.arrival(halves[0]) - self.arrival(halves[1]))

    def _add_least_costs(self) -> None:
        """Redundant: the lateness and the gap that each link forces. A blend of early and late trucks hides both."""
        network = self.network
        ranges = {node: self._arrival_ranges(node) for node in self.arrivals}
        for node, own in ranges.items():
            lift, uses = network.lift_of[node], [self.uses[arc] for arc in self.into[node]]
            if lift in self.starts:
                starts = np.maximum(own[:, 0], network.earliest[lift])
                self.model.add(self.starts[lift] >= LinearExpr.weighted_sum(uses, starts.tolist()))
            for partner in set(network.halves(lift)) - {node}:
                gaps = self._least_gaps(node, partner, ranges)
                self.model.add(self.gaps[lift] >= LinearExpr.weighted_sum(uses, gaps.tolist()))

    def _arrival_ranges(self, node: int) -> Array:
        """For each arc into a node, the soonest and the latest arrival."""
        ranges = np.array([self.network.arrival_range(arc) for arc in self.into[node]])
        ranges[:, 1] += self.holds.longest(node)
        if self.yard.visits:  # a queue can hold an early truck back
            ranges[:, 1] += [self.yard.longest_stacking(arc.tail) for arc in self.into[node]]
            ranges[:, 1] += sum(visit.longest_wait for visit in self.yard.of.get(node, ()) if visit.lead is not None)
        return ranges

    def _least_gaps(self, node: int, partner: int, ranges: dict[int, Array]) -> Array:
        """For each arc into a node, the least gap to the other half of its lift."""
        network, own = self.network, ranges[node]
        other = ranges[partner] if partner in ranges else np.full((1, 2), self.arrival(partner))
        apart = np.maximum(own[:, :1] - other[:, 1], other[:, 0] - own[:, 1:]).clip(0)
        if partner in ranges:  # one truck cannot take both halves
            lone = [arc.tail if len(network.sources.get(arc.tail, ())) < 2 else HOME for arc in self.into[node]]
            same_truck = np.equal.outer(lone, [arc.tail for arc in self.into[partner]])
            apart[same_truck] = network.latest[network.lift_of[node]]
        gaps: Array = apart.min(axis=1)
        return gaps

    def _before_and_after(self, node: int) -> tuple[int, int]:
        """The least time that a truck spends on a container before its arrival, and after the lift's start."""
        trips = self.network.trips([node])[2]
        return int(trips["lead"].min()) + min(arc.drive for arc in self.into[node]), int(trips["tail"].min())

    def _add_fleet_capacity(self) -> None:
        """Redundant: at no time are more containers under way than there are trucks."""
        trips = []
        for node in self.network.containers:
            lift, (before, after) = self.network.lift_of[node], self._before_and_after(node)
            self.busy[node] = self.model.new_int_var(
                before + after, before + after + self.network.latest[lift], f"busy_{node}"
            )
            begin, end = self.arrivals[node] - before, self.starts[lift] + after
            trips.append(self.model.new_interval_var(begin, self.busy[node], end, f"trip_{node}"))
        self.model.add_cumulative(trips, [1] * len(trips), self.network.problem.trucks)

    def _add_objective(self) -> None:
        problem = self.network.problem
        delay = []
        for lift, start in self.starts.items():
            planned, left, priority = problem.lifts[["planned", "left", "priority"]][lift].item()
            delay.append((start - planned) * priority * (1 if lift + 1 in self.starts else min(left, self.foresight)))
        empty = LinearExpr.weighted_sum(list(self.uses.values()), [arc.drive for arc in self.uses])
        gap = LinearExpr.sum(list(self.gaps.values()))
        rates = problem.rates
        self.cost = rates.delay * LinearExpr.sum(delay) + rates.empty * empty + rates.gap * gap
        if problem.day:
            self.cost += self.overdue.cost + (self.roster.cost if self.roster else 0)
        self.model.minimize(self.cost)

    def hint(self, links: Array, timing: Timing) -> None:
        """Give every variable its value in a plan that has the network's picks."""
        network, give = self.network, self.model.add_hint
        start, arrival = timing.start, timing.arrival
        self.choosing.hint()
        self.yard.hint(timing)
        self.holds.hint(timing)
        used, present = network.used_arcs(links), self.choosing.is_present
        counts = {
            arc: used[arc.tail, arc.head] * (present(arc.tail, arc.leaves) and present(arc.head, arc.fetches))
            for arc in self.uses
        }
        for arc, use in self.uses.items():
            give(use, counts[arc])
        if self.roster:
            self.roster.hint(links, timing, counts)
        self.overdue.hint(start)
        self._hint_routes(used)
        self._hint_times(start, arrival)

    def _hint_routes(self, used: Iterable[tuple[int, int]]) -> None:
        network, give = self.network, self.model.add_hint
        inner = [(tail, head) for tail, head in used if tail in self.opens and head in self.opens]
        tails, heads = {tail for tail, _ in inner}, {head for _, head in inner}
        for node in network.containers:
            give(self.opens[node], node not in heads)
            give(self.closes[node], node not in tails)

    def _hint_times(self, start: Array, arrival: Array) -> None:
        network, lifts, give = self.network, self.network.problem.lifts, self.model.add_hint
        for lift, stoppage in self.stoppages.items():
            after_cycle = start[lift - 1] + lifts["cycle"][lift - 1] if network.follows(lift) else 0
            stoppage.hint(int(max(lifts["earliest"][lift], after_cycle, *arrival[network.halves(lift)])))
        for node, busy in self.busy.items():
            give(busy, int(start[network.lift_of[node]] - arrival[node]) + sum(self._before_and_after(node)))
        for lift, variable in self.starts.items():
            give(variable, int(start[lift]))
        for node, variable in self.arrivals.items():
            give(variable, int(arrival[node]))
        for lift, variable in self.gaps.items():
            one, other = network.halves(lift)
            give(variable, int(abs(arrival[one] - arrival[other])))

    def solution(self, values: Values, rest: Array | None = None) -> Solution:
        """The plan that a solver has found. Outside a window, the links are those of `rest`."""
        chosen = [arc for arc, use in self.uses.items() if values.value(use)]
        firsts = {head: node for (node, head), first in self.firsts.items() if values.value(first)}
        return Solution(self.network.to_links(chosen, rest, firsts), self.choosing.chosen(values))
