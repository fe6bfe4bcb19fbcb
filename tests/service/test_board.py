"""The board, in a real browser."""

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

import cpsched

NAME = "<img src=x onerror=alert(1)>"


def send(server, *events):
    status, answer = server.ask("/events", {"events": list(events)})
    assert status == 200, answer
    return answer


def all_free(call, time=290):
    return [{"type": "free", "truck": truck.id, "location": "POOL", "time": time} for truck in call.trucks]


def coming(server):
    return [int(lift["lift"]) for lift in server.ask("/state")[1]["cranes"][0]["coming"][:5]]


def press(within, name):
    within.get_by_role("button", name=name).first.click()


def for_truck(page, truck, name):
    page.locator("#trucks .tile", has=page.get_by_text(truck, exact=True)).click()
    press(page.locator("dialog"), name)


@pytest.fixture
def at_work(serve, page):
    """One crane that discharges, and whose trucks have their first orders."""
    call = cpsched.generate(cranes=1, trucks=4, load_share=0, yard_cranes=1)
    server = serve(call)
    send(server, *all_free(call))
    page.goto(server.url)
    expect(page.locator("#orders li").first).to_be_visible()
    return server


def test_a_controller_watches_and_steps_in(serve, page):
    call = cpsched.generate(trucks=4, yard_cranes=1)
    call = call.replace(name=NAME, origin="08:00", trucks=[replace(call.trucks[0], id=NAME), *call.trucks[1:]])
    server = serve(call)
    page.goto(server.url)
    orders = send(server, *all_free(call))["orders"]
    expect(page.locator("#orders li")).to_have_count(len(orders))
    expect(page.locator("#orders li").first).to_contain_text(orders[-1]["reason"])
    expect(page.locator("#time")).to_have_text("08:04:50")

    for_truck(page, NAME, "Take out")
    expect(page.locator("#said")).to_contain_text(f"{NAME} takes no more jobs")
    press(page.locator("#cranes .tile").last, "Stop")
    expect(page.locator("#cranes .tile").last).to_contain_text("stopped until 08:14")
    state = server.ask("/state")[1]
    assert (state["trucks"][0]["out"], state["cranes"][1]["stopped_until"]) == (True, 890)
    press(page.locator("#blocks tr").first, "Stop")
    expect(page.locator("#blocks tr").first).to_contain_text("stopped until 08:14")
    press(page.locator("#blocks tr").first, "Start")
    expect(page.locator("#blocks tr").first).not_to_contain_text("stopped")
    assert (page.locator("#name").text_content(), page.locator("img").count()) == (NAME, 0)


def test_vessels_the_date_and_breaks_are_shown(serve, page):
    call = cpsched.generate(vessels=1, trucks=4).replace(origin="2026-05-26T23:58")
    server, vessel = serve(call), call.vessels[0].id
    send(server, {"type": "truck_out", "truck": "T2", "until": 900}, *all_free(call))
    send(server, {"type": "vessel_in", "vessel": {"id": vessel, "due": 600}})
    page.goto(server.url)
    expect(page.locator("#date")).to_have_text("Wed, 27 May 2026")
    expect(page.locator("#fleet")).to_contain_text("On a break: T2.")
    expect(page.locator("#trucks .tile").nth(1)).to_contain_text("on a break until 00:13")
    expect(page.locator("#vessels .tile")).to_contain_text("min late")
    press(page.locator("#alerts li", has_text="Vessel late"), "Change")
    page.get_by_label("Put its departure back").fill("120")
    page.keyboard.press("Enter")
    expect(page.locator("#vessels .tile")).to_contain_text("on time")
    assert server.ask("/state")[1]["vessels"][0]["due"] == 7800


def assert_not_live(page, words):
    page.mouse.wheel(0, 2000)
    expect(page.locator("#trouble")).to_contain_text(words)
    expect(page.locator("#trouble")).to_be_in_viewport()
    expect(page.locator("main")).to_have_css("opacity", "0.35")
    assert page.locator("main").evaluate("main => main.inert")


def test_a_hung_server_shows_and_a_click_is_not_applied_later(at_work, page):
    page.set_viewport_size({"width": 820, "height": 500})
    unanswered = []  # as with a server that is paused, which takes requests in and gets to them later
    page.route("**/*", lambda route: unanswered.append(route))
    press(page.locator("#cranes"), "Put off")
    assert_not_live(page, "No answer from the server")
    page.wait_for_timeout(4500)
    click = next(route.request for route in unanswered if route.request.method == "POST")
    assert at_work.ask("/events", click.post_data, **{"Cpsched-Seen": click.headers["cpsched-seen"]})[0] == 412
    page.unroute("**/*")
    expect(page.locator("#trouble")).to_be_hidden()
    expect(page.locator("#said.alert-danger")).to_be_visible()
    assert coming(at_work) == [1, 2, 3, 4, 5]


