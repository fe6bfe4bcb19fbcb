import gc
import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import HealthCheck, settings
from joblib import cpu_count
from playwright.sync_api import expect, sync_playwright
from typer.testing import CliRunner

from cpsched.cli import app
from cpsched.live.simulation.warmup import ALL_PARTS
from cpsched.solver.incumbent import STRICT
from cpsched.solver.warmup import warm_up

LOCAL = "http://127.0.0.1:", "file:", "data:", "blob:"
PATIENCE = 90_000  # milliseconds that a browser test waits for anything. A busy machine takes seconds to draw a chart.

expect.set_options(timeout=PATIENCE)
os.environ[STRICT] = "1"
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure():
    os.environ["XDG_DATA_HOME"] = tempfile.mkdtemp()  # where a server with no shift file keeps its own
    warm_up(ALL_PARTS)  # first in the main process, which fills the cache for its workers


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    return cpu_count() + 1  # one is mostly waiting, for a browser or a server


def pytest_collection_finish():
    gc.freeze()  # so that the collector does not go through all the libraries again and again
    gc.set_threshold(50_000)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in an empty folder, and check its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def threads(monkeypatch):
    """In place of a forecast's processes, which take seconds to start."""
    monkeypatch.setattr("cpsched.tasks.asking.processes", ThreadPoolExecutor)


def _program(*names):
    path = next(filter(None, map(shutil.which, names)), None)
    if not path and not os.environ.get("CI"):
        pytest.skip(f"{names[0]} is not on the PATH")
    return path


@pytest.fixture(scope="module")
def playwright():
    with sync_playwright() as driver:
        yield driver


@pytest.fixture(scope="module")
def browser(playwright):
    path = _program("chromium", "chromium-browser", "google-chrome")
    return playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture(scope="module")
def firefox(playwright):
    return playwright.firefox.launch(channel="moz-firefox", executable_path=_program("firefox-esr"))


def _tab(browser):
    """One whose scripts must not fail, and which must ask nothing of the network."""
    context, trouble = browser.new_context(), []
    context.set_default_timeout(PATIENCE)
    context.on("weberror", lambda error: trouble.append(error.error))
    context.on("request", lambda asked: asked.url.startswith(LOCAL) or trouble.append(asked.url))
    yield context.new_page()
    context.close()
    assert trouble == []


@pytest.fixture
def page(browser):
    yield from _tab(browser)


@pytest.fixture(params=["browser", "firefox"], ids=["chromium", "firefox"])
def either_page(request):
    yield from _tab(request.getfixturevalue(request.param))
