"""What a researcher may set: when to stop, and as NAME=VALUE the genetic algorithm's and CP-SAT's parameters."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from cpsched.errors import InputError, listed, quote, require, suggest

Log = Callable[[str], None]  # gets each line of CP-SAT's
BUDGETED = ("max_time_in_seconds", "max_deterministic_time", "num_workers", "num_search_workers", "random_seed")
# CP-SAT has some 300 parameters. Many void a proof, end the process, overrun the limit or write into the output.
SAFE = (
    # the search
    "search_branching", "preferred_variable_order", "initial_polarity", "use_phase_saving", "random_polarity_ratio",
    "random_branches_ratio", "randomize_search", "permute_variable_randomly", "use_erwa_heuristic", "restart_period",
    "pseudo_cost_reliability_threshold", "hint_conflict_limit", "use_optimization_hints", "optimize_with_core",
    "use_objective_lb_search", "binary_search_num_conflicts", "exploit_best_solution", "exploit_objective",
    "clause_cleanup_period", "minimization_algorithm", "max_number_of_conflicts", "stop_after_first_solution",
    # presolve
    "cp_model_presolve", "cp_model_probing_level", "cp_model_use_sat_presolve", "max_presolve_iterations",
    "presolve_substitution_level", "symmetry_level", "use_sat_inprocessing", "keep_all_feasible_solutions_in_presolve",
    # the linear relaxation and its cuts
    "linearization_level", "boolean_encoding_level", "add_lp_constraints_lazily", "root_lp_iterations", "cut_level",
    "max_num_cuts", "max_cut_rounds_at_level_zero", "only_add_cuts_at_level_zero", "add_objective_cut", "add_cg_cuts",
    "add_mir_cuts", "add_zero_half_cuts", "add_clique_cuts", "add_rlt_cuts", "add_lin_max_cuts", "use_implied_bounds",
    "exploit_integer_lp_solution", "exploit_all_lp_solution",
    # propagation
    "use_precedences_in_disjunctive_constraint", "use_strong_propagation_in_disjunctive",
    "use_dynamic_precedence_in_disjunctive", "use_overload_checker_in_cumulative",
    "use_timetable_edge_finding_in_cumulative", "use_disjunctive_constraint_in_cumulative",
    "use_all_different_for_circuit", "auto_detect_greater_than_at_least_one_of",
    # the other workers
    "use_lns", "use_rins_lns", "use_lb_relax_lns", "diversify_lns_params", "use_feasibility_jump",
    "use_feasibility_pump", "num_violation_ls", "solution_pool_size", "share_objective_bounds",
    "share_level_zero_bounds", "share_binary_clauses", "shared_tree_num_workers", "max_memory_in_mb",
)  # fmt: skip


class Stopping(NamedTuple):
    """What ends a solve before its limit, beside a proof."""

    gap: float | None = None  # that is proven, as a share of the objective
    patience: float | None = None  # seconds, or units of work, with no better plan


class Tuning(NamedTuple):
    population: int | None = None  # by default 100, and fewer on a huge call
    crossover: float = 0.8
    mutation: float = 0.6
    cp_sat: str = ""  # its parameters, as protobuf text


def read_tuning(method: str, settings: Sequence[str]) -> Tuning:
    given = {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in settings)}
    if not given:
        return Tuning()
    if method == "cp":
        return Tuning(cp_sat=" ".join(_cp_sat_parameter(*setting) for setting in given.items()))
    require(method == "ga", "the method with settings", method, "'ga' or 'cp'")
    known = Tuning._fields[:3]
    for name in given:
        require(name in known, "a setting of ga", name, f"one of {listed(known)}")
    size = given.pop("population", None)
    sound = size is None or (size.isdecimal() and len(size) < 6 and 2 <= int(size) <= 2000)
    require(sound, "the population", size, "a whole number, 2 to 2,000")
    rates = Tuning()._asdict() | {name: _rate(name, text) for name, text in given.items()}
    return Tuning(int(size) if size else None, rates["crossover"], rates["mutation"])


def _rate(name: str, text: str) -> float:
    require(text.replace(".", "", 1).isdecimal() and float(text) <= 1, f"the {name} rate", text, "0 to 1")
    return float(text)


def _cp_sat_parameter(name: str, value: str) -> str:
    from google.protobuf import text_format
    from ortools.sat import sat_parameters_pb2
    from ortools.sat.python import cp_model

    parameters = sat_parameters_pb2.SatParameters()
    known = list(parameters.DESCRIPTOR.fields_by_name)
    if name not in known:
        raise InputError(f"CP-SAT has no parameter {quote(name)}; {suggest(name, known)}")
    if name in BUDGETED:
        raise InputError(f"CP-SAT's parameter {quote(name)} cannot be set: the study's own options set it")
    if name not in SAFE:
        raise InputError(
            f"CP-SAT's parameter {quote(name)} cannot be set: it is not known to be safe, so the results could not be "
            f"trusted; use one of {', '.join(sorted(SAFE))}"
        )
    text = f"{name}: {value}"
    try:
        text_format.Parse(text, parameters)
    except text_format.ParseError:
        parameters.Clear()
    require(len(parameters.ListFields()) == 1, f"CP-SAT's parameter {name}", value, "one value of its type")
    solver = cp_model.CpSolver()
    solver.parameters.merge_text_format(f"{text} num_workers: 1 catch_sigint_signal: false")
    if solver.solve(cp_model.CpModel()) == cp_model.MODEL_INVALID:
        raise InputError(f"CP-SAT refuses {quote(f'{name}={value}')}: {solver.solution_info()}")
    return text
