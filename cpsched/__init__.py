"""Truck scheduling for container terminals with tandem quay cranes.

The names below are the whole public API. They load on first use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cpsched.engine.checking import check as check
    from cpsched.engine.schedule import schedule as schedule
    from cpsched.errors import InfeasiblePlanError as InfeasiblePlanError
    from cpsched.errors import InputError as InputError
    from cpsched.errors import Interrupted as Interrupted
    from cpsched.files.reading import read_instance as read_instance
    from cpsched.files.stored import read_plan as read_plan
    from cpsched.files.stored import write_instance as write_instance
    from cpsched.live.dispatch.dispatcher import Dispatcher as Dispatcher
    from cpsched.live.replan.replanning import Replan as Replan
    from cpsched.live.replan.replanning import replan as replan
    from cpsched.model.generating.call import generate as generate
    from cpsched.model.instance import Instance as Instance
    from cpsched.model.parts import Break as Break
    from cpsched.model.parts import Container as Container
    from cpsched.model.parts import Crane as Crane
    from cpsched.model.parts import Lift as Lift
    from cpsched.model.parts import Stop as Stop
    from cpsched.model.parts import Truck as Truck
    from cpsched.model.parts import Vessel as Vessel
    from cpsched.model.parts import Visit as Visit
    from cpsched.model.parts import Weights as Weights
    from cpsched.model.parts import Zone as Zone
    from cpsched.model.plan import Plan as Plan
    from cpsched.model.plan import Progress as Progress
    from cpsched.model.plan import Result as Result
    from cpsched.model.plan import Score as Score
    from cpsched.solver.open_model import CpModel as CpModel
    from cpsched.solver.solving import solve as solve
    from cpsched.studies.compare import compare as compare
    from cpsched.studies.cranes import cranes as cranes
    from cpsched.studies.fleet import fleet as fleet
    from cpsched.studies.simulate import simulate as simulate
    from cpsched.tasks.planning import write_result as write_result

__version__ = "0.3.0"

_NAMES = {
    "engine.checking": ["check"],
    "errors": ["InfeasiblePlanError", "InputError", "Interrupted"],
    "files.reading": ["read_instance"],
    "files.stored": ["read_plan", "write_instance"],
    "model.generating.call": ["generate"],
    "model.instance": ["Instance"],
    "live.dispatch.dispatcher": ["Dispatcher"],
    "live.replan.replanning": ["Replan", "replan"],
    "studies.simulate": ["simulate"],
    "model.parts": ["Break", "Container", "Crane", "Lift", "Stop", "Truck", "Vessel", "Visit", "Weights", "Zone"],
    "model.plan": ["Plan", "Progress", "Result", "Score"],
    "tasks.planning": ["write_result"],
    "solver.open_model": ["CpModel"],
    "solver.solving": ["solve"],
    "studies.compare": ["compare"],
    "studies.cranes": ["cranes"],
    "studies.fleet": ["fleet"],
    "engine.schedule": ["schedule"],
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
