"""Truck scheduling for container terminals with tandem quay cranes.

The names below are the whole public API. They load on first use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cpsched.checking import check as check
    from cpsched.errors import InfeasiblePlanError as InfeasiblePlanError
    from cpsched.errors import InputError as InputError
    from cpsched.errors import Interrupted as Interrupted
    from cpsched.files.reading import read_instance as read_instance
    from cpsched.files.stored import read_plan as read_plan
    from cpsched.files.stored import write_instance as write_instance
    from cpsched.generating import generate as generate
    from cpsched.instance import Instance as Instance
    from cpsched.live.replanning import Replan as Replan
    from cpsched.live.replanning import replan as replan
    from cpsched.live.simulation import simulate as simulate
    from cpsched.parts import Container as Container
    from cpsched.parts import Crane as Crane
    from cpsched.parts import Lift as Lift
    from cpsched.parts import Truck as Truck
    from cpsched.parts import Weights as Weights
    from cpsched.plan import Plan as Plan
    from cpsched.plan import Progress as Progress
    from cpsched.plan import Result as Result
    from cpsched.plan import Score as Score
    from cpsched.report.writing import write_result as write_result
    from cpsched.solving import solve as solve
    from cpsched.studies.comparison import compare as compare
    from cpsched.studies.crane_gain import cranes as cranes
    from cpsched.studies.fleet_size import fleet as fleet
    from cpsched.timetable import schedule as schedule

_NAMES = {
    "checking": ["check"],
    "errors": ["InfeasiblePlanError", "InputError", "Interrupted"],
    "files.reading": ["read_instance"],
    "files.stored": ["read_plan", "write_instance"],
    "generating": ["generate"],
    "instance": ["Instance"],
    "live.replanning": ["Replan", "replan"],
    "live.simulation": ["simulate"],
    "parts": ["Container", "Crane", "Lift", "Truck", "Weights"],
    "plan": ["Plan", "Progress", "Result", "Score"],
    "report.writing": ["write_result"],
    "solving": ["solve"],
    "studies.comparison": ["compare"],
    "studies.crane_gain": ["cranes"],
    "studies.fleet_size": ["fleet"],
    "timetable": ["schedule"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'cpsched' has no attribute {name!r}")
        return getattr(import_module(f"cpsched.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
