import openpyxl
import pytest

import cpsched
from cases import EXAMPLE_PLAN, example
from cpsched import Container, Crane, Instance, Lift, Plan, Truck, Zone
from cpsched.report.briefing import Briefing
from cpsched.report.remedies import Remedy


def briefing(instance, plan):
    return Briefing(instance, cpsched.solve(instance, hint=plan, method="first-to-arrive", time_limit=0))


def fixed(cranes, routes, **more):
    """A call whose routes are pinned. Every drive takes 50 s, but those to and from Far 500 s."""
    places = ["Q", "A", "Far"]
    trucks = [Truck(name, pinned=tuple(route), available=more.pop(name, 0)) for name, route in routes.items()]
    travel = [[0, 50, 500], [50, 0, 500], [500, 500, 0]]
    call = Instance(
        locations=places,
        travel=travel,
        pool="Q",
        trucks=trucks,
        cranes=[Crane(f"K{k}", "Q", lifts) for k, lifts in enumerate(cranes)],
        **more,
    )
    return briefing(call, Plan(routes))


def lift(planned, boxes, yard="A", kind="discharge"):
    return Lift(kind, planned, 10, tuple(Container(box, yard, 100) for box in boxes))


@pytest.mark.parametrize(
    ("cranes", "routes", "more", "cause"),
    [
        ([[lift(0, "a"), lift(100, "b"), lift(200, "c")]], {"T": "abc"}, {}, "too few trucks"),
        ([[lift(0, "a"), lift(300, "b"), lift(600, "c", "Far"), lift(900, "d")]], {"T": "abcd"}, {}, "a long trip"),
        ([[lift(0, "ab")], [lift(300, "c")]], {"T": "ac", "U": "b"}, {"U": 400}, "a tandem partner"),
        ([[lift(0, "ab"), lift(220, "c")]], {"T": "a", "U": "bc"}, {"zones": [Zone("Z", ("A",), 1)]}, "the queue at A"),
    ],
)
def test_each_loss_has_its_cause(cranes, routes, more, cause):
    found = fixed(cranes, routes, **more)
    assert found.causes[-1] == cause
    assert f"to {cause}" in found.why(found.cranes[-1])


def test_the_worked_example():
    found = briefing(example(origin="08:00"), EXAMPLE_PLAN)
    [crane] = found.cranes
    assert found.crane_cells(crane)[:4] == ["QC1", "08:03:30", "08:08:00", "4 min 30 s"]
    three = cpsched.solve(example(trucks=3)).score
    assert (
        found.help_for(crane)
        == f"With 2 more trucks it ends 1 min 20 s late, and the objective falls by {1 - three.objective / 123:.0%}."
    )


def test_the_advice_is_the_greatest_saving_that_helps_the_crane():
    found = briefing(example(), EXAMPLE_PLAN)
    found.remedies = [Remedy("X", 0.04, {"QC1": 0}), Remedy("Y", 0.38, {"QC1": 50}), Remedy("Z", 0.5, {"QC1": 300})]
    assert found.help_for(found.cranes[0]) == "With Y it ends 50 s late, and the objective falls by 38%."


def test_the_advice_says_so_when_no_remedy_helps_the_crane():
    found = briefing(example(), EXAMPLE_PLAN)
    found.remedies = [Remedy("Z", 0.5, {"QC1": 300})]
    assert found.help_for(found.cranes[0]) == "With Z the objective falls by 50%, but QC1 ends no sooner."


def test_each_driver_has_a_page(tmp_path):
    call = example(origin="08:00")
    cpsched.write_result(call, briefing(call, EXAMPLE_PLAN).result, tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Drivers"]
    rows = list(sheet.values)
    assert [rows[k][0] for k in (0, *(gap.id for gap in sheet.row_breaks.brk))] == ["Truck T1", "Truck T2"]
    assert rows[3] == ("1", "08:00:00", "C1", "QC1", "A", "QC1, 1", "08:00:30", "30 s", "T2")
