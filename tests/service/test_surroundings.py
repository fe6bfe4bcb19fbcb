"""The server tells the truth about itself, and nothing beside it can stop it."""

import json
import os
import re
import shlex
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

import cpsched
from cases import ROOT
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.shift import file as shift_file
from cpsched.live.shift import lock
from cpsched.live.shift.file import ShiftError, ShiftFile
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.served import ServedShift
from cpsched.service.server import serve as run_server
from shorthand import little_call

CALL = cpsched.generate(cranes=2, lifts=12, trucks=6)
MANUAL = (ROOT / "docs" / "dispatch.md").read_text()
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and locks")


def ticks(time, count=1):
    return [{"id": f"{time}.{k}".ljust(150), "time": time, "type": "tick"} for k in range(count)]


def kinds(state):
    return [alert["kind"] for alert in state["alerts"]]


@pytest.fixture
def served(tmp_path):
    with open_shift(tmp_path / "today.db", writing=True, serving=True) as file:
        file.begin(CALL, {})
        yield ServedShift(file, TerminalRules(), 0.0003, 0)


@on_linux
def test_on_a_full_disk_health_fails_and_the_alert_stays_until_there_is_room(serve):
    import resource

    server = serve(CALL)
    assert server.ask("/events", {"events": ticks(1)})[0] == 200
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (70_000, resource.RLIM_INFINITY))
    for _ in range(2):
        assert server.ask("/events", {"events": ticks(2, 400)})[0] == 503
        assert server.ask("/events", {"events": ticks(1)})[0] == 200  # a repeat writes nothing, so it proves nothing
        assert (server.ask("/health")[0], kinds(server.ask("/state")[1])) == (503, ["shift_file"])
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert (server.ask("/health")[0], kinds(server.ask("/state")[1])) == (200, [])
    assert server.ask("/events", {"events": ticks(2, 400)})[0] == 200


def test_health_notices_a_full_disk_before_any_request_has_failed(served, monkeypatch):
    served.file.db.execute("PRAGMA max_page_count = 1")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with pytest.raises(ShiftError, match="full"):
        served.check()


@pytest.mark.parametrize("protected", ["today.db", "."])
def test_health_fails_while_the_file_or_its_folder_is_read_only(served, tmp_path, monkeypatch, protected):
    with monkeypatch.context() as patch:  # for the superuser, no mode makes a file read-only
        patch.setattr(os, "access", lambda path, _: not Path(path).samefile(tmp_path / protected))
        for attempt in served.check, lambda: served.request(ticks(1)), served.check:
            with pytest.raises(ShiftError, match="read-only"):
                attempt()
            assert kinds(served.overview()) == ["shift_file"]
    served.check()
    assert kinds(served.overview()) == []


@pytest.mark.parametrize("reader", ["gone", "stalled"])
def test_a_dead_log_stops_nothing(serve, reader):
    server = serve(CALL, forked=False)  # with the standard error that Python itself sets up
    if reader == "gone":
        server.process.stderr.close()
    unknown = {"events": [{"type": "free", "truck": "T1", "location": "POOL", "x" * 200: 1}]}
    for _ in range(600):  # their lines are more than a pipe holds
        assert server.ask("/events", unknown)[0] == 422
    assert server.ask("/events", {"events": ticks(5000)})[0] == 200
    assert "crane_overdue" in kinds(server.ask("/state")[1])
    assert (server.ask("/metrics")[0], server.ask("/health")[0]) == (200, 200)


def test_a_reader_holds_no_request_up(served, monkeypatch):
    served.file.db.execute("PRAGMA busy_timeout = 0")  # any wait would be an error
    monkeypatch.setattr(shift_file, "PATIENCE", 0)
    with closing(sqlite3.connect(served.file.path, isolation_level=None)) as reader:
        reader.execute("BEGIN")
        for time in range(5):
            assert reader.execute("SELECT count(*) FROM steps").fetchall() == [(0,)]
            served.request(ticks(time))
            served.check()
    assert served.file.one("SELECT count(*) FROM steps") == 5


def test_the_file_alone_has_every_step_after_a_kill_and_is_alone_after_a_stop(serve, tmp_path):
    server = serve(CALL)
    server.ask("/events", {"events": ticks(77)})
    server.kill()
    shutil.copy(tmp_path / "today.db", tmp_path / "copy.db")
    with open_shift(tmp_path / "copy.db", writing=True, serving=True) as file:
        assert ServedShift(file, TerminalRules(), 0, 0).overview()["time"] == 77
    with ShiftFile(tmp_path / "copy.db", create=False) as file:
        assert (file.one("PRAGMA journal_mode"), file.one("PRAGMA fullfsync")) == ("delete", 1)


