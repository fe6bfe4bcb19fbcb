"""Each control of the board does what it says, and Undo takes it back."""

import re
from pathlib import Path

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

import cpsched
from cpsched.live.dispatch.watching import alerts
from cpsched.model.parts import Break

BOARD = Path(cpsched.__file__).parent / "service" / "board"


def press(within, name):
    within.get_by_role("button", name=name).first.click()


def send(server, *events):
    status, answer = server.ask("/events", {"events": list(events)})
    assert status == 200, answer


def troubled_day():
    """Two vessels that are late, a block that is full, and a roster that ends too soon."""
    call = cpsched.generate(
        cranes=2, lifts=8, trucks=7, tandem_share=0, load_share=0.5, yard_cranes=1, vessels=2, seed=1
    )
    trucks = [
        replace(truck, id=f"TT{k + 9}", until=1500, breaks=(Break(1300, 1400),)) for k, truck in enumerate(call.trucks)
    ]
    dues = zip(call.vessels, (400, 90_000), strict=True)
    return call.replace(trucks=trucks, vessels=[replace(vessel, due=due) for vessel, due in dues])


@pytest.fixture
def board(serve, page):
    call = troubled_day()
    server = serve(call)
    moves = [(lift.kind, lift.containers[0]) for crane in call.cranes for lift in crane.lifts]
    load = [box.id for kind, box in moves if kind == "load"][1]
    block = next(box.yard for kind, box in reversed(moves) if kind == "discharge")
    send(server, {"type": "truck_out", "truck": "TT12"}, {"type": "room", "block": block, "room": 0})
    send(server, {"type": "holding", "truck": "TT9", "container": load}, {"type": "truck_down", "truck": "TT9"})
    send(
        server, *({"type": "free", "truck": name, "location": "POOL", "time": 290} for name in ("TT10", "TT11", "TT13"))
    )
    send(server, {"type": "truck_down", "truck": "TT13"}, {"type": "crane_stop", "crane": "QC2", "until": 1200})
    send(server, {"type": "yard_stop", "zone": call.zones[1].id, "until": 1200}, {"type": "tick", "time": 1000})
    page.goto(server.url)
    return server, page, moves[6][1].id


def test_undo_restores_the_state_after_every_control(board):
    server, page, open_box = board
    dialog = page.locator("dialog")
    page.evaluate("() => { const real = report; kinds = []; report = (a, b) => (kinds.push(a[0].type), real(a, b)) }")

    def truck(name):
        page.locator("#trucks .tile", has=page.get_by_text(name, exact=True)).click()
        return dialog

    def alert(text):
        return page.locator("#alerts li", has_text=text).first

    def found():
        page.get_by_label("Find").fill(open_box)
        return page.locator("#found li").first

    def whole_state():
        return server.ask("/state")[1], server.ask("/containers")[1]

    controls = [
        (lambda: page.locator("#cranes"), "Stop", {}),
        (lambda: page.locator("#cranes"), "Start", {}),
        (lambda: page.locator("#cranes"), "Put off", {}),
        (lambda: page.locator("#blocks"), "Stop", {}),
        (lambda: page.locator("#blocks"), "Start", {}),
        (lambda: page.locator("#vessels"), "Change", {"Put its departure back": "90"}),
        (lambda: page, "Bring a truck in", {"Truck": "TT12"}),
        (lambda: page, "Bring a truck in", {"Truck": "TT99"}),
        (lambda: truck("TT10"), "Take out", {}),
        (lambda: truck("TT14"), "Take out", {}),
        (lambda: truck("TT10"), "Broke down", {}),
        (lambda: truck("TT10"), "It is free", {}),
        (lambda: truck("TT12"), "Bring back", {}),
        (lambda: truck("TT13"), "It was never down", {}),
        (lambda: alert("Load stranded"), "It goes on", {}),
        (lambda: alert("Load stranded"), "Another truck has it", {"Truck": 4}),
        (lambda: alert("Crane stands"), "It was lifted", {}),
        (lambda: alert("Block full"), "Room", {"Containers": "20"}),
        (lambda: alert("gone home"), "Keep drivers on", {}),
        (lambda: alert("No fleet can"), "Cancel a box", {}),
        (found, "Lift it later", {}),
        (found, "Other block", {"Block": 0}),
    ]
    for place, label, fields in controls:
        before = whole_state()
        press(place(), label)
        expect(page.locator("dialog:visible, #undo:visible").first).to_be_visible()
        while not page.locator("#undo").is_visible():
            for name, value in fields.items():
                field = dialog.get_by_label(name)
                field.select_option(index=value) if isinstance(value, int) else field.fill(value)
            fields = {}
            dialog.locator("#answers button").last.click()
            expect(page.locator("dialog:visible, #undo:visible").first).to_be_visible()
        assert whole_state() != before, label
        press(page, "Undo")
        expect(page.locator("#said")).to_contain_text("Taken back")
        assert whole_state() == before, label
    scripts = "".join(path.read_text() for path in BOARD.glob("*.js"))
    events = set(re.findall(r'(?:type: |aboutTruck\(\w+, )"(\w+)"', scripts)) - {"text"}
    assert set(page.evaluate("kinds")) == events


