"""A planner's ways through the workbench, in a real browser. The `page` refuses any request to another address."""

import csv
import json
import shlex

from playwright.sync_api import expect

from cpsched.workbench.background import orders
from planners import HEADER, LAYOUT, carried_out, work_list
from servers import behind_the_manuals_proxy

NAME = "<img src=x onerror=alert(1)>"


def press(within, name):
    within.get_by_role("button", name=name).first.click()


def drop(page, kind, name, text):
    data = text if isinstance(text, bytes) else text.encode()
    page.locator(f"[type=file][name={kind}]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": data})


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return download.value.path()


def boxes_in_the_list(page):
    with downloaded(page, "Download the dispatch list").open(encoding="utf-8-sig") as file:
        return [row["container"] for row in csv.DictReader(file) if row["kind"] != "break"]


def test_the_example_is_planned_through_a_reload_a_restart_and_stop(workbench, page, cli):
    page.goto((app := workbench()).url)
    for key in ("Tab", "Enter", "Tab", "Enter"):  # past the header, and then the first button
        page.keyboard.press(key)
    expect(page.locator("#size")).to_contain_text("2 vessels, 335 containers")
    command = shlex.split(page.locator("#command").text_content())
    page.get_by_role("link", name="Plan").click()
    page.get_by_label("Time to search").select_option("10 minutes")
    press(page, "Plan it")
    expect(page.locator("#best")).to_contain_text("MARLIN ends")
    page.reload()
    expect(page.locator("#activity")).to_contain_text("left")

    app.kill()
    expect(page.locator("#trouble")).to_contain_text("does not answer")
    page.goto(workbench(forked=False).url)
    expect(page.locator("#days")).to_contain_text("Planning the day")
    page.get_by_role("link", name="The example").click()
    press(page, "Stop")
    page.get_by_role("link", name="Show the result").click()

    expect(page.locator("#stopped")).to_be_visible()
    expect(page.locator("#verdict")).to_contain_text("In this plan")
    expect(page.locator("#gantt .point").first).to_be_visible()
    assert "bjective" not in page.locator("main").inner_text()
    assert len(set(boxes_in_the_list(page))) == 335
    score = json.loads(downloaded(page, "Plan (JSON)").read_text())["score"]
    for name, title in {"plan.json": "Plan (JSON)", "list.csv": "Dispatch list (CSV)"}.items():
        downloaded(page, title).replace(name)
        assert json.loads(cli("check", command[2], name, *command[3:], "--json").stdout)["score"] == score

    page.get_by_label("Find jobs").fill("demo0001007")
    press(page, "Find jobs")
    expect(page.locator("#jobs tr")).to_have_count(2)  # the headings, and its job


def test_a_file_is_mended_from_lists_and_tomorrows_needs_none_of_that(workbench, page):
    odd = work_list(HEADER.replace("Block", "Zielort"), kind="X9").replace("WREN", NAME)
    page.goto((app := workbench()).url)
    drop(page, "work", "../../Monday.csv", odd)
    drop(page, "travel", "layout.csv", LAYOUT)
    press(page, "Add the day")
    expect(page.locator("h1")).to_have_text("Monday")
    expect(page.locator("#faults")).to_contain_text("yard block")
    page.get_by_label("Column Zielort is").select_option("yard block")
    page.get_by_label("“X9” means").select_option("discharge")
    press(page.locator("#columns-work"), "Save the columns")
    expect(page.locator("#faults")).to_contain_text("trucks")
    for label, text in {"Trucks": "4", "Shift start": "06:00", "Shift end": "14:00"}.items():
        page.get_by_label(f"{label}, row 1").fill(text)
    press(page, "Save the fleet")
    expect(page.locator("#size")).to_contain_text("16 containers in 16 lifts (0 tandem), 2 cranes, 4 trucks")
    page.get_by_label("Departure of").fill("08:10")
    press(page, "Save the departures")
    expect(page.get_by_label("Departure of")).to_have_value("2026-05-26 08:10")
    press(page, "Plan it")
    expect(page.locator("#best:has-text('overdue'), #verdict").first).to_be_visible()
    page.get_by_role("button", name="Stop").evaluate_all("found => found[0]?.click()")  # unless a proof has ended it
    expect(page.locator("#verdict")).to_have_text(f"In this plan, {NAME} misses its departure.")
    assert len(boxes_in_the_list(page)) == 16

    page.goto(app.url)
    drop(page, "work", "Tuesday.csv", odd.replace("05-26", "05-27"))
    press(page, "Add the day")
    expect(page.locator("#size")).to_contain_text("16 containers")
    expect(page.get_by_label("Departure of")).to_have_value("2026-05-27 08:30")
    assert page.locator("img").count() == 0
    assert [path.name for path in app.data.parent.rglob("*day.csv")] == []


