"""One shift file, in the hands of a planner and a server."""

import json
import shutil
import sqlite3
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import msgspec
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import cpsched
from cases import ROOT
from cpsched import InputError
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.replan.replanning import Situation
from cpsched.live.replan.reports import PlannersStep
from cpsched.live.shift import file as shift_file
from cpsched.live.shift import journal, plans
from cpsched.live.shift.older import format_1
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.served import ServedShift
from cpsched.live.state import events
from cpsched.live.state.apply import apply, apply_request
from cpsched.live.state.call import CallState
from cpsched.live.state.orders import hand_over
from cpsched.live.state.remainder.timetable import Timetable
from cpsched.solver.options import Options

LOADS, FORMATS = Path(__file__).with_name("loads.json"), ROOT / "tests" / "formats"
QUICK, SHIFT = ("--work-limit", 0.01, "--workers", 1, "--method", "search"), ("--shift", "today.db")
RELEASED = json.loads((FORMATS / "shift-1-answers.json").read_text())


@contextmanager
def serving(path="today.db"):
    with open_shift(Path(path), writing=True, serving=True) as file:
        if not file.is_begun:
            file.begin(cpsched.read_instance(LOADS), {})
        yield ServedShift(file, TerminalRules(), 0.0005, 0)


def free(time, *trucks):
    return [{"type": "free", "truck": truck, "location": "QC1", "time": time} for truck in trucks]


def ordered(answer):
    return {order["truck"]: order["container"] for order in answer["orders"]}


@pytest.fixture
def replan(cli):
    return lambda line, code=0: cli("replan", *SHIFT, *line.split(), *QUICK, code=code)


@pytest.fixture
def jobs(cli):
    return lambda: json.loads(cli("report", *SHIFT, "--json", "--jobs").stdout)["jobs"]


def test_what_the_server_never_ordered_is_not_assumed_done(replan):
    with serving() as server:
        server.request(free(0, "T1", "T2", "T3"))
        server.request([{"type": "lift_started", "container": f"C{k}", "time": 80 + 120 * k} for k in (1, 2, 3)])
        server.request([{"type": "tick", "time": 500}])
    replan("--at 1100")
    with serving() as server:
        assert (server.overview()["time"], ordered(server.request(free(1100, "T1")))) == (1100, {"T1": "C4"})
        server.request([{"type": "lift_started", "container": "C4", "time": 1300}])
        assert server.overview()["cranes"][0]["started"] == 4


def test_a_report_undoes_what_a_planner_assumed_and_counts_the_whole_call(cli, replan):
    cli("solve", LOADS, *SHIFT, *QUICK)
    replan("--at 1100")
    with serving() as server:
        assert server.overview()["cranes"][0]["started"] == 8
        server.request([{"type": "done", "crane": "QC1", "lifts": 3}])
        assert server.overview()["cranes"][0]["started"] == 3
        assert sorted(ordered(server.request(free(1100, "T1", "T2", "T3"))).values())[0] == "C4"


def test_a_truck_comes_back_to_the_server_from_a_planners_break(cli, replan):
    cli("solve", LOADS, *SHIFT, *QUICK)
    replan("--at 10s --truck-out T2@600s..900s")
    with serving() as server:
        assert "T2" in ordered(server.request(free(1200, "T2")))
        assert [truck["id"] for truck in server.overview()["trucks"]] == ["T1", "T2", "T3"]


def test_a_break_told_to_the_server_holds_in_a_plan_and_after_it(replan, jobs):
    with serving() as server:
        server.request([{"type": "truck_out", "truck": "T1", "from": 1000, "until": 2000}])
    replan("--at 10s --truck-out T2 --truck-out T3")
    own = [job for job in jobs() if job["truck"].startswith("T1")]
    assert own
    assert all(job["free"] <= 1000 or job["set_off"] >= 2000 for job in own)
    with serving() as server:
        assert (ordered(server.request(free(1500, "T1"))), server.overview()["trucks"][0]["back"]) == ({}, 2000)


