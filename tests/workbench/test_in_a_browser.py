"""A planner's ways through the workbench, in a real browser. The `page` refuses any request to another address."""

import csv
import re

import pytest
from playwright.sync_api import expect

from planners import HEADER, LAYOUT, instance, work_list
from servers import Server, behind_the_manuals_proxy

NAME = "<img src=x onerror=alert(1)>"


def press(within, name):
    within.get_by_role("button", name=name).first.click()


def drop(page, kind, name, text):
    data = text if isinstance(text, bytes) else text.encode()
    page.locator(f"[type=file][name={kind}]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": data})


def unfold(page, title):
    page.locator("summary", has_text=title).click()


def test_the_example_is_planned_by_keyboard_through_a_reload_a_restart_and_stop(workbench, page):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto((app := workbench()).url)
    for key in ("Tab", "Enter", "Tab", "Enter"):  # past the header, and then the first button
        page.keyboard.press(key)
    expect(page.locator("#size")).to_contain_text("2 vessels, 335 containers")
    page.get_by_label("Time to plan").select_option("10 minutes")
    page.get_by_role("button", name="Plan it").press("Enter")
    expect(page.locator("#best")).to_contain_text("MARLIN ends")
    page.reload()
    expect(page.locator("#progress")).to_contain_text("left")

    app.kill()
    expect(page.locator("#trouble")).to_contain_text("does not answer")
    page.goto(workbench().url)
    expect(page.locator("#days")).to_contain_text("Planning the day")
    page.get_by_role("link", name="The example").press("Enter")
    page.get_by_role("button", name="Stop").press("Enter")

    expect(page.locator("#stopped")).to_be_visible()
    for part in "#verdict", "#timeline", "#tightest":
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    assert "bjective" not in page.locator("main").inner_text()
    with page.expect_download() as download:
        page.get_by_role("link", name="Dispatch list", exact=True).click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        assert len({row["container"] for row in csv.DictReader(file) if row["kind"] != "break"}) == 335
    page.get_by_label("Find jobs").fill("demo0001007")
    page.keyboard.press("Enter")
    expect(page.locator("#jobs tr")).to_have_count(2)  # the headings, and its job


def test_a_day_is_mended_and_planned_and_nothing_that_is_typed_is_lost(workbench, either_page, data):
    odd = work_list(HEADER.replace("Block", "Zielort"), kind="X9").replace("WREN", NAME).replace("BOX103,B", "BOX103,")
    (page := either_page).goto((app := workbench()).url)
    drop(page, "work", "Monday.csv", odd)
    drop(page, "travel", "layout.csv", LAYOUT.replace("location,x", "location,Ost"))
    press(page, "Add the day")
    page.get_by_label("Column Ost is").select_option("x")
    page.get_by_label("Column Zielort is").select_option("yard block")
    page.get_by_label("“X9” means").select_option("discharge")
    expect(page.locator("#said")).to_contain_text("means discharge")
    page.get_by_role("link", name="Go there").click()
    expect(page.get_by_label("Zielort, row 5")).to_be_focused()
    page.keyboard.type("b\n")
    for label, text in {"Trucks": "4", "Shift start": "06:00", "Shift end": "14:00"}.items():  # with no wait between
        page.get_by_label(f"{label}, line 1").fill(text)
    page.keyboard.press("Enter")
    press(page, "Use this layout, roster and columns from now on")
    expect(page.locator("#said")).to_contain_text("Later days start with this")
    assert [truck.until for truck in instance(data.day(1)).trucks] == [22_500] * 4

    page.get_by_label("Departure of").fill("soon")
    press(page, "Plan it")
    expect(page.locator("#said")).to_contain_text("First put this right")
    expect(page.get_by_label("Departure of")).to_be_focused()
    page.get_by_label("Departure of").fill("08:10")
    page.get_by_label("Time to plan").evaluate("list => list.options[list.selectedIndex].value = 1")
    press(page, "Plan it")
    expect(page.locator("#verdict")).to_contain_text(f"In this plan, {NAME} misses its departure.")
    press(page, "Undo")
    expect(page.locator("#stale")).to_contain_text("Out of date")

    page.goto(app.url)
    drop(page, "work", "../../Tuesday.csv", odd.replace("05-26", "05-27").replace("BOX103,", "BOX103,B"))
    press(page, "Add the day")
    expect(page.locator("#size")).to_contain_text("16 containers")
    expect(page.locator("#timeline")).to_contain_text("departs 08:30")
    assert (page.locator("img").count(), page.locator("h1").text_content()) == (0, "Tuesday")


