import io

import openpyxl
import pytest

import cpsched
from cases import CHANGES, EXAMPLE_PLAN, example, with_planned
from cpsched import Container, Crane, Instance, Lift, Plan, Result, Truck, Zone
from cpsched.engine.schedule import utilisation
from cpsched.files.sheets.writing import Page, Table, workbook_bytes
from cpsched.report.briefing import Briefing, Remedy
from cpsched.tasks.planning import Wanted, explain
from cpsched.tasks.watching import Watcher

QUICK = {"work_limit": 0.2, "workers": 1}


def explained(instance, result):
    return explain(Briefing(instance, result), Wanted(), Watcher())


def briefing(instance, plan):
    return explained(instance, cpsched.solve(instance, hint=plan, method="first-to-arrive", time_limit=0))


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
        ([[lift(0, "a"), lift(100, "b"), lift(200, "c")]], {"T": "abc"}, {}, "busy trucks"),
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
    gain = f"the plan is {1 - three.objective / 123:.0%} better overall"
    assert found.help_for(crane) == f"With 2 more trucks it ends 1 min 20 s late, and {gain}."


def test_the_advice_is_the_greatest_saving_that_helps_the_crane():
    found = briefing(example(), EXAMPLE_PLAN)
    found.remedies = [
        Remedy("", 0, {"QC1": 270}, {}),
        Remedy("X", 0.04, {"QC1": 0}, {}),
        Remedy("Y", 0.38, {"QC1": 50}, {}),
        Remedy("Z", 0.5, {"QC1": 300}, {}),
    ]
    assert found.help_for(found.cranes[0]) == "With Y it ends 50 s late, and the plan is 38% better overall."


def test_the_advice_says_so_when_no_remedy_helps_the_crane():
    found = briefing(example(), EXAMPLE_PLAN)
    found.remedies = [Remedy("", 0, {"QC1": 270}, {}), Remedy("Z", 0.5, {"QC1": 300}, {})]
    assert (
        found.help_for(found.cranes[0])
        == "With Z the plan is 50% better overall, but QC1 ends no sooner than in this plan."
    )
    found.remedies[0] = found.remedies[0]._replace(saving=0.02)
    assert found.help_for(found.cranes[0]).endswith("no sooner than after an equal search without it.")


def test_too_few_trucks_needs_every_truck_busy():
    call = with_planned(cpsched.generate(cranes=2, lifts=15, trucks=40, load_share=1), -300)
    found = Briefing(call, cpsched.solve(call, **QUICK))
    assert found.trucks_used < 30
    assert {next(iter(crane.losses)) for crane in found.cranes} == {"trucks that start too far away"}
    assert "busy trucks" not in found.causes
    call = example(trucks=3, cranes=[Crane("QC1", "QC1", [lift(100 * k, box) for k, box in enumerate("abc", 1)])])
    one_truck = Result(Plan({"T1": "abc"}), cpsched.check(call, Plan({"T1": "abc"})), "feasible", None, "", "", 0)
    assert Briefing(call, one_truck).causes.tolist() == ["", "other causes", "other causes"]


def test_a_weak_plan_is_called_that_and_gets_no_credit_for_more_trucks():
    call = cpsched.generate(cranes=2, lifts=15, trucks=8)
    weak, strong = (explained(call, cpsched.solve(call, **QUICK | {"method": m})) for m in ("first-to-arrive", "auto"))
    assert (weak.weakness().startswith("This plan is weak"), strong.weakness()) == (True, None)
    assert weak.help_for(weak.late_cranes[0]).startswith("With a better plan for the same fleet it ends")
    more = cpsched.solve(call.replace(trucks=10), **QUICK).score.objective
    assert weak.remedies[1].saving == pytest.approx(1 - more / strong.result.score.objective, abs=0.1)


def test_a_zone_is_blamed_only_if_the_plan_does_better_without_its_queue():
    work, zones = [[lift(200 + 20 * k, f"{k}") for k in range(10)]], [Zone("Z", ("A",), 1)]
    spare = fixed(work, {f"T{k}": f"{k}" for k in range(10)}, zones=zones)
    assert (spare.zones[0].longest_wait, spare.bottleneck()) == (720, None)
    work = [[lift(200 + 20 * k, f"{k}", kind="load") for k in range(10)]]
    assert "100% less delay" in fixed(work, {f"T{k}": f"{k}" for k in range(10)}, zones=zones).bottleneck()


@pytest.mark.parametrize("yard_cranes", [None, 1])
@pytest.mark.parametrize("change", CHANGES)
def test_no_sentence_depends_on_what_should_not_matter(change, yard_cranes):
    call = cpsched.generate(cranes=2, lifts=12, trucks=5, tandem_share=0.6, yard_cranes=yard_cranes)
    said = []
    for case in (call, CHANGES[change](call)):
        found = explained(case, cpsched.solve(case, method="nearest-in-time"))
        jobs = cpsched.schedule(case, found.result.plan)
        texts = [found.saving, found.bottleneck(), found.is_weak, found.trucks_used, found.remedies[1].what]
        texts += [(c.late, c.moves_per_hour, c.losses) for c in found.cranes] + [zone.cells() for zone in found.zones]
        said.append(repr([*texts, utilisation(case.trucks[:5], jobs)]).replace("~", ""))
    assert said[0] == said[1]


def test_a_workbook_for_very_many_drivers_keeps_its_page_breaks():
    book = openpyxl.load_workbook(
        io.BytesIO(workbook_bytes({}, {"Drivers": [Page("T", "", [Table("", ["Job"], [["1"]])])] * 1030}))
    )
    assert [len(sheet.row_breaks.brk) + 1 for sheet in book] == [1024, 6]


def test_each_driver_has_a_page(tmp_path):
    call = example(origin="08:00")
    cpsched.write_result(call, briefing(call, EXAMPLE_PLAN).result, tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Drivers"]
    rows = list(sheet.values)
    assert [rows[k][0] for k in (0, *(gap.id for gap in sheet.row_breaks.brk))] == ["Truck T1", "Truck T2"]
    assert rows[3] == ("1", "08:00", "C1", "QC1", "A", "QC1, 1", "08:00", "", "T2")
