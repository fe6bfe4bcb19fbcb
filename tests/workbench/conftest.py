import pytest

from cpsched.workbench.store.data import Data
from planners import add_day
from servers import Workbench


@pytest.fixture
def data(tmp_path):
    return Data(tmp_path / "data")


@pytest.fixture
def day(data):
    return add_day(data)


@pytest.fixture
def workbench(data):
    apps = []

    def start(**options):
        apps.append(Workbench(data.folder, **{"forked": True} | options))
        return apps[-1]

    yield start
    for app in apps:
        app.kill()
