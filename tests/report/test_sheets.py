"""The sheets that are printed for the foreman, the yard cranes and the drivers."""

import re
from dataclasses import replace

import pytest

import cpsched
from cases import DAY
from cpsched.files.reading import read_source
from cpsched.report.briefing import Briefing
from cpsched.report.lists import dispatch_list
from cpsched.report.sheets.printing import printed_sheets
from cpsched.report.writing import write_sheets


@pytest.fixture(scope="module")
def briefing():
    day = read_source(DAY / "work.csv", None, {"profile": DAY / "profile.toml"})
    return Briefing(day.instance, cpsched.solve(day.instance, method="search", work_limit=0.1), roster=day.roster)


@pytest.fixture(scope="module")
def jobs(briefing):
    return cpsched.schedule(briefing.instance, briefing.result.plan)


@pytest.fixture(scope="module")
def sheets(briefing, jobs):
    return printed_sheets(briefing, jobs)


def rows(pages):
    return [dict(zip(own.headings, row, strict=True)) for page in pages for own in page.tables for row in own.rows]


def test_the_foreman_has_a_page_for_each_shift(sheets):
    early, late = sheets["Foreman"]
    assert (early.title, late.title) == ("Shift 06:00 to 14:00", "Shift 14:00 to 22:00")
    _, by_crane, breaks, blocks, _ = late.tables
    assert by_crane.headings[:3] == ["Crane", "14:00", "15:00"]
    assert [row[0] for row in by_crane.rows] == ["QC1", "QC2", "QC3", "All"]
    assert 0 < int(by_crane.rows[-1][1]) <= 12
    assert breaks.rows[0] == ["15:00 to 15:30 at CHARGER: TT10, TT12"]
    assert len(blocks.rows) == 5


def test_each_job_is_on_one_drivers_sheet_with_its_number_slot_and_cell(briefing, sheets):
    listed = [row for row in rows(sheets["Drivers"]) if not row["Container"].startswith(("Break", "End of"))]
    boxes = [(box.unit or box.id, box.slot, box.stow) for box in briefing.instance.containers]
    assert sorted((row["Container"], row["Slot"], row["Cell"]) for row in listed) == sorted(boxes)
    assert all(re.fullmatch(r"\d\d:\d\d", row["Set off"]) for row in listed)


def test_a_truck_with_two_shifts_has_a_sheet_for_each(sheets):
    early, late = (page for page in sheets["Drivers"] if page.title == "Truck TT01")
    assert max(row["Set off"] for row in rows([early])) <= "14:00" <= min(row["Set off"] for row in rows([late]))


def test_paper_and_list_agree_and_each_driver_ends_at_the_pool(briefing, sheets, jobs):
    listed = dispatch_list(briefing, jobs)
    for truck, own in listed.groupby("truck"):
        printed = rows(page for page in sheets["Drivers"] if page.title == f"Truck {truck}")
        assert [(row["Job"], row["To"]) for row in printed[:-1]] == list(
            zip(map(str, own["job"]), own["to"], strict=True)
        )
    assert {tuple(page.tables[0].rows[-1][2:5:2]) for page in sheets["Drivers"]} == {("End of the shift", "POOL")}


def test_a_truck_with_no_work_in_its_second_shift_goes_home_once():
    handover = cpsched.Break(5000, 5000, "POOL")
    call = cpsched.generate(cranes=1, lifts=3, trucks=2)
    call = call.replace(trucks=[cpsched.Truck(own.id, breaks=(handover,), until=20_000) for own in call.trucks])
    short = Briefing(call, cpsched.solve(call, method="first-to-arrive"))
    pages = printed_sheets(short, short.jobs)["Drivers"]
    assert [[row["Container"] for row in rows([page])].count("End of the shift") for page in pages] == [1, 1]


def test_each_yard_crane_has_its_moves_in_order(sheets, jobs):
    moves = rows(page for page in sheets["Yard cranes"] if page.title == "Yard crane of A1")
    assert len(moves) == ((jobs["from"] == "A1") | (jobs["to"] == "A1")).sum()
    assert [move["Time"] for move in moves] == sorted(move["Time"] for move in moves)


def test_each_sheet_prints_on_one_page_and_the_foremans_apart(briefing, sheets, browser, tmp_path):
    write_sheets(
        replace(briefing, caution="Out of date: the day has changed since this plan was made."),
        tmp_path / "sheets.html",
    )
    page = browser.new_page()
    page.goto((tmp_path / "sheets.html").as_uri())
    printed = page.pdf(prefer_css_page_size=True)
    assert len(re.findall(rb"/Type\s*/Page\b", printed)) == sum(map(len, sheets.values()))
    for others in "Drivers", "Yard cranes":
        page.get_by_label(others).uncheck()
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 2