def test_a_what_if_lies_on_the_timeline_and_is_adopted(workbench, page, day, planner):
    planner.work("what-if", {"kind": "trucks", "shift": "06:00 to 14:00", "count": 1})
    page.goto(f"{workbench().url}days/1/what-if")
    page.locator("#ask-trucks").get_by_label("Trucks", exact=True).fill("many")
    press(page, "Try it: More or fewer trucks")
    expect(page.locator("#ask-trucks .refusal")).to_contain_text("a whole number")
    expect(page.locator(".lane", has_text="What if: 1 truck in the shift")).to_contain_text("overdue")
    expect(page.locator("#side-by-side")).to_contain_text("min later")
    press(page, "Adopt")
    expect(page.locator("#said")).to_contain_text("Adopted: 1 truck")
    assert "1 truck;" in day.understood.facts.size


@pytest.mark.parametrize("either_page", ["firefox"], indirect=True)
def test_the_shift_page_beside_a_server_on_the_same_file(workbench, either_page, shift):
    def tell(**event):
        assert server.ask("/events", {"events": [event]})[0] == 200

    server, page = Server("--shift", shift.path, forked=True), either_page
    try:
        page.goto(f"{workbench().url}days/1/shift")
        expect(page.locator("#served")).to_be_visible()
        tell(type="free", truck="T1", location="POOL", time="07:50")
        expect(page.locator("#stale")).to_contain_text("Out of date: the shift has gone on")
        page.get_by_label("The time is now").fill("07:55")
        page.get_by_label("What to report").select_option("A truck broke down")
        press(page, "Add this report")
        expect(page.locator("#report-1 select")).to_be_focused()
        page.locator("#report-1 select").select_option("T2")
        page.get_by_label("Time to search").evaluate("list => list.options[list.selectedIndex].value = 1")
        press(page, "See what changes")
        expect(page.locator("#preview")).to_contain_text("T2 is down")
        expect(page.get_by_role("button", name="Take this step")).to_be_in_viewport()
        expect(page.locator("#timeline")).to_contain_text("With this step")
        tell(type="free", truck="T3", location="POOL", time="07:52")
        press(page, "Take this step")
        expect(page.locator("#timeline")).to_contain_text("now 07:55")
        expect(page.locator("#stale")).to_contain_text("Only a forecast")
        assert [truck["id"] for truck in server.ask("/state")[1]["trucks"] if truck["down"]] == ["T2"]
        page.on("dialog", lambda dialog: dialog.accept())
        unfold(page, "The shift file")
        press(page, "Delete the shift")
        expect(page.locator("#file .refusal")).to_contain_text("A server is giving orders")
    finally:
        server.kill()


def test_a_report_that_is_corrected_after_its_preview_is_not_taken_as_it_was(workbench, page, shift, planner):
    planner.preview("08:05", {"type": "crane_stop", "crane": "QC1", "until": "08:40"})
    page.goto(f"{workbench().url}days/1/shift")
    page.get_by_label("Until").fill("08:20")
    press(page, "Take this step")
    expect(page.locator("#changed")).to_be_visible()
    assert (shift.now.has_steps, shift.stored_draft.reports[0]["until"]) == (False, "08:20")


def test_the_choices_that_arrow_keys_pass_are_not_taken(workbench, page, day):
    page.goto(f"{workbench().url}days/1/inputs#table-work")
    page.get_by_label("Column Seq is").focus()
    for key in ["ArrowUp"] * 30 + ["Tab"]:  # past “crane” and “container”, to “not used”
        page.keyboard.press(key)
    expect(page.locator("#said")).to_contain_text("“Seq” is not used")
    assert day.profile.columns == {"lift": "-"}


