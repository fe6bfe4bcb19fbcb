"""The published mixed-integer model: a binary for each pair of containers, and big-M rows that tie times to them."""

from typing import Any

from ortools.linear_solver import pywraplp

from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched_encodings.network import Arc, Network


class Milp:
    """The model of a whole instance. Its objective is the instance's, and each M is the least that the ranges allow."""

    def __init__(self, network: Network) -> None:
        self.network, self.solver = network, pywraplp.Solver.CreateSolver("SCIP")
        self.into = network.arcs_by("head")
        self.uses = {
            arc: self.solver.IntVar(0, network.capacity(arc), f"x_{arc.name}")
            for arc in self.network.paced(network.arcs)
        }
        self.starts = {
            k: self.solver.NumVar(network.earliest[k], network.latest[k], f"start_{k}") for k in network.lifts
        }
        self.arrivals = {node: self._new_arrival(node) for node in network.containers}
        self.gaps: dict[int, Any] = {}
        self.deciders: dict[int, list[Any]] = {}
        self._add_routes()
        self._add_arrivals()
        self._add_starts()
        self._add_gaps()
        self._add_objective()

    def _new_arrival(self, node: int) -> Any:
        soonest = min(self.network.arrival_range(arc)[0] for arc in self.into[node])
        return self.solver.NumVar(soonest, self.network.latest[self.network.lift_of[node]], f"arrival_{node}")

    def _row(self, low: float, high: float, terms: list[tuple[Any, float]]) -> None:
        row = self.solver.Constraint(low, high)
        for variable, coefficient in terms:
            row.SetCoefficient(variable, coefficient)

    def _add_routes(self) -> None:
        """Each container has one predecessor and one successor. Times rise along a route, so there are no subtours."""
        for node in self.network.containers:
            self._row(1, 1, [(self.uses[arc], 1) for arc in self.network.paced(self.into[node])])
        for node, arcs in self.network.arcs_by("tail").items():
            trucks = len(self.network.sources.get(node, [node]))
            self._row(trucks, trucks, [(self.uses[arc], 1) for arc in arcs])

    def _add_arrivals(self) -> None:
        """arrival − the predecessor's start = the arc's lag, if the arc is used."""
        network, infinity = self.network, self.solver.infinity()
        for node, arrival in self.arrivals.items():
            for arc in self.network.paced(self.into[node]):
                soonest, latest = network.arrival_range(arc)
                before = self.starts.get(network.lift_of[arc.tail])
                difference = [(arrival, 1.0)] + ([] if before is None else [(before, -1.0)])
                under, over = max(latest - arrival.lb(), 0), max(arrival.ub() - soonest, 0)
                self._row(arc.lag - under, infinity, [*difference, (self.uses[arc], -under)])
                self._row(-infinity, arc.lag + over, [*difference, (self.uses[arc], over)])
            bounds = [(self.uses[arc], -network.arrival_range(arc)[0]) for arc in self.into[node]]
            self._row(0, infinity, [(arrival, 1), *bounds])

    def _add_starts(self) -> None:
        """A start equals the latest of what it waits for; a binary says which that is."""
        network = self.network
        for lift, start in self.starts.items():
            waits = [(network.earliest[lift], network.earliest[lift])]
            waits += [(self.arrivals[node], self.arrivals[node].lb()) for node in network.halves(lift)]
            if network.follows(lift):
                cycle = int(network.problem.lifts["cycle"][lift - 1])
                waits.append((self.starts[lift - 1] + cycle, network.earliest[lift - 1] + cycle))
            self.deciders[lift] = [self.solver.BoolVar(f"last_{lift}_{k}") for k in range(len(waits))]
            self.solver.Add(sum(self.deciders[lift]) == 1)
            for (time, soonest), decides in zip(waits, self.deciders[lift], strict=True):
                self.solver.Add(start >= time)
                self.solver.Add(start <= time + (start.ub() - soonest) * (1 - decides))

    def _add_gaps(self) -> None:
        for lift in self.network.lifts:
            if len(halves := self.network.halves(lift)) == 2:
                gap = self.gaps[lift] = self.solver.NumVar(0, self.network.latest[lift], f"gap_{lift}")
                self.solver.Add(gap >= self.arrivals[halves[0]] - self.arrivals[halves[1]])
                self.solver.Add(gap >= self.arrivals[halves[1]] - self.arrivals[halves[0]])

    def _add_objective(self) -> None:
        problem, objective = self.network.problem, self.solver.Objective()
        delay, empty, gap = (rate * problem.unit for rate in problem.rates[:3])
        for start in self.starts.values():
            objective.SetCoefficient(start, delay)
        for arc, use in self.uses.items():
            objective.SetCoefficient(use, empty * arc.drive)
        for variable in self.gaps.values():
            objective.SetCoefficient(variable, gap)
        objective.SetOffset(-delay * int(problem.lifts["planned"].sum()))
        objective.SetMinimization()

    def hint(self, links: Array, timing: Timing) -> None:
        """Give every variable its value in a plan."""
        network, used = self.network, self.network.used_arcs(links)
        start, arrival = timing.start.tolist(), timing.arrival.tolist()
        values = [(use, used[arc.tail, arc.head]) for arc, use in self.uses.items()]
        values += [(variable, arrival[node]) for node, variable in self.arrivals.items()]
        for lift, variable in self.starts.items():
            times = [network.earliest[lift], *(arrival[node] for node in network.halves(lift)), start[lift]]
            values.append((variable, start[lift]))
            values += [(decides, k == times.index(start[lift])) for k, decides in enumerate(self.deciders[lift])]
            if lift in self.gaps:
                values.append((self.gaps[lift], abs(times[1] - times[2])))
        self.solver.SetHint([variable for variable, _ in values], [float(value) for _, value in values])

    def chosen(self) -> list[Arc]:
        return [arc for arc, use in self.uses.items() if use.solution_value() > 0.5]
