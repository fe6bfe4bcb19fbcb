import pytest

from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.store.data import Data
from planners import Planner, add_day
from servers import Workbench


@pytest.fixture
def data(tmp_path):
    return Data(tmp_path / "data")


@pytest.fixture
def day(data):
    return add_day(data)


@pytest.fixture
def planner(data, monkeypatch):
    return Planner(data, monkeypatch)


@pytest.fixture
def shift(day, planner):
    planner.work("plan")
    planner.work("shift/begin")
    return Shift(day)


@pytest.fixture
def workbench(data):
    apps = []

    def start(**options):
        apps.append(Workbench(data.folder, **{"forked": True} | options))
        return apps[-1]

    yield start
    for app in apps:
        app.kill()