def test_a_time_of_day_after_a_late_replan_is_the_next_night(cli, replan):
    cli("solve", LOADS, *SHIFT, *QUICK)
    replan(f"--at {19 * 3600}")
    with serving() as server:
        server.request([{"type": "tick", "time": "03:02"}])
        assert server.overview()["time"] == 19 * 3600 + 120


def test_planners_work_while_the_file_is_served(cli, replan, jobs):
    with serving() as server:
        truck, box = min(ordered(server.request(free(0, "T1", "T2", "T3"))).items())
        assert {job["container"]: job["truck"] for job in jobs()}[box] == truck
        assert "feasible" in cli("check", *SHIFT).stdout
        assert "only a forecast" in replan(f"--at 20 --cancel {box}").stderr
        assert "may have been told" in replan("--undo", code=2).stderr
        cli("backup", *SHIFT, "--out", "copy.db")
        assert [entry["container"] for entry in server.request([{"type": "tick"}])["withdrawn"]] == [box]
        assert [entry["type"] for entry in server.feed(3)] == ["withdrawn"]
        assert "in use by another cpsched" in cli("serve", *SHIFT, "--port", 0, code=2).stderr
    with serving("copy.db") as copy:
        assert copy.overview()["cranes"][0]["lifts"] == 13


def test_a_planner_has_flags_for_a_rough_day(cli, replan, jobs):
    cli("solve", LOADS, "--yard-cranes", 1, *SHIFT, *QUICK)
    said = replan("--at 10 --truck-down T3 --yard-stop A=08:20 --postpone C1=C3 --add QC2@B=discharge:X:A:Y:A").stderr
    assert all(text in said for text in ("T3 is down", "A stands until 08:20:00", "put off until after C3"))
    left = {job["container"]: job for job in jobs()}
    assert (left["C1"]["lift"], left["X"]["from"], left["X"]["partner"] != "") == (3, "B", True)
    assert min(job["start"] for job in left.values() if job["from"] == "A") > 1200
    with serving() as server:
        state = server.overview()
    assert (state["trucks"][2]["down"], state["zones"][0]["stopped_until"], len(state["cranes"])) == (True, 1200, 2)


def test_a_request_during_a_solve_is_kept_and_a_second_replan_is_told_to_try_again(cli, replan, monkeypatch):
    solve, meanwhile = Situation.solve, []

    def solve_slowly(situation, options, progress):
        if progress and meanwhile:
            meanwhile.pop()()
        return solve(situation, options, progress)

    monkeypatch.setattr(Situation, "solve", solve_slowly)
    with serving() as server:
        meanwhile.append(lambda: server.request([{"type": "cancel", "container": "C5", "time": 30}]))
        replan("--at 20 --cancel C6")
        assert (server.overview()["cranes"][0]["lifts"], server.overview()["time"]) == (12, 30)
        meanwhile.append(lambda: replan("--at 40 --cancel C7"))
        assert "try again" in replan("--at 40 --cancel C8", code=2).stderr
        assert server.overview()["cranes"][0]["lifts"] == 11


@pytest.mark.parametrize("how", ["deleted", "replaced", "overwritten"])
def test_no_request_is_answered_once_the_file_has_gone(cli, how):
    with serving() as server:
        shutil.copy("today.db", "old.db")
        server.request(free(0, "T1"))
        {"deleted": Path("today.db").unlink, "replaced": lambda: Path("old.db").replace("today.db")}.get(
            how, lambda: shutil.copy("old.db", "today.db")
        )()
        for attempt in (lambda: server.request(free(9, "T2")), server.check):
            with pytest.raises(shift_file.ShiftError, match=how):
                attempt()
        assert (server.overview()["time"], server.overview()["alerts"][0]["kind"]) == (0, "shift_file")
        assert "in use by another cpsched" in cli("serve", *SHIFT, "--port", 0, code=2).stderr


