"""The board, in a real browser."""

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

import cpsched

NAME = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page(browser):
    context, trouble = browser.new_context(), []
    page = context.new_page()
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: "//127.0.0.1:" not in request.url and trouble.append(request.url))
    yield page
    context.close()
    assert trouble == []


def test_a_controller_watches_and_steps_in(serve, page):
    call = cpsched.generate(trucks=4, yard_cranes=1)
    call = call.replace(name=NAME, origin="08:00", trucks=[replace(call.trucks[0], id=NAME), *call.trucks[1:]])
    server, key = serve(call, token="secret"), {"Authorization": "Bearer secret"}
    page.goto(server.url)
    page.locator("#token").fill("secret")
    page.get_by_role("button", name="Open the board").click()
    expect(page.locator("#cranes .card")).to_have_count(2)

    events = [{"type": "free", "truck": truck.id, "location": "POOL", "time": 290} for truck in call.trucks]
    orders = server.ask("/events", {"events": events}, **key)[1]["orders"]
    expect(page.locator("#orders li")).to_have_count(len(orders))
    expect(page.locator("#orders li").first).to_contain_text(orders[-1]["reason"])
    expect(page.locator("#time")).to_have_text("08:04:50")

    page.locator("#trucks .card").first.get_by_role("button", name="Take out").click()
    expect(page.locator("#trucks .card").first).to_contain_text("Bring back")
    page.locator("#cranes .card").last.get_by_role("button", name="Stop").click()
    expect(page.locator("#cranes .card").last).to_contain_text("stopped until 08:14:50")
    state = server.ask("/state", **key)[1]
    assert (state["trucks"][0]["out"], state["cranes"][1]["stopped_until"]) == (True, 890)
    assert (page.locator("h1").text_content(), page.locator("#trucks b").first.text_content()) == (NAME, NAME)
    assert page.locator("img").count() == 0


def test_an_alert_comes_and_goes_and_each_control_works(serve, page):
    server = serve(cpsched.generate(cranes=1, trucks=2, load_share=0, yard_cranes=1))
    page.goto(server.url)
    free = [{"type": "free", "truck": truck, "location": "POOL", "time": 290} for truck in ("T1", "T2")]
    server.ask("/events", {"events": [*free, {"type": "truck_in", "truck": "T3"}, {"type": "truck_in", "truck": "T4"}]})
    server.ask("/events", {"events": [{"type": "tick", "time": 600}]})
    name = server.ask("/state")[1]["cranes"][0]["coming"][0]["trucks"][0]
    alert = page.locator("#alerts li", has_text=f"{name} has not reported")
    expect(alert).to_contain_text("Call the driver")
    page.locator("#trucks .card", has_text=name).get_by_role("button", name="Broke down").click()
    expect(alert).to_have_count(0)
    assert server.ask("/orders?after=0")[1]["entries"][-1].items() >= {"type": "withdrawn", "truck": name}.items()

    page.locator("#places").fill("2")
    page.get_by_role("button", name="Put off").first.click()
    expect(page.locator("#cranes td:first-child")).to_have_text(["lift 2", "lift 3", "lift 1", "lift 4"])
    page.locator("#blocks tr").first.get_by_role("button", name="Stop").click()
    expect(page.locator("#blocks tr").first).to_contain_text("stopped until 00:20:00")
    page.locator("#blocks tr").first.get_by_role("button", name="Start").click()
    expect(page.locator("#blocks tr").first).not_to_contain_text("stopped")


def test_a_mistyped_shift_is_said_to_be_the_built_in_case(serve, page, tmp_path):
    server = serve(None, "--shift", tmp_path / "todya.db")
    page.goto(server.url)
    expect(page.locator("#notice")).to_contain_text("a new shift of the built-in case")
    assert "a new shift of the built-in case" in server.said


def test_the_demo_plays_by_itself(serve, page):
    server = serve(None, "--demo", "--troubles", "all", "--revise")
    page.goto(server.url)
    expect(page.locator("#orders li").first).to_contain_text("lift", timeout=30_000)
