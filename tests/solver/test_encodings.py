import pytest
from ortools.linear_solver.python import model_builder
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

import reference
from cases import awkward, little
from cpsched.engine.drafting.dispatching import NEAREST_IN_TIME, Rule, dispatch_all
from cpsched.engine.evaluator import evaluate
from cpsched.engine.flattening import flatten
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.export import FORMATS
from cpsched_encodings.windows import whole_network, window_network


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_a_hint_is_complete_and_feasible(seed, whole):
    problem = flatten(awkward(seed, 14, 5, pins=bool(seed % 2)))
    links = dispatch_all(problem, Rule(NEAREST_IN_TIME)).links
    timing = evaluate(problem, links)
    network = whole_network(problem, timing.cost) if whole else window_network(problem, links, timing, 2, 4)
    circuit = Circuit(network, None if whole else timing.arrival)
    circuit.hint(links, timing)
    assert sorted(circuit.model.proto.solution_hint.vars) == list(range(len(circuit.model.proto.variables)))
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert solver.solve(circuit.model) == cp_model.OPTIMAL
    assert evaluate(problem, circuit.solution(solver, links).links).cost == timing.cost
    assert not whole or solver.objective_value == timing.cost


@little(8)
def test_an_exported_milp_solves_to_the_optimum(instance):
    model = model_builder.Model()
    assert model.import_from_mps_string(FORMATS[".mps"](flatten(instance), None).decode())
    solver = model_builder.Solver("scip")
    assert solver.solve(model) == model_builder.SolveStatus.OPTIMAL
    assert solver.objective_value == pytest.approx(reference.optimum(instance), abs=0.01)


@little(8)
def test_an_exported_cp_model_solves_to_the_optimum(instance):
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    model.proto.parse_text_format(FORMATS[".pbtxt"](flatten(instance), None).decode())
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == pytest.approx(reference.optimum(instance))
    binary = cp_model_pb2.CpModelProto.FromString(FORMATS[".pb"](flatten(instance), None))
    assert len(binary.constraints) == len(model.proto.constraints)