def test_a_failing_proxy_and_a_dead_server_show(at_work, page):
    page.route("**/state", lambda route: route.fulfill(status=502, body="<h1>Bad gateway</h1>"))
    assert_not_live(page, "Error 502")
    page.unroute("**/state")
    expect(page.locator("#trouble")).to_be_hidden()
    at_work.kill()
    assert_not_live(page, "No answer from the server")


def test_the_gravest_alerts_come_first_with_a_count(serve, page):
    call = cpsched.generate(cranes=12, lifts=3, trucks=17)
    server = serve(call)
    send(server, *all_free(call, 0))
    for now in range(200, 1500, 200):
        send(server, {"type": "tick", "time": now})
    kinds = [alert["kind"] for alert in server.ask("/state")[1]["alerts"]]
    assert kinds.count("crane_overdue") == 12 > kinds[:12].count("crane_overdue")  # the oldest are not the gravest
    page.goto(server.url)
    expect(page.locator("#alert-count")).to_have_text(f"{len(kinds)} alerts")
    expect(page.locator("#alert-kinds")).to_contain_text("crane stands: 12")
    shown = page.locator("#alerts li b").all_text_contents()
    assert len(shown) == len(kinds)
    assert all(text.startswith("Crane stands") for text in shown[:12])


def test_a_double_click_puts_one_lift_off_and_that_can_be_undone(at_work, page):
    page.get_by_role("button", name="Put off").first.dblclick(delay=150)
    expect(page.locator("#said")).to_contain_text("Lift 1 now follows lift 4")
    assert coming(at_work) == [2, 3, 4, 1, 5]
    press(page, "Undo")
    expect(page.locator("#said")).to_contain_text("Taken back")
    assert coming(at_work) == [1, 2, 3, 4, 5]


def test_a_click_just_as_a_lift_starts_means_that_lift(at_work, page):
    first = at_work.ask("/state")[1]["cranes"][0]["coming"][0]["containers"][0]
    send(at_work, {"type": "lift_started", "container": first, "time": 300})
    page.evaluate("refresh().then(() => document.querySelector('#cranes td button').click())")
    expect(page.locator("#said")).to_contain_text("has started, so the change to it has no effect")
    expect(page.locator("#undo")).to_be_hidden()
    assert coming(at_work) == [2, 3, 4, 5, 6]


def test_a_truck_comes_back_where_the_controller_says(at_work, page):
    for_truck(page, "T1", "Broke down")
    expect(page.locator("#trucks .tile").first).to_contain_text("down")
    for_truck(page, "T1", "Bring back")
    page.get_by_label("It is at").select_option("POOL")
    press(page.locator("dialog"), "Bring back")
    expect(page.locator("#trucks .tile").first).to_contain_text("at POOL")


def test_a_stop_of_no_sensible_length_says_what_would_be_right(at_work, page):
    for minutes in ("", "0", "99999"):
        page.locator("#minutes").fill(minutes)
        press(page.locator("#cranes"), "Stop")
        expect(page.locator("#said")).to_contain_text("a whole number from 1 to 1,440")
        press(page.locator("#said"), "Close")
    assert at_work.ask("/state")[1]["cranes"][0]["stopped_until"] is None


def test_a_stranded_load_and_a_lift_passed_over_have_their_controls(serve, page):
    call = cpsched.generate(cranes=1, trucks=3, load_share=1, tandem_share=0)
    server = serve(call)
    one, two, three = (lift.containers[0].id for lift in call.cranes[0].lifts[:3])
    send(server, {"type": "holding", "truck": "T1", "container": one}, {"type": "truck_down", "truck": "T1"})
    page.goto(server.url)
    press(page.locator("#alerts li", has_text="Load stranded"), "Another truck has it")
    page.get_by_role("combobox").select_option("T2")
    press(page.locator("dialog"), "Another truck has it")
    expect(page.locator("#alerts li", has_text="Load stranded")).to_have_count(0)
    assert server.ask(f"/containers?like={one}")[1]["containers"][0]["truck"] == "T2"

    send(server, {"type": "lift_started", "container": one, "time": 300})
    send(server, {"type": "lift_started", "container": three, "time": 420})
    alert = page.locator("#alerts li", has_text=f"{two}")
    press(alert, "Lift it later")
    press(page.locator("dialog"), "Lift it later")
    expect(alert).to_have_count(0)
    assert coming(server)[:3] == [4, 2, 5]


