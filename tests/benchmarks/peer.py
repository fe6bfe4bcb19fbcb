"""PyJobShop beside `cp` and the default: python tests/benchmarks/peer.py [SECONDS [INSTANCE...]]

It needs `pip install ".[peer]"`. PyJobShop has no cost for the gap between two trucks, so that weight is 0 for all.
It runs once as it comes, and once from the heuristic's plan with little presolve, and the better counts. Its clock
starts only when its model is built, and ours start before that.
"""

import sys
from itertools import pairwise, permutations
from pathlib import Path

from joblib import cpu_count
from msgspec.structs import replace
from pyjobshop import Model, ScheduledTask, Solution
from pyjobshop.solvers.ortools import CPModel

import cpsched
from cpsched.engine.checking import time_plan
from cpsched.engine.flattening import flatten

BENCH = Path(__file__).parents[2] / "instances" / "bench"
CALLS = ["tiny-12", "tiny-18", "tiny-20", "pairs-40-t4", "pairs-40-t8", "pairs-40-t11", "pairs-200-t14"]
# Or else presolve takes most of its time. With none at all, CP-SAT 9.15 crashes on this model.
QUICK_START = {"max_presolve_iterations": 1, "cp_model_probing_level": 0, "symmetry_level": 0}
MOST_SETUPS = 2_000_000  # it has a literal for each, and needs about 2 kB for that


