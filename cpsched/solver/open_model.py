"""The CP-SAT model of a whole instance, open to constraints of one's own."""

from dataclasses import replace

from ortools.sat.python.cp_model import IntVar
from ortools.sat.python.cp_model_helper import FlatFloatExpr

from cpsched.engine.choices import as_picked, plan_of, with_picks
from cpsched.errors import InputError, require
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan, Result
from cpsched.solver.functions import Rules, find_rules
from cpsched.solver.methods import MODEL_CONTAINERS, check_model_size
from cpsched.solver.options import Hint, Options
from cpsched.solver.own_rules import apply_rule
from cpsched.solver.solving import Listener, solve_with
from cpsched.solver.tuning import Log, Stopping
from cpsched_encodings.choosing import Values
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.rules.binding import Facts
from cpsched_encodings.rules.recording import Fact, Record
from cpsched_encodings.rules.recording import RuleModel as RuleModel
from cpsched_encodings.rules.rulebook import Rulebook
from cpsched_encodings.windows import whole_network


class _WithCircuit(Record):
    """A record on the model of the whole instance, to which each fact is tied when it is first asked for."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.circuit = Circuit(whole_network(self.problem, None, self.choices))
        self.model, self.facts = self.circuit.model, Facts(self.circuit, self.choices)
        self.model.clear_objective()
        self.add_to_objective(FlatFloatExpr(self.problem.unit * self.circuit.cost))
        self.authors = [(len(self.model.proto.constraints), self.authors[0][1])]
        self.inner = set(range(len(self.model.proto.variables)))  # the circuit's own variables

    def new_variable(self, fact: Fact) -> IntVar:
        variable = super().new_variable(fact)
        with self.written_by(None):
            self.facts.tie(variable, fact)
        self.inner.update(range(variable.index + 1, len(self.model.proto.variables)))
        return variable


class CpModel(RuleModel):
    """A `RuleModel` that you write on directly. Up to 400 containers, its `model` also holds the whole call.

    Args:
        instance: A call or a day.
        rules: To begin with, as for `solve`.

    Raises:
        InputError: The instance has no lifts, or a rule has failed.
    """

    def __init__(self, instance: Instance, *, rules: Rules = ()) -> None:
        require(instance.container_count > 0, "the number of containers", 0, "a call that has work")
        super().__init__(_WithCircuit(instance) if instance.container_count <= MODEL_CONTAINERS else Record(instance))
        for rule in find_rules(rules):
            with self._record.written_by(rule.name):
                apply_rule(rule, self)

    def solve(
        self,
        *,
        time_limit: float = 30.0,
        work_limit: float | None = None,
        hint: Hint = None,
        seed: int = 0,
        workers: int | None = None,
        stop_at_gap: float | None = None,
        patience: float | None = None,
        log: Log | None = None,
        progress: Listener | None = None,
    ) -> Result:
        """Solve the model as it is now, by the method "cp". You can add more to it afterwards, and solve it again.

        Args:
            time_limit: In seconds.
            work_limit: As for `solve`.
            hint: As for `solve`, and by default the heuristic's plan. If it breaks a constraint, it is mended.
            seed: Of the random numbers.
            workers: Threads. By default one for each core.
            stop_at_gap: As for `solve`.
            patience: As for `solve`.
            log: As for `solve`.
            progress: As for `solve`.

        Returns:
            A plan that meets every constraint. Its `status` and `lower_bound` hold for the model with the constraints.

        Raises:
            InputError: The model or an option is wrong.
            NoPlanError: No plan was found that meets the constraints.
            Interrupted: Ctrl-C. Its `partial` is the best result so far.
        """
        options = Options.of("cp", time_limit, work_limit, hint, seed, workers)
        options = replace(options, stopping=Stopping(stop_at_gap, patience), log=log)
        rulebook = Rulebook(self._record)
        if isinstance(self._record, _WithCircuit):
            used = zip(rulebook.indices, rulebook.domains, strict=True)
            if any(index in self._record.inner and domain[0] < domain[-1] for index, domain in used):
                raise InputError(
                    "a constraint is on a variable that no mapping gives; only your own solver can keep it"
                )
        return solve_with(self.instance, options, progress, rulebook=rulebook)

    def plan(self, solver: Values) -> Plan:
        """The plan in a solution of `model`, for when you run CP-SAT yourself.

        Args:
            solver: A `CpSolver` that has found a solution, or a solution callback.

        Raises:
            InputError: The call has over 400 containers, so `model` does not hold it.
            RuntimeError: The solver has no solution.
        """
        check_model_size(self.instance.container_count)
        record = self._record
        assert isinstance(record, _WithCircuit)
        if not len(solver.response_proto.solution):
            raise RuntimeError("the solver has found no solution")
        links, picks = record.circuit.solution(solver)
        choices = with_picks(record.choices, picks) if record.choices and picks is not None else None
        return plan_of(self.instance, as_picked(record.problem, choices) if choices else record.problem, choices, links)
