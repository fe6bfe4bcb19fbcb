"""Results speak of vessels and drivers."""

import csv
import json

import pandas as pd
import pytest
from msgspec.structs import replace

import cpsched
from cases import EXAMPLE_PLAN, example
from cpsched import Break, InfeasiblePlanError, Plan, Result, Truck, Vessel
from cpsched.cli.screen import show_check
from cpsched.report.briefing import Briefing
from cpsched.tasks.planning import Wanted, explain
from cpsched.tasks.watching import Watcher

(CRANE,) = example().cranes
DAY = example(
    origin="08:00",
    vessels=[Vessel("AURORA", due=600)],
    cranes=[replace(CRANE, lifts=tuple(replace(lift, vessel="AURORA") for lift in CRANE.lifts))],
    trucks=[Truck("T1", until=3000), Truck("T2", breaks=(Break(300, 400, "POOL"),))],
)
PLAN = Plan(EXAMPLE_PLAN.routes, breaks={"T2": [1]})
RESULT = Result(PLAN, cpsched.check(DAY, PLAN), "feasible", None, "given", "planner", 0.0)
OVERTIME = "Overtime of 50 s in all, for 1 driver: T2 is 50 s late for the break at 08:05:00."


def test_the_screen_leads_with_the_vessel_and_names_the_overtime(capsys):
    show_check(Briefing(DAY, RESULT))
    text = " ".join(capsys.readouterr().out.split())
    assert (
        text.index("AURORA 08:10:00 08:11:30 1 min 30 s overdue")
        < text.index(OVERTIME)
        < text.index("Crane planned end")
    )


def test_a_late_vessel_gets_its_causes_and_a_remedy_that_was_tried():
    briefing = explain(Briefing(DAY, RESULT), Wanted(), Watcher())
    (vessel,) = briefing.late_vessels
    assert vessel.why().startswith("AURORA misses its departure by 1 min 30 s. QC1 ends last, and loses 8 min 00 s to")
    assert "With a better plan for the same fleet it ends on time." in briefing.help_for_vessel(vessel)


def test_a_vessel_that_its_cranes_make_late_is_not_blamed_on_trucks():
    day = DAY.replace(vessels=[Vessel("AURORA", due=100)], trucks=[Truck(name, "B") for name in "TUV"])
    day = day.replace(cranes=[replace(day.cranes[0], available=900)])
    briefing = Briefing(day, cpsched.solve(day, work_limit=0.02))
    (vessel,) = briefing.late_vessels
    assert "Even if no crane waited for a truck, it would be 15 min 50 s overdue." in vessel.why()
    assert "no truck or yard crane can help" in briefing.help_for_vessel(vessel)


def test_the_workbook_and_the_page_lead_with_the_vessel(tmp_path):
    for name in "plan.xlsx", "plan.html":
        cpsched.write_result(DAY, RESULT, tmp_path / name)
    summary = pd.read_excel(tmp_path / "plan.xlsx", "Summary", engine="calamine")
    assert summary.values[:2].tolist() == [
        ["Vessel AURORA", "ends 08:11:30, due 08:10:00: 1 min 30 s overdue"],
        ["Drivers", OVERTIME],
    ]
    page = (tmp_path / "plan.html").read_text()
    assert page.index("When each vessel ends") < page.index(OVERTIME) < page.index("When each crane ends")
    data = json.loads(page.partition('type="application/json">')[2].partition("</script>")[0])
    assert [(off["truck"], off["arrival"], off["until"]) for off in data["times_off"]] == [
        ("T1", 310, None),
        ("T2", 350, 400),
    ]
    assert cpsched.read_plan(tmp_path / "plan.xlsx") == PLAN


@pytest.mark.parametrize(
    ("edit", "breaks"), [("as it is", (1,)), ("row moved", (2,)), ("renumbered", (0,)), ("deleted", None)]
)
def test_a_break_can_be_moved_in_a_list(tmp_path, edit, breaks):
    cpsched.write_result(DAY, RESULT, path := tmp_path / "list.csv")
    head, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    assert [row[:4] for row in rows[1:]] == [
        ["T2", "1", "C2", "discharge"],
        ["T2", "2", "(break)", "break"],
        ["T2", "3", "C3", "load"],
    ]
    if edit == "renumbered":
        rows[2][1] = "0.5"
    elif edit != "as it is":
        rows = [rows[0], rows[1], rows[3], *[rows[2]] * (edit == "row moved")]
    path.write_text("\n".join(map(",".join, [head, *rows])))
    plan = cpsched.read_plan(path)
    assert (plan.routes, plan.breaks.get("T2")) == (PLAN.routes, breaks)
    if breaks is None:
        with pytest.raises(InfeasiblePlanError, match="from 08:05:00 is missing from its route"):
            cpsched.check(DAY, plan)


def test_a_boxs_labels_reach_the_list(tmp_path):
    first, last = DAY.cranes[0].lifts
    last = replace(last, containers=(replace(last.containers[0], unit="ABCU1234560", slot="B 12 3", stow="020482"),))
    day = DAY.replace(cranes=[replace(DAY.cranes[0], lifts=(first, last))])
    cpsched.write_result(day, RESULT, path := tmp_path / "list.csv")
    row = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))[-1]
    assert [row[name] for name in ("vessel", "unit", "slot", "stow")] == ["AURORA", "ABCU1234560", "B 12 3", "020482"]