def with_box_numbers(call):
    def numbered(lift, first):
        return replace(lift, containers=[replace(b, id=f"MSCU{first + k:07}") for k, b in enumerate(lift.containers)])

    cranes = [
        replace(crane, lifts=[numbered(lift, 1000 * c + 2 * k) for k, lift in enumerate(crane.lifts)])
        for c, crane in enumerate(call.cranes)
    ]
    return call.replace(cranes=cranes)


def test_a_wall_screen_shows_eighty_trucks_and_anything_can_be_found(serve, page):
    call = with_box_numbers(cpsched.generate(cranes=12, lifts=30, trucks=80, vessels=3, yard_cranes=1))
    server = serve(call)
    send(server, *all_free(call))
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.goto(server.url)
    expect(page.locator("#trucks .tile").nth(79)).to_be_in_viewport(ratio=1)
    assert page.locator("#trucks .tile *").evaluate_all("all => all.every(one => one.scrollWidth <= one.clientWidth)")
    page.get_by_label("Find").fill("mscu 0011059")
    expect(page.locator("#found li")).to_contain_text("MSCU0011059 open.")
    expect(page.locator("#found li")).to_contain_text("by QC12")
    page.get_by_label("Find").fill("T79")
    expect(page.locator("#found li")).to_contain_text("Broke down")
    page.set_viewport_size({"width": 820, "height": 1180})
    assert page.evaluate("document.documentElement.scrollWidth") <= 820


def test_a_swap_is_among_the_latest_orders(serve, page):
    call = cpsched.generate(cranes=1, lifts=12, trucks=4, load_share=1, classes=1, yard_cranes=1)
    server = serve(call)
    first, second = send(server, *all_free(call, 0))["swaps"][0]
    page.goto(server.url)
    expect(page.locator("#orders")).to_contain_text(f"Swap: {first} and {second}")


def test_a_wrong_token_brings_the_form_back(serve, page):
    page.goto(serve(cpsched.generate(), token="secret").url)
    expect(page.get_by_label("token")).to_be_visible()
    for token in ("wrong", "пароль"):
        page.reload()
        expect(page.get_by_text("Wrong token")).to_be_hidden()
        page.get_by_label("token").fill(token)
        page.keyboard.press("Enter")
        expect(page.get_by_text("Wrong token")).to_be_visible()
    page.get_by_label("token").fill("secret")
    page.keyboard.press("Enter")
    expect(page.locator("#cranes .tile")).to_have_count(2)


def test_a_mistyped_shift_is_said_to_be_the_built_in_case(serve, page, tmp_path):
    server = serve(None, "--shift", tmp_path / "todya.db")
    page.goto(server.url)
    expect(page.locator("#notice")).to_contain_text("a new shift of the built-in case")
    assert "a new shift of the built-in case" in server.said


def test_the_demo_plays_by_itself(serve, page):
    server = serve(None, "--demo", "--troubles", "all", "--revise")
    page.goto(server.url)
    expect(page.locator("#orders li").first).to_contain_text("lift")


def test_a_cranes_forecast_outlasts_a_lift_that_is_put_off_and_a_restart(serve):
    def finish():
        return server.ask("/state")[1]["cranes"][0]["forecast_finish"]

    call = cpsched.generate(cranes=1, lifts=12, trucks=2, load_share=0, yard_cranes=1)
    server, lifts = serve(call), call.cranes[0].lifts
    send(server, *all_free(call))
    assert (before := finish()) > lifts[-1].planned + 300
    moved = {"type": "postpone", "container": lifts[8].containers[0].id, "after": lifts[9].containers[0].id}
    server.ask("/events", {"events": [moved], "orders": False})
    assert finish() == before
    server.kill()
    server.start()
    assert finish() == before


def test_a_container_is_found_by_a_part_of_its_name(serve):
    call = cpsched.generate(cranes=1, lifts=30, trucks=2, load_share=0)
    server, first = serve(call), call.containers[0].id
    truck = next(order["truck"] for order in send(server, *all_free(call))["orders"] if order["container"] == first)
    found, everything = (server.ask(f"/containers?like={text}")[1] for text in (first, ""))
    assert [found["containers"][0][field] for field in ("id", "status", "truck")] == [first, "ordered", truck]
    assert (everything["count"], len(everything["containers"])) == (60, 20)