def test_the_manuals_way_to_restore_is_safe_after_a_crash_that_left_a_log(serve, cli):
    server = serve(CALL)
    server.ask("/events", {"events": ticks(100)})
    cli("backup", "--shift", "today.db", "--out", "noon.db")
    with closing(sqlite3.connect("today.db", isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM steps").fetchall()  # so that the next steps stay in the log
        server.ask("/events", {"events": ticks(200, 500)})
        server.kill()
        log = Path("today.db-wal").read_bytes()
    Path("today.db").unlink()
    Path("today.db-wal").write_bytes(log)
    assert "left from a crash" in cli("backup", "--shift", "noon.db", "--out", "today.db", code=2).stderr

    copying, serving = map(shlex.split, re.findall(r"^    cpsched (.*afternoon.db.*)", MANUAL, re.M))
    cli(*copying)
    assert serve(None, "--shift", Path(serving[2]).absolute()).ask("/state")[1]["time"] == 100


def test_a_backup_needs_no_serialize(served, cli, monkeypatch):
    class Plain(sqlite3.Connection):
        serialize = None

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda path, **options: connect(path, factory=Plain, **options))
    served.request(ticks(5))
    cli("backup", "--shift", "today.db", "--out", "copy.db")
    with ShiftFile(Path("copy.db"), create=False) as copy:
        assert (len(copy.steps("1")), copy.one("PRAGMA journal_mode")) == (1, "delete")


def test_a_lock_file_counts_only_while_it_is_held(tmp_path):
    with lock.server_lock(shift := tmp_path / "today.db"):
        assert lock.is_served(shift)
    Path(f"{shift}.lock").touch()
    assert not lock.is_served(shift)


def manuals_client(monkeypatch, url):
    """Its `send`, without the example's own request."""
    code = re.search(r"```python\n(.*?)\nwake = ", MANUAL, re.S)[1]
    monkeypatch.setenv("CPSCHED_TOKEN", "secret")
    monkeypatch.setattr("time.sleep", lambda _: None)
    exec(code.replace("http://127.0.0.1:8000/", url), names := {})
    return names["send"]


def test_the_manuals_client_tries_again_after_an_answer_that_is_cut_off(monkeypatch):
    answer, bodies = json.dumps({"orders": [], "withdrawn": [], "swaps": [], "wake": 7, "warnings": []}).encode(), []
    replies = [
        b"HTTP/1.1 2",
        b"HTTP/1.1 200 OK\r\nContent-Length: 500\r\n\r\n" + answer[:9],
        b"HTTP/1.1 200 OK\r\n\r\n" + answer[:9],
        b"HTTP/1.1 200 OK\r\n\r\n" + answer,
    ]

    class Flaky(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.wfile.write(replies.pop(0))

    with HTTPServer(("127.0.0.1", 0), Flaky) as mock:
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        wake = manuals_client(monkeypatch, f"http://127.0.0.1:{mock.server_port}/")({"type": "tick"})
        mock.shutdown()
    assert (wake, len(bodies), len(set(bodies))) == (7, 4, 1)


def test_the_manuals_client_stops_at_a_request_that_is_too_large(serve, monkeypatch):
    send = manuals_client(monkeypatch, serve(CALL, token="secret").url)
    with pytest.raises(ValueError, match="fewer events"):
        send(*[{"type": "tick", "time": "0" * 7000}] * 1000)


@on_linux
def test_a_command_runs_with_standard_error_closed(tmp_path):
    command = [sys.executable, "-m", "cpsched", "generate", "--out", tmp_path / "call.json"]
    assert subprocess.run(command, preexec_fn=lambda: os.close(2), check=False).returncode == 0


def test_a_restart_keeps_the_terminals_rules(serve, tmp_path):
    server = serve(little_call("D D D D", trucks=4, step=10), "--window", 1)
    free = [{"type": "free", "truck": f"T{k}", "location": "POOL", "time": 20} for k in range(1, 5)]
    assert len(server.ask("/events", {"events": free})[1]["orders"]) == 1
    server.kill()
    again = serve(None, "--shift", tmp_path / "today.db")
    assert "--window 1" in again.said
    assert again.ask("/events", {"events": ticks(30)})[1]["orders"] == []


def test_a_server_with_no_shift_file_keeps_one_and_says_how_to_go_on(serve):
    server = serve(None)
    server.ask("/events", {"events": ticks(77)})
    server.kill()
    _, _, *words = shlex.split(re.search("cpsched serve .*", server.said)[0])
    assert serve(None, *words).ask("/state")[1]["time"] == 77


@on_linux
def test_a_request_to_end_closes_the_file_as_ctrl_c_does(serve, tmp_path):
    server = serve(CALL)
    server.ask("/events", {"events": ticks(1)})
    os.kill(server.process.pid, signal.SIGTERM)
    server.process.wait()
    assert not list(tmp_path.glob("today.db-*"))


def test_every_address_is_announced_as_this_machines(monkeypatch):
    monkeypatch.setattr("uvicorn.Server.run", lambda *_: None)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    announced = []
    run_server(None, SimpleNamespace(getsockname=lambda: ("0.0.0.0", 80), listen=lambda: None), announced.append)
    assert announced == ["http://127.0.0.1:80/"]
