import json
import random
import re
import shutil
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPException

import pytest

import cpsched
from cases import EXAMPLE_FILE, ROOT, example
from cpsched import InputError
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.shift.file import ShiftFile
from cpsched.live.shift.served import ServedShift
from cpsched.service.server import claim_address
from cpsched.service.server import serve as run_server
from restless import Restless
from servers import behind_the_manuals_proxy

CALL = cpsched.generate(cranes=2, lifts=12, trucks=6, tandem_share=0.6, yard_cranes=1)
OPENING = [{"id": f"e{k}", "time": 280, "type": "free", "truck": f"T{k}", "location": "POOL"} for k in (1, 2, 3, 4)]


def test_no_order_is_lost_or_given_twice_when_the_server_is_killed(serve):
    server, rng, kills = serve(CALL), random.Random(0), []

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
        ("[" * 5000, {}, 422, "not valid JSON"),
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
        ({"events": [tick]}, {"X-Forwarded-For": "127.0.0.1"}, 403, "through a proxy"),
        ({"events": [tick]}, {"Origin": "null"}, 403, "other origins"),
        ({"events": [tick]}, {"Host": "pages.invalid", "Origin": "http://pages.invalid"}, 403, "Host header"),
    ]:
        answer = server.ask("/events", body, **headers)
        assert (answer[0], message in answer[1]["error"]) == (status, True), answer
    assert server.ask("/state") == state
    document = server.ask("/openapi.json")[1]
    assert set(document["paths"]) == {
        "/",
        "/events",
        "/undo",
        "/state",
        "/containers",
        "/orders",
        "/health",
        "/metrics",
    }
    assert "from" in document["components"]["schemas"]["TruckOut"]["properties"]
    with closing(server.connect()) as connection:
        connection.request("POST", "/events", "{", {"Content-Length": "50"})
    server.wait_for("refused /events with 400: the client hung up")
    assert ("Traceback" in server.said, server.said.count("refused")) == (False, 13)
    assert 'cpsched_refusals_total{status="403"} 4.0' in server.ask("/metrics")[1]
    assert "in use by another cpsched" in cli("serve", "--shift", tmp_path / "today.db", "--port", 0, code=2).stderr


def test_a_token_is_needed_for_every_request(serve):
    server = serve(CALL, token="secret")
    for path, body in (("/state", None), ("/orders", None), ("/openapi.json", None), ("/events", {"events": []})):
        assert [server.ask(path, body, Authorization=f"Bearer {token}")[0] for token in ("", "wrong", "secret")] == [
            401,
            401,
            200,
        ]


def test_health_and_the_log_follow_the_shift_file(serve, tmp_path):
    server, key = serve(CALL, token="secret"), {"Authorization": "Bearer secret"}
    assert server.ask("/health") == (200, {"status": "ok"})
    (tmp_path / "today.db").rename(tmp_path / "gone.db")
    assert (server.ask("/health")[0], server.ask("/events", {"events": OPENING}, **key)[0]) == (503, 503)
    server.wait_for("alert shift_file .*deleted or replaced")
    (tmp_path / "gone.db").rename(tmp_path / "today.db")
    assert server.ask("/events", {"events": OPENING}, **key)[1]["orders"]
    server.wait_for("alert shift_file .*ended")
    assert server.ask("/orders?after=x", **key)[0] == 422


def in_manual(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / "dispatch.md").read_text(), re.S)[1]


def test_the_manuals_client(serve, monkeypatch, capsys):
    server = serve(CALL, token="secret")
    monkeypatch.setenv("CPSCHED_TOKEN", "secret")
    exec(in_manual("python").replace("http://127.0.0.1:8000/", server.url), {})
    assert re.match(r"(?s)T1: take C\d+ from.*'AURORA' has sailed without 'AUR001'", capsys.readouterr().out)


def test_the_metrics_have_the_vessels_that_are_in_port(serve):
    server = serve(cpsched.generate(cranes=6, lifts=3, trucks=6, vessels=2))
    due = server.ask("/state")[1]["vessels"][0]["due"]
    assert f'cpsched_vessel_due_seconds{{vessel="V1"}} {due:.1f}' in server.ask("/metrics")[1]
    server.ask("/events", {"events": [{"type": "vessel_out", "vessel": "V1"}]})
    metrics = server.ask("/metrics")[1]
    assert ('vessel="V1"' in metrics, 'cpsched_vessel_lifts{vessel="V2"} 9.0' in metrics) == (False, True)


@pytest.mark.parametrize(("token", "status"), [("secret", 200), (None, 403)])
def test_the_manuals_proxy_needs_a_token_and_nothing_else(serve, tmp_path, token, status):
    with behind_the_manuals_proxy(server := serve(CALL, token=token), tmp_path):
        origin = {"Origin": server.url[:-1], "Authorization": "Bearer secret"} if token else {}
        assert server.ask("/events", {"events": []}, **origin)[0] == status


def test_two_servers_that_start_at_once_and_a_token_that_clients_spell_differently(cli, monkeypatch):
    with claim_address("127.0.0.1", 0) as one, claim_address("127.0.0.1", one.getsockname()[1]) as other:
        one.listen()
        with pytest.raises(InputError, match="cannot listen"):
            run_server(None, other, print)
    monkeypatch.setenv("CPSCHED_TOKEN", "clé")
    assert "must be printable ASCII" in cli("serve", "--port", 0, code=2).stderr


def test_another_address_is_refused_without_a_token(cli, monkeypatch):
    monkeypatch.delenv("CPSCHED_TOKEN", raising=False)
    monkeypatch.setattr("socket.getaddrinfo", None)  # the refusal must come before any socket
    assert "set CPSCHED_TOKEN" in cli("serve", "--host", "0.0.0.0", code=2).stderr


@pytest.fixture
def served(tmp_path):
    with ShiftFile(tmp_path / "today.db", create=True) as shift:
        shift.begin(CALL, {})
        yield ServedShift(shift, TerminalRules(), 0.0003, 0)


def test_old_events_among_new_ones_bring_their_orders_back(served):
    orders = served.request(OPENING)["orders"]
    assert orders
    assert served.request([*OPENING, {"id": "new", "type": "tick", "time": 281}])["orders"][: len(orders)] == orders


def test_a_request_that_cannot_be_stored_is_not_applied(served):
    before = served.overview()
    served.file.db.execute("PRAGMA query_only = ON")
    with pytest.raises(InputError, match="cannot be read or written"):
        served.request(OPENING)
    assert served.overview() | {"alerts": []} == before
    served.file.db.execute("PRAGMA query_only = OFF")
    assert served.request(OPENING)["orders"]


def test_orders_wait_for_a_request_that_can_pass_them_on(served):
    assert served.request(OPENING, ordering=False)["orders"] == []
    assert served.request([{"type": "tick"}])["orders"]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 5", "format is 5, which is newer"),
        ("PRAGMA application_id = 7", "another program's database"),
    ],
)
def test_a_foreign_or_newer_file_is_refused(served, cli, statement, message):
    served.file.db.execute(statement)
    served.file.db.close()
    assert message in cli("serve", "--shift", served.file.path, "--port", 0, code=2).stderr


def test_another_call_or_another_kind_of_file_is_refused(served, cli):
    served.file.db.close()
    assert "for another call" in cli("serve", EXAMPLE_FILE, "--shift", served.file.path, "--port", 0, code=2).stderr
    shutil.copy(EXAMPLE_FILE, "call.json")
    assert "not a shift file" in cli("serve", "--shift", "call.json", "--port", 0, code=2).stderr
    assert cpsched.read_instance("call.json") == example()
