"""When and where a truck sets off after a break, in the CP-SAT model."""

from collections.abc import Mapping

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpsched.engine.evaluator import Timing
from cpsched.engine.problem import NONE
from cpsched_encodings.network import HOME, Arc, Network


class Resumption:
    """A stint begins when the break ends, or when its truck gets there if that is later.

    If the break has no location, the stint's first drive is a variable too, and its arcs leave that out.
    """

    def __init__(self, model: CpModel, network: Network, stint: int, uses: Mapping[Arc, IntVar]) -> None:
        problem, node = network.problem, network.problem.containers + stint
        self.model, self.network, self.stint = model, network, stint
        self.resume = int(problem.stints["resume"][stint])
        self.reached = model.new_int_var(0, network.end_of_time, f"at_break_{stint}")
        self.late = model.new_int_var(0, network.end_of_time, f"after_break_{stint}")
        model.add_max_equality(self.late, [0, self.reached - self.resume])
        self.goals = (
            {arc: self._goal(arc) for arc in network.arcs if arc.tail == node} if node in network.roaming else {}
        )
        self.origin: IntVar | int = int(problem.nodes["drop"][node])
        self.drive: IntVar | int = 0
        self.drives: dict[int, IntVar] = {}  # by place, the seconds from the origin to there
        if self.goals:
            self._add_first_drive(uses)

    @property
    def held(self) -> LinearExpr:
        return self.late + self.drive

    def _goal(self, arc: Arc) -> int:
        """Where an arc's drive ends, or NONE if the truck stays for another break."""
        if arc.head == HOME:
            return int(self.network.problem.stints["goal"][self.stint])
        _, options, trips, _ = self.network.trips([arc.head], load=True)
        return int(trips["pickup"][options == arc.fetches][0])

    def _add_first_drive(self, uses: Mapping[Arc, IntVar]) -> None:
        model, travel = self.model, self.network.problem.travel
        self.origin = model.new_int_var(0, len(travel) - 1, f"rests_at_{self.stint}")
        self.drive = model.new_int_var(0, int(travel.max()), f"first_drive_{self.stint}")
        for goal in sorted(set(self.goals.values()) - {NONE}):
            self.drives[goal] = model.new_int_var(0, int(travel.max()), f"first_drive_{self.stint}_to_{goal}")
            model.add_element(self.origin, travel[:, goal].tolist(), self.drives[goal])
        for arc, goal in self.goals.items():
            model.add(self.drive == self.drives.get(goal, 0)).only_enforce_if(uses[arc])

    def follow(self, reached: LinearExpr | int, place: IntVar | int, chosen: IntVar) -> None:
        """If `chosen`, the stint before ends so."""
        self.model.add(self.reached == reached).only_enforce_if(chosen)
        if self.goals:
            self.model.add(self.origin == place).only_enforce_if(chosen)

    def hint(self, timing: Timing, used: Mapping[Arc, int]) -> int:
        """Return the first drive, if that is a variable."""
        problem, give = self.network.problem, self.model.add_hint
        reached = int(timing.stints["reached"][problem.stints["previous"][self.stint]])
        give(self.reached, reached)
        give(self.late, max(reached - self.resume, 0))
        if isinstance(self.origin, int) or isinstance(self.drive, int):
            return 0
        origin = int(timing.stints["origin"][self.stint])
        seconds = {goal: int(problem.travel[origin, goal]) for goal in self.drives}
        drive = sum(seconds.get(goal, 0) * used[arc] for arc, goal in self.goals.items())
        give(self.origin, origin)
        give(self.drive, drive)
        for goal, variable in self.drives.items():
            give(variable, seconds[goal])
        return drive
