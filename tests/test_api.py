"""The public API is a promise: a line may be added here, and none taken away."""

import inspect

import pytest

import cpsched

SOLVING = "method time_limit work_limit hint seed workers progress"
STUDY = "time_limit work_limit runs seed workers executor progress"
RELEASED = {
    "Instance": "locations travel pool trucks cranes name weights origin",
    "Container": "id yard yard_time",
    "Lift": "kind planned handling containers cycle location",
    "Crane": "id location lifts available",
    "Truck": "id location available pinned retiring",
    "Weights": "delay empty gap",
    "Plan": "routes",
    "Score": "objective delay empty gap makespan",
    "Progress": "stage elapsed left objective lower_bound",
    "Result": "plan score status lower_bound method found_by runtime history notes",
    "Replan": "instance result carry_on changed at",
    "Stop": "yard yard_time",
    "Zone": "id blocks yard_cranes",
    "Dispatcher": "instance work_limit seed",
    "read_instance": "path travel trucks weights notice options",
    "read_plan": "path",
    "write_instance": "instance path",
    "write_result": "instance result path",
    "generate": "cranes lifts trucks tandem_share load_share seed",
    "check": "instance plan",
    "schedule": "instance plan",
    "solve": f"instance {SOLVING}",
    "replan": f"instance plan at trucks_out trucks_in crane_stops splits done trucks_at holding {SOLVING}",
    "simulate": "instance plan noise yard_cranes interval replan_work policies runs seed executor progress",
    "compare": f"instance methods {STUDY}",
    "fleet": f"instance trucks deadline method {STUDY}",
    "cranes": f"instance trucks single_cycle_ratio method {STUDY}",
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_parameters_remain(name):
    released = RELEASED[name].split()
    assert list(inspect.signature(getattr(cpsched, name)).parameters)[: len(released)] == released


def test_nothing_else_is_public():
    assert set(cpsched.__all__) == {*RELEASED, "InputError", "InfeasiblePlanError", "Interrupted"}
