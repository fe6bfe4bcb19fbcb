"""The models of a whole instance as files for other solvers. No arc is pruned, and the objective is the instance's."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ortools.linear_solver import linear_solver_pb2, pywraplp

from cpsched.engine.choices import Choices
from cpsched.engine.problem import Problem, from_its_beginning
from cpsched.errors import NO_CHOICES, NO_DAYS, NO_WAITS, NO_ZONES, InputError
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.milp import Milp
from cpsched_encodings.network import Network
from cpsched_encodings.windows import whole_network


def exported_network(problem: Problem, choices: Choices | None) -> Network:
    if problem.containers == 0:
        raise InputError("the instance has no lifts, so there is no model to write")
    return whole_network(from_its_beginning(problem), None, choices)


def _milp(write: Callable[[object], str], problem: Problem, choices: Choices | None) -> bytes:
    if problem.yard_cranes or choices:
        raise InputError(NO_ZONES if problem.yard_cranes else NO_CHOICES)
    if not problem.is_plain:
        raise InputError(NO_DAYS if problem.day else NO_WAITS)
    model = linear_solver_pb2.MPModelProto()
    Milp(exported_network(problem, None)).solver.ExportModelToProto(model)
    return write(model).encode()


def _cp_sat(extension: str, problem: Problem, choices: Choices | None) -> bytes:
    model = Circuit(exported_network(problem, choices)).model
    model.proto.objective.scaling_factor = problem.unit
    with tempfile.TemporaryDirectory() as folder:  # OR-Tools writes only to a file, whose name sets the format
        path = Path(folder, f"model{extension}")
        model.export_to_file(str(path))
        return path.read_bytes()


FORMATS: dict[str, Callable[[Problem, Choices | None], bytes]] = {
    ".lp": partial(_milp, pywraplp.ExportModelAsLpFormat),
    ".mps": partial(_milp, pywraplp.ExportModelAsMpsFormat),
    ".pb": partial(_cp_sat, ".pb"),
    ".pbtxt": partial(_cp_sat, ".pbtxt"),
}
