import json
import random
import shutil
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPException

import pytest

import cpsched
from cases import EXAMPLE_FILE, example
from cpsched import InputError
from cpsched.live.shift.file import Shift
from cpsched.live.shift.served import Desk
from restless import Restless

CALL = cpsched.generate(cranes=2, lifts=12, trucks=6, tandem_share=0.6, yard_cranes=1)
OPENING = [{"id": f"e{k}", "time": 280, "type": "free", "truck": f"T{k}", "location": "POOL"} for k in (1, 2, 3, 4)]


@pytest.mark.parametrize("seed", range(2))
def test_no_order_is_lost_or_given_twice_when_the_server_is_killed(serve, seed):
    server, rng, kills = serve(CALL), random.Random(seed), []

    def send(events):
        body, answers = {"events": events}, []
        if len(kills) < 3 and rng.random() < 0.3:
            with closing(server.connect()) as connection:
                connection.request("POST", "/events", json.dumps(body))
                time.sleep(rng.choice([0, 0.002, 0.005, 0.05]))
                kills.append(server.kill())
                with suppress(OSError, HTTPException):
                    answers.append((200, json.load(connection.getresponse())))
            server.start()
        with ThreadPoolExecutor(2) as pool:
            answers += pool.map(lambda _: server.ask("/events", body), range(2))
        assert all(answer == (200, answers[0][1]) for answer in answers)
        sent.append((body, answers[0]))
        old, answer = rng.choice(sent)
        assert server.ask("/events", old) == answer
        return answers[0][1]

    sent, quay = [], Restless(CALL, send, rng)
    quay.run()
    assert (Counter(quay.carried), len(kills)) == (Counter(set(quay.wanted)), 3)


def test_the_guards(serve, cli, tmp_path):
    server = serve(CALL)
    state, tick = server.ask("/state"), {"type": "tick", "time": 9}
    for body, headers, status, message in [
        ("{", {}, 422, "not valid JSON"),
        ("[" * 5000, {}, 422, "nesting"),
        (b"\xff\xfe\x00", {}, 422, ""),
        ({"event": []}, {}, 422, "unknown field 'event'"),
        (
            {"events": [tick, {"id": "x", "type": "free", "truck": "T99", "location": "POOL"}]},
            {},
            422,
            "events[1] (id 'x'): unknown truck",
        ),
        ({"events": [tick | {"id": 1}, tick | {"id": 1, "time": 10}]}, {}, 409, "id came before"),
        ({"events": [tick] * 1001}, {}, 413, "at most 1,000"),
        ("", {"Content-Length": "1000001"}, 413, "over 1,000,000 bytes"),
        ({"events": [tick]}, {"Origin": "http://pages.invalid"}, 403, "other origins"),
        ({"events": [tick]}, {"Origin": "null"}, 403, "other origins"),
        ({"events": [tick]}, {"Host": "pages.invalid", "Origin": "http://pages.invalid"}, 403, "Host header"),
    ]:
        answer = server.ask("/events", body, **headers)
        assert (answer[0], message in answer[1]["error"]) == (status, True), answer
    assert server.ask("/state") == state
    document = server.ask("/openapi.json")[1]
    assert set(document["paths"]) == {"/", "/events", "/state"}
    assert "from" in document["components"]["schemas"]["TruckOut"]["properties"]
    assert "in use by another cpsched" in cli("serve", "--shift", tmp_path / "today.db", "--port", 0, code=2).stderr


def test_a_token_is_needed_for_every_request(serve):
    server = serve(CALL, token="secret")
    for path, body in (("/state", None), ("/openapi.json", None), ("/events", {"events": []})):
        assert [server.ask(path, body, Authorization=f"Bearer {token}")[0] for token in ("", "wrong", "secret")] == [
            401,
            401,
            200,
        ]


def test_another_address_is_refused_without_a_token(cli, monkeypatch):
    monkeypatch.delenv("CPSCHED_TOKEN", raising=False)
    monkeypatch.setattr("socket.getaddrinfo", None)  # the refusal must come before any socket
    assert "set CPSCHED_TOKEN" in cli("serve", "--host", "0.0.0.0", code=2).stderr


@pytest.fixture
def desk(tmp_path):
    with Shift(tmp_path / "today.db", create=True) as shift:
        with shift.writing():
            shift.begin(CALL, {})
        yield Desk(shift, 0.0003, 0)


def test_old_events_among_new_ones_bring_their_orders_back(desk):
    orders = desk.request(OPENING)["orders"]
    assert orders
    assert desk.request([*OPENING, {"id": "new", "type": "tick", "time": 281}])["orders"][: len(orders)] == orders


def test_a_request_that_cannot_be_stored_is_not_applied(desk):
    before = desk.state()
    desk.shift.db.execute("PRAGMA query_only = ON")
    with pytest.raises(InputError, match="cannot be read or written"):
        desk.request(OPENING)
    assert desk.state() == before
    desk.shift.db.execute("PRAGMA query_only = OFF")
    assert desk.request(OPENING)["orders"]


def test_orders_wait_for_a_request_that_can_pass_them_on(desk):
    assert desk.request(OPENING, ordering=False)["orders"] == []
    assert desk.request([{"type": "tick"}])["orders"]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 2", "format is 2, which is newer"),
        ("PRAGMA application_id = 7", "another program's database"),
    ],
)
def test_a_foreign_or_newer_file_is_refused(desk, cli, statement, message):
    desk.shift.db.execute(statement)
    desk.shift.db.close()
    assert message in cli("serve", "--shift", desk.shift.path, "--port", 0, code=2).stderr


def test_another_call_or_another_kind_of_file_is_refused(desk, cli):
    desk.shift.db.close()
    assert "for another call" in cli("serve", EXAMPLE_FILE, "--shift", desk.shift.path, "--port", 0, code=2).stderr
    shutil.copy(EXAMPLE_FILE, "call.json")
    assert "not a shift file" in cli("serve", "--shift", "call.json", "--port", 0, code=2).stderr
    assert cpsched.read_instance("call.json") == example()