class JobShop:
    """Cranes and trucks are machines. A lift is a job with a due date, and a container's trip is a task for any truck.

    A trip is tied to the start of its lift, and the empty drive before it is a setup time. Each truck has a task
    of no length at either end, for the drives from and to the pool. Tasks are in the order: lifts, trips, ends.
    """

    def __init__(self, call, horizon):
        self.call, self.problem, self.horizon, self.model = call, flatten(call), horizon, Model()
        self.trucks = [self.model.add_machine() for _ in call.trucks]
        self.modes = {}  # by task and machine
        lifts = self.add_lifts()
        self.add_drives(self.add_trips(lifts))
        rates = self.problem.rates
        self.model.set_objective(weight_total_tardiness=int(rates.delay), weight_total_setup_time=int(rates.empty))

    def add_task(self, machines, seconds, **limits):
        task = self.model.add_task(**limits)
        for machine in machines:
            self.modes[len(self.model.tasks) - 1, machine] = len(self.model.modes)
            self.model.add_mode(task, self.model.resources[machine], int(seconds))
        return task

    def add_lifts(self):
        tasks = []
        for first, end in self.problem.cranes.tolist():
            self.model.add_machine()
            for planned, earliest, cycle in self.problem.lifts[["planned", "earliest", "cycle"]][first:end].tolist():
                job = self.model.add_job(due_date=planned + cycle)
                crane = [len(self.model.resources) - 1]
                tasks.append(self.add_task(crane, cycle, job=job, earliest_start=earliest, latest_start=self.horizon))
            for earlier, later in pairwise(tasks[first:end]):
                self.model.add_end_before_start(earlier, later)
        return tasks

    def add_trips(self, lifts):
        trips = []
        for node in self.problem.nodes[: self.problem.containers]:
            trip = self.add_task(range(len(self.trucks)), node["lead"] + node["tail"], latest_end=self.horizon)
            self.model.add_start_at_start(trip, lifts[node["lift"]], int(node["lead"]))
            trips.append((trip, node))
        return trips

    def add_drives(self, trips):
        travel = self.problem.travel
        for number, (truck, own) in enumerate(zip(self.trucks, self.problem.nodes[len(trips) :], strict=True)):
            begins, ends = (
                self.add_task([number], 0, earliest_start=time, latest_start=time) for time in self.ends_of(number)
            )
            for trip, node in trips:
                self.model.add_setup_time(truck, begins, trip, int(travel[own["drop"], node["pickup"]]))
                self.model.add_setup_time(truck, trip, begins, self.horizon)  # no trip before the truck is there
                self.model.add_setup_time(truck, trip, ends, int(travel[node["drop"], own["pickup"]]))
            for (one, its), (other, next_node) in permutations(trips, 2):
                self.model.add_setup_time(truck, one, other, int(travel[its["drop"], next_node["pickup"]]))

    def ends_of(self, truck):
        return self.call.trucks[truck].available, self.horizon + int(self.problem.travel.max())

    def solution(self, plan):
        problem, start = self.problem, time_plan(self.call, plan).timing.start.tolist()
        carrier = {box: k for k, truck in enumerate(self.call.trucks) for box in plan.routes[truck.id]}
        spans = [
            (len(self.trucks) + crane, start[lift], start[lift] + cycle)
            for lift, (crane, cycle) in enumerate(problem.lifts[["crane", "cycle"]].tolist())
        ]
        for box, (lift, lead, tail) in zip(
            self.call.containers, problem.nodes[["lift", "lead", "tail"]].tolist(), strict=False
        ):
            spans.append((carrier[box.id], start[lift] - lead, start[lift] + tail))
        spans += [(truck, time, time) for truck in range(len(self.trucks)) for time in self.ends_of(truck)]
        tasks = [ScheduledTask(self.modes[k, machine], [machine], *span) for k, (machine, *span) in enumerate(spans)]
        return Solution(self.model.data(), tasks)

    def start_from(self, built, solution):
        """PyJobShop 0.0.9 hints an arc to every later task of a machine, which CP-SAT finds infeasible. Mend those."""
        built.variables.warmstart(solution)
        hint = built.model.proto.solution_hint
        values = dict(zip(hint.vars, hint.values, strict=True))
        for truck in range(len(self.trucks)):
            own = sorted((task.start, task.end, k) for k, task in enumerate(solution.tasks) if truck in task.resources)
            sequence = built.variables.sequence_vars[truck]
            route = set(pairwise([sequence.DUMMY, *(k for *_, k in own), sequence.DUMMY]))
            values |= {arc.index: pair in route for pair, arc in sequence.arcs.items() if pair[0] != pair[1]}
        built.model.clear_hints()
        for index, value in values.items():
            built.model.add_hint(built.model.get_int_var_from_proto_index(index), int(value))

    def solve(self, seconds, hint):
        """The objective of its plan by our evaluator, or None if it has found none."""
        built = CPModel(self.model.data())
        if hint:
            self.start_from(built, self.solution(hint))
        result = built.solve(time_limit=seconds, num_workers=cpu_count(), **(QUICK_START if hint else {}))
        if not (trips := result.best.tasks[len(self.problem.lifts) :][: self.problem.containers]):
            return None
        routes = {truck.id: [] for truck in self.call.trucks}
        for trip, box in sorted(zip(trips, self.call.containers, strict=True), key=lambda pair: pair[0].start):
            routes[self.call.trucks[trip.resources[0]].id].append(box.id)
        objective = cpsched.check(self.call, cpsched.Plan(routes)).objective
        assert objective <= result.objective * self.problem.unit + 1e-6, "the two models disagree"
        return objective


def main(seconds=30, *paths):
    print("instance, containers: default, cp, PyJobShop alone and with the hint; PyJobShop ÷ cp, ÷ default")
    for path in map(Path, paths or [BENCH / f"{name}.json" for name in CALLS]):
        call = cpsched.read_instance(path)
        call = call.replace(weights=replace(call.weights, gap=0))
        if call.container_count**2 * len(call.trucks) > MOST_SETUPS:
            print(f"{path.stem}, {call.container_count}: too large for PyJobShop")
            continue
        table = cpsched.compare(call, methods=["auto", "cp"], runs=1, time_limit=float(seconds))
        hint = cpsched.solve(call, method="heuristic", time_limit=1)
        shop = JobShop(call, horizon=2 * hint.score.makespan + 3600)
        found = [shop.solve(float(seconds), first) for first in (None, hint.plan)]
        (default, cp), best = table["best"], min(filter(None, found), default=float("nan"))
        print(
            f"{path.stem}, {call.container_count}: {default}, {cp}, {found}; {best / cp:.2f}, {best / default:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