def test_two_tabs_do_not_overwrite_each_other_and_bad_files_change_nothing(workbench, page, day):
    other = page.context.new_page()
    page.goto(f"{workbench().url}days/1/inputs")
    other.route("**/activity", lambda route: route.abort())  # so that it does not learn of the change by itself
    other.goto(page.url)
    for tab, priority in (page, "3"), (other, "5"):
        tab.get_by_label("Priority of WREN").fill(priority)
        tab.keyboard.press("Enter")
        expect(tab.locator("#said p, .refusal:visible")).to_be_visible()
    expect(other.locator("#vessels .refusal")).to_contain_text("another tab")
    assert day.profile.priority == {"WREN": 3}
    other.keyboard.press("Escape")
    expect(other.get_by_label("Priority of WREN")).to_have_value("3")

    revision = day.revision
    drop(page, "work", "photo.csv", b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    expect(page.locator("#files .refusal")).to_contain_text("photo.csv: ")
    page.evaluate("document.body.dataset.mostBytes = 100")
    drop(page, "work", "huge.csv", work_list())
    expect(page.locator("#files .refusal")).to_contain_text("too large")
    assert day.revision == revision


def test_files_that_are_chosen_while_another_is_being_refused_are_saved(workbench, page, day):
    page.goto(f"{workbench().url}days/1/inputs")
    page.evaluate("""() => {
        const [real, gate] = [post, new Promise((go) => (letGo = go))];
        post = (...all) => gate.then(() => real(...all));
    }""")
    drop(page, "work", "photo.csv", b"\x89PNG\0")
    drop(page, "work", "newer.csv", work_list())
    drop(page, "travel", "roads.csv", LAYOUT)
    page.evaluate("letGo()")
    for name in "newer.csv", "roads.csv":
        expect(page.locator("#files")).to_contain_text(f"Now: {name}")


def test_a_file_that_has_changed_on_disk_is_asked_for_again(workbench, page, data, tmp_path):
    (path := tmp_path / "work.csv").write_text("Dear all,\nthe ship is late.")
    page.goto(workbench().url)
    for refusal in "work.csv: ", "Choose it again":
        page.locator("[name=work]").set_input_files(path)
        if "again" in refusal:
            path.write_text(work_list())
        press(page, "Add the day")
        expect(page.locator("#new-day .refusal")).to_contain_text(refusal)
        expect(page.locator("[name=work]")).to_have_value("")
    page.locator("[name=work]").set_input_files(path)
    press(page, "Add the day")
    expect(page).to_have_url(re.compile("days/1"))


def test_a_day_is_named_copied_and_deleted(workbench, page, day, data):
    page.goto(f"{(app := workbench()).url}days/1/inputs")
    unfold(page, "Its name")
    page.locator("#name").get_by_label("Name").fill(NAME)
    page.get_by_role("link", name="All days").click()
    press(page, "Copy")
    expect(page.locator("h1")).to_have_text(f"Copy of {NAME}")
    page.goto(app.url)
    page.on("dialog", lambda dialog: dialog.accept())
    press(page, f"Delete: {NAME}")
    expect(page.locator("#days [scope=row]")).to_have_count(1)
    assert (data.folder / "deleted" / "0001" / "work.csv").read_text() == work_list()


def test_behind_the_manuals_proxy_the_browser_signs_in_once_and_a_large_file_is_taken(workbench, page, day, tmp_path):
    page.goto(f"{(app := workbench(token='secret')).url}days/1")
    assert "Tuesday" not in page.content()
    page.get_by_label("Token").fill("пароль")
    press(page, "Sign in")
    expect(page.locator(".refusal")).to_have_text("That is not the token.")
    with behind_the_manuals_proxy(app, tmp_path):
        page.goto(f"{app.url}days/1/inputs")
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
        assert "secret" not in str(page.context.cookies())
        assert page.request.post(f"{app.url}days/1/delete", headers={"Origin": "http://127.0.0.1:1"}).status == 403
