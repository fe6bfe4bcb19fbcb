"""The pages, in a real browser with the network off."""

import json

import pandas as pd
import pytest

import cpsched
from cases import EXAMPLE_FILE, ROOT, example
from cpsched.clock.showing import show_duration


@pytest.fixture
def show(browser):
    context, trouble = browser.new_context(offline=True, viewport={"width": 1300, "height": 1000}), []

    def show(path):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))
        page.goto(path.as_uri())
        return page

    yield show
    context.close()
    assert trouble == []


def plan_page(instance, folder):
    cpsched.write_result(instance, cpsched.solve(instance, work_limit=0.02), folder / "plan.html")
    return folder / "plan.html"


def hover_text(page, bar):
    box = bar.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.locator("#gantt .hovertext").text_content()


def test_the_bars_are_drawn_and_tell_the_partner(show, tmp_path):
    page = show(plan_page(example(), tmp_path))
    traces = page.locator("#gantt .trace.bars").all()
    names = page.locator("#gantt .legendtext").all_text_contents()
    counts = dict(zip(names, [trace.locator(".point").count() for trace in traces], strict=True))
    assert counts == {
        "Empty driving": 2,
        "Loaded driving": 3,
        "Yard time": 3,
        "Truck waits": 2,
        "Lift": 5,
        "Crane waits": 1,
    }
    assert "partner truck T2" in hover_text(page, traces[1].locator(".point").first)
    assert "QC1 ends 4 min 30 s late" in page.locator("#reasons").text_content()
    assert page.locator("#delay .scatterlayer .js-line").count() == 1
    assert page.locator("#charts .scatterlayer .js-line").count() >= 1


def test_a_long_call_is_shown_a_stretch_at_a_time(show, tmp_path):
    page = show(plan_page(cpsched.generate(lifts=150, trucks=7).replace(origin="2026-05-26T22:00"), tmp_path))
    assert page.locator("#gantt .trace.bars").last.locator(".point").count() > 0  # it opens where a crane waits
    page.locator("#from").fill("7200")
    assert page.locator("#shown").text_content().startswith("00:00 +1d to 01:00 +1d")
    assert 100 < page.locator("#gantt .point").count() < 1000


def test_names_stay_text(show, tmp_path):
    name = "</script><img src=x onerror=alert(1)><a href='x'>&amp;{{7*7}}"
    text = EXAMPLE_FILE.read_text()
    for old in ("example", "QC1", "C1"):
        text = text.replace(f'"{old}"', json.dumps(name))
    (tmp_path / "call.json").write_text(text)
    page = show(plan_page(cpsched.read_instance(tmp_path / "call.json"), tmp_path))
    assert page.locator("h1").text_content() == f"Truck plan: {name}"
    assert name in page.locator("#gantt .ytick").all_text_contents()
    assert name in hover_text(page, page.locator("#gantt .trace.bars").nth(2).locator(".point").first)
    assert page.locator("img, a[href=x]").count() == 0


def test_an_empty_plan_has_a_page(show, tmp_path):
    assert "No crane waits" in show(plan_page(example(cranes=[]), tmp_path)).locator("body").inner_text()


@pytest.mark.parametrize(
    ("command", "charts"), [("compare --runs 2", 2), ("fleet --trucks 2-3", 4), ("cranes", 2), ("simulate --runs 2", 6)]
)
def test_each_study_has_its_charts(show, cli, tmp_path, command, charts):
    cli(*command.split(), EXAMPLE_FILE, "--work-limit", 0.01, "--out", "study.html")
    page = show(tmp_path / "study.html")
    assert page.locator(".chart:has(.point, .js-line)").count() == charts
    assert page.locator(".alert").text_content().endswith(".")


def test_all_of_a_page_is_on_paper(show, tmp_path):
    page = show(plan_page(cpsched.generate(cranes=1, lifts=90, trucks=6), tmp_path))
    page.set_viewport_size({"width": 1920, "height": 1000})
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.set_viewport_size({"width": 720, "height": 1000})
    page.emulate_media(media="print")
    charts = page.locator(".on-paper > svg")
    assert all(box["x"] + box["width"] <= 720 for box in (chart.bounding_box() for chart in charts.all()))
    lifts = page.evaluate("data.lifts.start.length + data.jobs.start.length")  # a bar on its crane, and on each truck
    assert page.locator("#gantt + .on-paper .point path[style*='rgb(34, 40, 47)']").count() >= lifts
    assert page.locator("details:not([open])").count() == 0
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert (charts.count(), page.locator("details[open]").count()) == (0, 0)


def test_a_long_calls_times_agree(show, tmp_path):
    page = show(plan_page(cpsched.read_instance(ROOT / "instances" / "bench" / "pairs-1200.json"), tmp_path))
    assert page.locator("body").text_content().count("The call ends") == 1
    cranes = [row.locator("td").all_text_contents() for row in page.locator("table").first.locator("tr").all()[1:]]
    assert page.locator(".figures strong").first.text_content() == max(ends for _, _, ends, *_ in cranes)
    for _, planned, ends, late, *_ in cranes:
        assert show_duration((pd.Timedelta(ends) - pd.Timedelta(planned)).seconds) == late.replace("–", "0 s")


def test_a_sweep_gives_its_finishes_on_the_clock(show, cli, tmp_path):
    cpsched.write_instance(example(origin="09:00"), "call.json")
    said = cli("fleet", "call.json", "--trucks", "2-3", "--deadline", "09:30", "--work-limit", 0.01, "--out", "a.html")
    assert "09:30" in said.stdout
    chart = show(tmp_path / "a.html").locator("#charts section", has_text="finish").first
    ticks = chart.locator(".ytick").all_text_contents()
    assert ticks and all(tick.startswith("09:") for tick in ticks)
