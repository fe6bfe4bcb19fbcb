"""The CP-SAT model of a whole instance, open to constraints of one's own."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any, TypeVar

import numpy as np
from joblib import cpu_count
from ortools.sat.python import cp_model

from cpsched.engine.checking import check, time_given_plan
from cpsched.engine.choices import alike, as_picked, picks_of, plan_of, with_choices, with_picks
from cpsched.engine.problem import NONE, container_ids, container_numbers
from cpsched.errors import InputError, Interrupted, quote, require, suggest
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan, Result
from cpsched.solver.cp.cp_sat import new_solver
from cpsched.solver.methods import check_model_size
from cpsched.solver.options import Hint, Options
from cpsched.solver.run import Background, Run, Stopwatch, watch
from cpsched.solver.solving import HINT_SHARE, Listener, follow, solve
from cpsched.solver.warmup import for_solving, warm_up
from cpsched_encodings.choosing import Values
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.containers import ContainerVariables
from cpsched_encodings.windows import whole_network

Key = TypeVar("Key")
CHECKING_A_HINT = 20.0  # seconds at most, even beyond the time limit


class _OnDemand(Mapping[Key, cp_model.IntVar]):
    def __init__(self, keys: Callable[[], Iterator[Key]], make: Callable[[Key], cp_model.IntVar]) -> None:
        self._keys, self._make, self._made = keys, make, dict[Key, cp_model.IntVar]()

    def __getitem__(self, key: Key) -> cp_model.IntVar:
        if key not in self._made:
            self._made[key] = self._make(key)
        return self._made[key]

    def __iter__(self) -> Iterator[Key]:
        return self._keys()

    def __len__(self) -> int:
        return sum(1 for _ in self)


class CpModel:
    """The CP-SAT model of a whole instance, to which you can add constraints. It admits every plan.

    Times are seconds on the instance's clock. A container keeps its variables, whichever place it takes. No truck is
    ever held back, so a constraint on times can be met only through the routes and the choices.

    Args:
        instance: A call or a day of up to 400 containers. Beyond about 100, CP-SAT seldom improves on its hint.

    Attributes:
        model: OR-Tools' own `CpModel`. Add variables and constraints to it, and leave its objective as it is.
        start: By container id, when its lift starts.
        arrival: By container id, when its truck is at the crane.
        gap: By container id, the time between the two trucks of its lift. It is 0 for a single lift.
        follows: By two container ids, whether one truck takes the second right after the first. A break may come
            between them.

    Raises:
        InputError: The instance is too large, or has no lifts.
    """

    def __init__(self, instance: Instance) -> None:
        check_model_size(instance.container_count)
        require(instance.container_count > 0, "the number of containers", 0, "a call that has work")
        self._instance, self._numbers = instance, container_numbers(instance)
        self._problem, self._choices = with_choices(instance)
        self._circuit = Circuit(whole_network(self._problem, None, self._choices))
        self._variables = own = ContainerVariables(self._circuit, alike(instance, self._problem))
        self.model: cp_model.CpModel = self._circuit.model
        self.model.proto.objective.scaling_factor = self._problem.unit
        self._objective = str(self.model.proto.objective)
        self.start, self.arrival, self.gap = map(self._by_id, (own.start, own.arrival, own.gap))
        self.follows: Mapping[tuple[str, str], cp_model.IntVar] = _OnDemand(
            partial(permutations, self._numbers, 2), lambda pair: own.follows(*map(self._number, pair))
        )

    def _by_id(self, variable: Callable[[int], cp_model.IntVar]) -> Mapping[str, cp_model.IntVar]:
        return _OnDemand(self._numbers.__iter__, lambda name: variable(self._number(name)))

    def _number(self, name: str) -> int:
        if name not in self._numbers:
            raise KeyError(f"there is no container {quote(name)}; {suggest(str(name), self._numbers)}")
        return self._numbers[name]

    def solve(
        self,
        *,
        time_limit: float = 30.0,
        work_limit: float | None = None,
        hint: Hint = None,
        seed: int = 0,
        workers: int | None = None,
        progress: Listener | None = None,
    ) -> Result:
        """Solve the model as it is now. You can add more to it afterwards, and solve it again.

        Args:
            time_limit: In seconds. Checking a hint may take longer.
            work_limit: As for `solve`.
            hint: As for `solve`, and by default the heuristic's plan. If it breaks a constraint, it only guides.
            seed: Of the random numbers.
            workers: Threads. By default one for each core.
            progress: As for `solve`.

        Returns:
            A plan that meets every constraint. Its `status` and `lower_bound` hold for the model with the constraints.

        Raises:
            InputError: No plan meets the constraints, or the model or an option is wrong.
            TimeoutError: The time ended before any such plan was found.
            Interrupted: Ctrl-C. Its `partial` is the best result so far.
        """
        options = Options.of("cp", time_limit, work_limit, hint, seed, workers)
        if str(self.model.proto.objective) != self._objective:
            raise InputError(
                "the model's objective has been changed; use the instance's weights, or a solver of your own"
            )
        warm_up(for_solving(self._instance, options))
        clock, rng = Stopwatch(repeatable=work_limit is not None), np.random.default_rng(seed)
        run = Run(self._problem, clock, options.budget, workers or cpu_count(), rng, choices=self._choices)
        search = _Search(self, run)
        work = Background(partial(search.run_from, self._first_plan(options, run)))
        try:
            follow(run, work, progress or (lambda _: None))
        except KeyboardInterrupt:
            if search.best is None:
                raise
            raise Interrupted(search.result()) from None
        return search.result()

    def _first_plan(self, options: Options, run: Run) -> Plan | None:
        if isinstance(hint := options.first_plan, Plan) or hint == "none":
            return hint if isinstance(hint, Plan) else None
        method = hint if isinstance(hint, str) else hint.call
        share = HINT_SHARE * options.budget
        run.charge(share)
        limit: dict[str, Any] = {"time_limit" if options.work_limit is None else "work_limit": share}
        return solve(self._instance, method=method, seed=options.seed, workers=options.workers, **limit).plan

    def plan(self, solver: Values) -> Plan:
        """The plan in a solution of `model`, for when you run CP-SAT yourself.

        Args:
            solver: A `CpSolver` that has found a solution, or a solution callback.

        Raises:
            RuntimeError: It has no solution.
        """
        if not len(solver.response_proto.solution):
            raise RuntimeError("the solver has found no solution")
        links, picks = self._circuit.solution(solver)
        choices = with_picks(self._choices, picks) if self._choices and picks is not None else None
        problem = as_picked(self._problem, choices) if choices else self._problem
        ids, places = container_ids(self._instance), self._variables.places(solver)
        return _with_places(
            plan_of(self._instance, problem, choices, links), {ids[box]: ids[place] for box, place in places.items()}
        )

    def _decisions(self, plan: Plan) -> Iterator[tuple[cp_model.IntVar, int]]:
        """The values that make a plan. All other variables of ours follow from them."""
        used = self._circuit.network.used_arcs(time_given_plan(self._instance, plan).links)
        picks = self._choices and picks_of(self._instance, self._choices, plan)
        for arc, use in self._circuit.uses.items():
            ends = (arc.tail, arc.leaves), (arc.head, arc.fetches)
            fits = picks is None or all(option == NONE or picks[node] == option for node, option in ends)
            yield use, used[arc.tail, arc.head] * fits
        ids = container_ids(self._instance)
        for (box, place), takes in self._variables.takes.items():
            yield takes, plan.places.get(ids[box], ids[box]) == ids[place]


def _with_places(plan: Plan, places: Mapping[str, str]) -> Plan:
    """Loads with the same trip are one to the circuit. Give those in `places` the ones that are named there."""
    taker = {place: box for box, place in places.items()}
    renamed = {box: taker[plan.places.get(box, box)] for box in places}
    routes = {truck: [renamed.get(box, box) for box in route] for truck, route in plan.routes.items()}
    moved = {box: place for box, place in {**plan.places, **places}.items() if box != place}
    return replace(plan, routes=routes, places=moved)


class _Search(cp_model.CpSolverSolutionCallback):
    """Only CP-SAT offers plans here, so each meets the constraints."""

    def __init__(self, own: CpModel, run: Run) -> None:
        super().__init__()
        self.own, self.run = own, run
        self.model = own.model.clone()  # hints are ours, and the model is the user's
        self.best: tuple[int, Plan, str] | None = None  # with its cost, and the stage that found it

    def on_solution_callback(self) -> None:
        self._offer(self, "cp")

    def _offer(self, values: Values, stage: str) -> None:
        cost = self.run.part(stage).offer(self.own._circuit.solution(values)).cost
        if self.best is None or cost < self.best[0]:
            self.best = cost, self.own.plan(values), stage

    def run_from(self, hint: Plan | None) -> None:
        if fault := self.model.validate():
            raise InputError(f"CP-SAT refuses the model: {fault[:200]}")
        if hint is not None:
            self._start_from(hint)
        run = self.run.part("cp")
        solver = new_solver(run, run.left)
        status = watch(run, partial(solver.solve, self.model, self), solver.stop_search)
        if status == cp_model.INFEASIBLE:
            raise InputError("the model is infeasible: no plan meets all the constraints that were added to it")
        if self.best is None:
            raise TimeoutError(
                "CP-SAT found no plan that meets the constraints in time; give it longer, or a hint that does"
            )
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) and math.isfinite(bound := solver.best_objective_bound):
            run.prove(self.best[0] if status == cp_model.OPTIMAL else bound / run.problem.unit)

    def _start_from(self, hint: Plan) -> None:
        """CP-SAT completes the hint if it meets the constraints. Only then is it a plan, and else just a guide."""
        self._hint(list(self.own._decisions(hint)))
        checking = replace(self.run, deadline=self.run.clock.now() + CHECKING_A_HINT, workers=1).part("hint")
        solver = new_solver(checking, CHECKING_A_HINT)
        solver.parameters.fix_variables_to_their_hinted_value = solver.parameters.stop_after_first_solution = True
        if watch(checking, partial(solver.solve, self.model), solver.stop_search) in (
            cp_model.OPTIMAL,
            cp_model.FEASIBLE,
        ):
            self._offer(solver, "hint")
            variables = map(self.model.get_int_var_from_proto_index, range(len(self.model.proto.variables)))
            self._hint([(variable, solver.value(variable)) for variable in variables])
        else:
            self.run.note("The hint was not found to meet the constraints, so it only guided the search.")

    def _hint(self, values: list[tuple[cp_model.IntVar, int]]) -> None:
        self.model.clear_hints()
        self.model.proto.solution_hint.vars.extend([variable.index for variable, _ in values])
        self.model.proto.solution_hint.values.extend([int(value) for _, value in values])

    def result(self) -> Result:
        assert self.best
        (cost, plan, stage), run = self.best, self.run
        bound = cost if run.proven else run.incumbent.bound
        return Result(
            plan=plan,
            score=check(self.own._instance, plan),
            status="optimal" if run.proven else "feasible",
            lower_bound=None if bound is None else run.problem.objective(bound),
            method="cp",
            found_by=stage,
            runtime=run.clock.elapsed(),
            history=tuple(run.incumbent.history),
            notes=tuple(run.incumbent.notes),
            models=("whole model",),
        )
