"""What Windows does differently, in mocks."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cpsched
from cases import EXAMPLE_FILE, ROOT
from cpsched.files.output import as_command
from cpsched.studies.day import runs
from cpsched.workbench.store.records import latest, replacing


def deny(*_, **__):
    raise PermissionError(13, "Permission denied")


def test_a_protected_folder_is_refused_at_once(cli, monkeypatch):
    monkeypatch.setattr(Path, "open", deny)
    monkeypatch.setattr("tempfile._mkstemp_inner", None)  # there it would retry for ever
    assert "plan.json: cannot be written; it is protected" in cli("solve", "--out", "plan.json", code=2).stderr


def test_a_workbook_that_is_opened_during_the_solve_loses_no_plan(cli, monkeypatch):
    Path("plan.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", deny)
    shown = cli("solve", EXAMPLE_FILE, "--out", "plan.csv", code=2)
    assert "open in another program such as Excel. The result is in plan (2).csv" in shown.stderr
    assert (Path("plan.csv").read_text(), Path("plan (2).csv").read_text()[:9]) == ("old", "truck,job")


def test_a_console_with_an_old_code_page(tmp_path):
    (call := tmp_path / "call.json").write_text(EXAMPLE_FILE.read_text().replace("example", "例"), "utf-8")
    command = [sys.executable, "-m", "cpsched", "solve", call]
    shown = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp437"}).decode("cp437")
    assert shown.startswith("\\u4f8b")
    assert "x 0.4" in shown


def test_the_benchmark_runs_without_wait4(cli, monkeypatch):
    monkeypatch.delattr(os, "wait4", raising=False)
    shown = cli("benchmark", ROOT / "instances/bench/tiny-12.json", "--methods", "first-to-arrive", "--json")
    [row] = json.loads(shown.stdout)["rows"]
    assert (row["peak_mb"], row["runs"]) == (None, 1)


def test_the_version(cli):
    assert cli("--version").stdout == f"cpsched {cpsched.__version__}\n"


def test_a_command_to_copy_is_quoted_for_the_systems_shell(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert as_command("serve", "--shift", r"C:\My days\s.db") == r'cpsched serve --shift "C:\My days\s.db"'


def test_a_folder_with_an_open_file_is_replaced_all_the_same(tmp_path, monkeypatch):
    (folder := tmp_path / "plan").mkdir()
    rename = Path.rename
    monkeypatch.setattr(Path, "rename", lambda path, new: deny() if path == folder else rename(path, new))
    with replacing(folder) as draft:
        (draft / "plan.json").write_text("new")
    assert (latest(folder) / "plan.json").read_text() == "new"


def test_a_pool_has_no_more_processes_than_windows_allows(monkeypatch):
    sizes = []
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(runs, "ProcessPoolExecutor", lambda size, *_: sizes.append(size) or ThreadPoolExecutor())
    with runs.processes(64):
        assert sizes == [61]