def test_each_advice_has_its_button():
    advised = set(re.findall(r" \(([a-z_]+)\)", "".join(re.findall(r'"(.*)"', Path(alerts.__file__).read_text()))))
    assert advised == set(re.findall(r"^  (\w+): [(k]", (BOARD / "alerts.js").read_text(), re.MULTILINE))


def test_a_crane_with_no_truck_offers_one_and_a_typed_name_gets_a_question(serve, either_page):
    server, page = serve(troubled_day()), either_page
    send(server, {"type": "truck_out", "truck": "TT12"}, {"type": "tick", "time": 1000})
    page.goto(server.url)
    press(page.locator("#alerts li", has_text="has no truck yet"), "Bring a truck in")
    page.get_by_label("Truck: one").fill("tt12")
    page.keyboard.press("Enter")
    expect(page.locator("#question")).to_contain_text("The fleet has no tt12")
    page.keyboard.press("Enter")
    expect(page.locator("#said")).to_contain_text("TT12 is in")
    assert len(server.ask("/state")[1]["trucks"]) == 7
    press(page, "Undo")
    expect(page.locator("#trucks .tile", has_text="TT12")).to_contain_text("out")

    page.get_by_label("Find").fill(troubled_day().containers[5].id)
    press(page.locator("#found"), "Other block")
    expect(page.get_by_label("Block").locator("option").first).to_be_attached()
    offered = page.get_by_label("Block").locator("option").all_text_contents()
    assert set(offered) == set(troubled_day().locations) - {"POOL", "QC1", "QC2"}


def test_a_lift_near_its_vessels_end_is_put_off_as_far_as_it_can_be(serve, page):
    call = cpsched.generate(cranes=1, lifts=4, trucks=2, vessels=2)
    assert [lift.vessel for lift in call.cranes[0].lifts] == ["V1", "V1", "V2", "V2"]
    page.goto(serve(call).url)
    expect(page.get_by_role("button", name="Put off")).to_have_count(2)
    press(page, "Put off")
    expect(page.locator("#said")).to_contain_text("Lift 1 now follows lift 2")


def test_a_silent_terminal_is_an_alert(serve, page):
    server = serve(cpsched.generate())
    page.goto(server.url)
    expect(page.locator("#alert-count")).to_have_text("No alerts")
    expect(page.locator("#heard")).to_have_text(re.compile(r"Last report [1-9]\d* s ago"))  # by the server's clock

    def much_later(route):
        answer = route.fetch()
        route.fulfill(response=answer, headers=answer.headers | {"cpsched-silent": "930"})

    page.route("**/state", much_later)
    expect(page.locator("#alerts")).to_contain_text("The terminal has reported nothing for 15 min")
    page.unroute_all(behavior="ignoreErrors")
    assert "cpsched_silent_seconds" in server.ask("/metrics")[1]