def released_columns(jobs):
    return [{name: job[name] for name in RELEASED["planned"]["jobs"][0]} for job in jobs]


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_shift_opens_whole(cli, replan, jobs, name):
    sample = RELEASED[name]
    shutil.copy(FORMATS / f"shift-1-{name}.db", "today.db")
    assert sorted(job["container"] for job in jobs()) == sorted(sample["left"])
    assert Path("today.db").read_bytes() == (FORMATS / f"shift-1-{name}.db").read_bytes()
    with serving() as server:
        for request in sample["requests"]:
            assert server.request(request["events"]) == request["answer"] | {"withdrawn": [], "swaps": []}
        assert [truck["id"] for truck in server.overview()["trucks"]] == ["T1", "T2", "T3"]
    if name == "planned":
        assert released_columns(jobs()) == sample["jobs"]
        replan("--undo")
        assert released_columns(jobs()) == sample["jobs_after_undo"]
    replan("--at 600")
    assert {"C14"} <= {job["container"] for job in jobs()}


def test_a_released_shift_with_choices_opens_whole(replan, jobs):
    sample = json.loads((FORMATS / "shift-2-answers.json").read_text())
    shutil.copy(FORMATS / "shift-2.db", "today.db")
    assert sorted(job["container"] for job in jobs()) == sample["left"]
    with serving() as server:
        assert server.journal.feed(0) == sample["feed"]
        for request in sample["requests"]:
            assert server.request(request["events"]) == request["answer"]
    replan("--undo")
    replan("--at 600")
    assert {job["container"] for job in jobs()} == set(sample["left"])


def test_a_shift_opens_though_an_earlier_release_read_its_events_otherwise(cli):
    with serving() as server:  # that release took C1 for lifted, so the cancel had no effect there
        server.file.add("request", [{"type": "cancel", "container": "C1"}], {}, [])
        order = {"truck": "T1", "container": "C1", "reason": "its lift is open again"}
        server.file.add("request", [{"type": "done", "crane": "QC1", "lifts": 14}, *free(50, "T1")], {}, [order])
    with serving() as server:
        state = server.overview()
    assert (state["time"], state["cranes"][0]["lifts"], state["trucks"][0]["status"]) == (50, 13, "free")


