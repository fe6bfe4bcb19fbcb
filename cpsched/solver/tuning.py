"""What a researcher may set on the genetic algorithm and on CP-SAT, as NAME=VALUE."""

from collections.abc import Sequence
from typing import NamedTuple

from cpsched.errors import InputError, listed, quote, require, suggest

BUDGETED = ("max_time_in_seconds", "max_deterministic_time", "num_workers", "num_search_workers", "random_seed")
UNSAFE = (  # they would void a proof, end the process or write into the output
    "absolute_gap_limit",
    "relative_gap_limit",
    "fix_variables_to_their_hinted_value",
    "repair_hint",
    "catch_sigint_signal",
    "log_search_progress",
)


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
    if name in BUDGETED + UNSAFE:
        why = "the study's own options set it" if name in BUDGETED else "the results could not be trusted"
        raise InputError(f"CP-SAT's parameter {quote(name)} cannot be set: {why}")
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