def test_a_what_if_stands_beside_the_day_and_is_adopted(workbench, page, day):
    page.goto(f"{workbench().url}days/1/what-if")
    page.locator("#ask-trucks").get_by_label("Trucks", exact=True).fill("many")
    press(page, "Try it: More or fewer")
    expect(page.locator("#ask-trucks .refusal")).to_contain_text("a whole number")
    page.locator("#ask-trucks").get_by_label("Trucks", exact=True).fill("1")
    press(page, "Try it: More or fewer")
    cells = page.locator("#side-by-side tr", has_text="Vessel WREN").locator("td")
    expect(cells.first).to_contain_text("on time")
    expect(cells.last).to_contain_text("overdue")
    expect(cells.last).to_contain_text("min later")
    expect(page.locator("#side-by-side th").nth(1)).to_contain_text("1 truck in the shift")
    assert "4 trucks" in day.understood.facts.size
    press(page, "Adopt")
    expect(page.locator("#said")).to_contain_text("now has this change")
    assert "1 truck;" in day.understood.facts.size


def test_a_step_of_the_shift_is_shown_first_then_taken_and_taken_back(workbench, page, day, cli):
    def left():
        return sum(
            len(route["containers"]) for route in json.loads(cli("report", "--shift", path, "--json").stdout)["routes"]
        )

    carried_out(day, orders.PlanDay(1))
    page.goto(f"{workbench().url}days/1/shift")
    press(page, "Start the shift")
    page.get_by_label("The time is now").fill("08:10")
    path = shlex.split(page.locator("code", has_text="--shift").first.text_content())[3]
    page.get_by_label("What to report").select_option("A crane stands")
    press(page, "Add this report")
    page.get_by_label("Crane").select_option("QC1")
    page.get_by_label("Until").fill("08:40")
    drop(page, "work", "newer.csv", work_list(lifts=9))
    page.get_by_label("Time to search").select_option("3 seconds")
    press(page, "See what changes")
    expect(page.locator("#preview")).to_contain_text("WREN misses its departure")
    expect(page.get_by_label("Until")).to_have_value("08:40")
    assert left() == 16
    press(page, "Take this step")
    expect(page.locator("#last-step")).to_contain_text("QC1")
    expect(page.locator("#standing")).to_contain_text("08:10")
    assert len(boxes_in_the_list(page)) == left() == 10  # eight have started, and two are new
    press(page, "Take the last step back")
    expect(page.locator("#verdict")).to_contain_text("WREN sails on time")
    assert left() == 16

    cli("replan", "--shift", path, "--at", "08:05", "--work-limit", 0.01)
    page.reload()
    press(page, "Read it again")
    expect(page.locator("#standing")).to_contain_text("08:05")


def test_two_tabs_do_not_overwrite_each_other_and_bad_files_change_nothing(workbench, page, day):
    other = page.context.new_page()
    page.goto(f"{workbench().url}days/1")
    other.goto(page.url)
    page.get_by_label("Priority of WREN").fill("3")
    press(page, "Save the departures")
    expect(page.locator("#said")).to_have_text("Saved.")
    other.get_by_label("Priority of WREN").fill("5")
    press(other, "Save the departures")
    expect(other.locator("#vessels .refusal")).to_contain_text("another tab")
    expect(other.locator("#trouble")).to_contain_text("changed elsewhere")
    assert day.profile.priority == {"WREN": 3}

    revision = day.revision
    drop(page, "work", "photo.csv", b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    expect(page.locator("#files .refusal")).to_contain_text("photo.csv: ")
    page.evaluate("document.body.dataset.mostBytes = 100")
    drop(page, "work", "huge.csv", work_list())
    expect(page.locator("#files .refusal")).to_contain_text("too large")
    assert day.revision == revision


def test_a_day_is_named_copied_and_deleted(workbench, page, day, data):
    page.goto(f"{(app := workbench()).url}days/1")
    page.get_by_text("Its name and its files").click()
    page.locator("#name").get_by_label("Name").fill(NAME)
    press(page, "Rename")
    expect(page.locator("h1")).to_have_text(NAME)
    page.goto(app.url)
    press(page, "Copy")
    expect(page.locator("h1")).to_have_text(f"Copy of {NAME}")
    page.goto(app.url)
    page.on("dialog", lambda dialog: dialog.accept())
    press(page, f"Delete: {NAME}")
    expect(page.locator("#days tr")).to_have_count(1)
    assert (data.folder / "deleted" / "0001" / "work.csv").read_text() == work_list()


def test_with_a_token_the_browser_signs_in_once(workbench, page, day):
    page.goto(f"{workbench(token='secret').url}days/1")
    assert "Tuesday" not in page.content()
    page.get_by_label("Token").fill("пароль")
    press(page, "Sign in")
    expect(page.locator(".refusal")).to_have_text("That is not the token.")
    page.get_by_label("Token").fill("secret")
    press(page, "Sign in")
    expect(page.locator("h1")).to_have_text("Tuesday")
    assert "secret" not in str(page.context.cookies())
    assert page.request.post(f"{page.url}/delete", headers={"Origin": "http://127.0.0.1:1"}).status == 403


def test_behind_the_manuals_proxy_a_large_file_is_taken(workbench, page, day, tmp_path):
    with behind_the_manuals_proxy(app := workbench(token="secret"), tmp_path):
        page.goto(f"{app.url}days/1")
        page.get_by_label("Token").fill("secret")
        press(page, "Sign in")
        rows = work_list(lifts=9).splitlines()
        drop(
            page,
            "work",
            "large.csv",
            "\n".join(f"{row},{'x' * 70_000 if k else 'Remarks'}" for k, row in enumerate(rows)),
        )
        expect(page.locator("#size")).to_contain_text("18 containers")