def test_a_migration_that_is_cut_short_leaves_the_old_file(replan, monkeypatch):
    shutil.copy(FORMATS / "shift-1-both.db", "today.db")
    monkeypatch.setattr(format_1, "_go_through", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
    replan("--at 600", code=130)
    assert Path("today.db").read_bytes() == (FORMATS / "shift-1-both.db").read_bytes()


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize(
    "damage", ["cut", "UPDATE steps SET outcome = '{'", "DROP TABLE steps", "PRAGMA user_version = 9"]
)
def test_a_damaged_or_newer_file_is_refused_and_left_as_it_was(cli, damage, old):
    shutil.copy(FORMATS / "shift-1-planned.db", "today.db") if old else cli("solve", LOADS, *SHIFT, *QUICK)
    if damage == "cut":
        Path("today.db").write_bytes(Path("today.db").read_bytes()[:9000])
    else:
        with closing(sqlite3.connect("today.db")) as db, db:
            db.execute(damage)
    before = Path("today.db").read_bytes()
    for command in (["report"], ["replan", "--at", 900]):
        assert ("newer" if "PRAGMA" in damage else "damaged") in cli(*command, *SHIFT, code=2).stderr
    assert Path("today.db").read_bytes() == before


TRUCKS, BOXES = st.sampled_from(["T1", "T2", "T3"]), st.sampled_from([f"C{k}" for k in range(1, 15)])
CHANGES = st.one_of(
    st.builds(events.Cancel, BOXES, id=st.none(), time=st.none()),
    st.builds(events.Move, BOXES, st.just("B"), id=st.none(), time=st.none()),
    st.builds(events.Postpone, BOXES, BOXES, id=st.none(), time=st.none()),
    st.builds(lambda truck, since: events.TruckOut(truck, since, since + 300), TRUCKS, st.integers(0, 2000)),
    st.builds(lambda lifts: events.Done("QC1", lifts), st.integers(0, 6)),
)
REPORTS = st.one_of(
    CHANGES,
    *[st.builds(lambda truck: events.Free(truck, "QC1"), TRUCKS)] * 3,
    st.builds(lambda kind, truck: kind(truck), st.sampled_from([events.LeftBlock, events.TruckDown]), TRUCKS),
    st.builds(lambda box: events.LiftStarted(box), BOXES),
)


class OneShift(RuleBasedStateMachine):
    """`states` are what the same events and orders make in this process, with no file."""

    def __init__(self):
        super().__init__()
        self.stack, self.server, call = ExitStack(), None, cpsched.read_instance(LOADS).with_yard_cranes(1)
        self.path = Path(self.stack.enter_context(tempfile.TemporaryDirectory())) / "today.db"
        self.stack.enter_context(pytest.MonkeyPatch.context()).setattr(journal, "SNAPSHOT_EVERY", 3)
        self.running = self.stack.enter_context(ExitStack())
        with shift_file.ShiftFile(self.path, create=True) as file:
            plans.begin(file, call, cpsched.solve(call, method="first-to-arrive"), {})
        self.states, self.sent = [CallState.of(call)], []

    def teardown(self):
        self.stack.close()

    @rule(on=st.booleans())
    def restart(self, on):
        self.running.close()
        self.server = self.running.enter_context(serving(self.path)) if on else None

    @rule(reports=st.lists(REPORTS, min_size=1, max_size=3), seconds=st.integers(0, 200), ordering=st.booleans())
    def request(self, reports, seconds, ordering):
        if not self.server:
            self.restart(True)
        state = self.states[-1].copy()
        marks = ({"id": f"{len(self.sent)}.{k}", "time": state.now + seconds} for k in range(len(reports)))
        documents = [json.loads(msgspec.json.encode(event)) | mark for event, mark in zip(reports, marks, strict=True)]
        try:
            self.sent.append((documents, self.server.request(documents, ordering)))
        except InputError:
            return
        apply_request(state, dict(enumerate(events.parse_events(documents))))
        if ordering:
            for decision in self.server.file.steps("1 ORDER BY number DESC LIMIT 1")[0].decisions:
                apply(state, events.Decision(**decision), state.now)
            assert hand_over(state).items() <= self.sent[-1][1].items()
        self.states = [state]

    @precondition(lambda self: self.server and self.sent)
    @rule(data=st.data())
    def repeat(self, data):
        documents, answer = data.draw(st.sampled_from(self.sent))
        assert self.server.request(documents) == answer

    @rule(changes=st.lists(CHANGES, max_size=2), seconds=st.integers(0, 300))
    def replan(self, changes, seconds):
        with open_shift(self.path, writing=True) as file:
            before = plans.standing(file)
            old = Timetable(before.instance, before.result.plan)
            assumed = old if before.is_planned and not self.server else None
            try:
                step, own = (
                    PlannersStep(s, s.now + seconds, changes, assumed, None) for s in (before.state, self.states[-1])
                )
                new = Situation(step.state, old).solve(Options("first-to-arrive"), None)
            except InputError:
                return
            plans.record(file, before, step, None, new.instance, new.result)
        self.states.append(own.state)

    @rule()
    def undo(self):
        with open_shift(self.path, writing=True) as file:
            try:
                plans.undo(file)
            except InputError:
                assert len(self.states) == 1 or (self.server and self.states[-1].news)
                return
        self.states.pop()

    @invariant()
    def all_agree(self):
        with open_shift(self.path, writing=False) as file:
            assert journal.ShiftJournal(file).state() == self.states[-1].copy()
        if self.server:
            self.server.check()
            assert self.server.controller.state.copy() == self.states[-1].copy()


TestOneShift = OneShift.TestCase
TestOneShift.settings = settings(max_examples=12, stateful_step_count=20)
