"""The terminal changes only on its own page, or by “use this from now on”."""

from cases import ROOT
from planners import LAYOUT, ROSTER, instance, work_list


def stored(terminal):
    return {path.name: path.read_bytes() for path in terminal.paths}


def tomorrow(planner):
    number = planner.do("/days", work=work_list())["go"].rpartition("/")[2]
    return instance(planner.data.day(int(number)))


def test_a_days_change_stays_in_that_day(data, day, planner):
    planner.do("keep", {"part": ["travel", "roster"]})
    before, usual = stored(data.terminal), tomorrow(planner)
    crew = {"count": "40", "names": "", "cell 0": "06:00", "cell 1": "14:00", "cell 2": "", "cell 3": ""}
    planner.do("inputs/fleet", crew)
    planner.do("undo")
    for setting in {"where": "Crane=QC1"}, {"vessel": "WREN"}, {"speed": "2,5"}:
        planner.do("inputs/settings", setting)
    planner.do("/days", work=work_list(), roster="truck\nT9\n")
    assert (stored(data.terminal), tomorrow(planner)) == (before, usual)
    assert planner.page("inputs").tree.xpath("//input[@name='part']/@value") == ["speed"]


def test_only_the_part_that_is_named_is_kept_and_the_terminals_page_shows_it(data, day, planner):
    planner.here = "/terminal"
    planner.do("inputs/settings", {"handling": "40"})
    planner.do("inputs/files", travel=LAYOUT, roster=ROSTER)
    planner.here = "/days/1"  # an older day, which has none of that
    spans = {"from": ["08:10", "08:20"], "until": ["08:15", "08:25"]}
    planner.do("inputs/breaks", {"machine": ["crane_breaks=all", "crane_breaks=QC2"], **spans})
    planner.do("inputs/settings", {"zone_cranes": "A=2"})
    planner.do("keep", {"part": "breaks"})
    later = tomorrow(planner)
    assert [len(crane.breaks) for crane in (*instance(day).cranes, *later.cranes)] == [1, 2, 1, 1]
    assert ([zone.yard_cranes for zone in later.zones], later.cranes[0].lifts[0].handling) == ([1, 1], 40)
    planner.here = "/terminal"
    assert (planner.page().value("from"), planner.page().value("handling")) == ("08:10", "40")
    planner.do("undo")
    assert tomorrow(planner).cranes[0].breaks == ()


def test_the_terminals_own_forms_refuse_what_no_day_could_read(data, planner):
    planner.here = "/terminal"
    planner.do("inputs/files", travel=LAYOUT, roster=ROSTER)
    before = stored(data.terminal)
    crew = {"count": "4", "names": "", "cell 0": "06:00", "cell 1": "tea", "cell 2": "", "cell 3": ""}
    assert "'tea'" in planner.send("inputs/fleet", crew)["error"]
    assert (
        "'noonish'"
        in planner.send("inputs/breaks", {"machine": "crane_breaks=all", "from": "noonish", "until": "13:00"})["error"]
    )
    assert "no move history" in planner.send("fit", history=work_list())["error"]
    assert stored(data.terminal) == before
    planner.do("inputs/usual-columns", {"header yard": "Zielort"})
    planner.do("/days", work=work_list().replace("Block", "Zielort"))
    assert data.day(1).understood.faults == []


def test_a_move_history_gives_a_backtest_and_times_for_later_days(data, planner, monkeypatch, cli):
    monkeypatch.setattr("cpsched.studies.history.runs.DISPATCHED_RUNS", 1)
    header, *rows = (ROOT / "instances/call/history.csv").read_text().splitlines()
    planner.here = "/terminal"
    planner.work("fit", history="\n".join([header, *rows[:200]]))
    assert "The prediction is off by" in planner.page().text("backtest")
    assert data.terminal.files == {}
    planner.do("fit/adopt")
    assert b"yard_time" in data.terminal.upload("travel").data
    cli("convert", ROOT / "instances/call/history.csv", "--profile", data.folder / "terminal" / "profile.toml")
