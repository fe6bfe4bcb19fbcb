"""Put the trucks, cranes and yard cranes of the planner's playback where they are now."""

from dataclasses import dataclass

import numpy as np

from cpsched.clock.written import DAY
from cpsched.engine.jit import Array
from cpsched.engine.playback.terminal import FREE, UNDER_CRANE, TerminalState
from cpsched.engine.problem import NONE, Problem
from cpsched.live.dispatch.planning.window import LiftWindow
from cpsched.live.dispatch.positions import Positions
from cpsched.live.state.call import CallState
from cpsched.live.state.orders import drive_ends

Standing = tuple[int, int, float]  # a truck's node, its next step, and when that comes


def present_stints(problem: Problem, state: CallState) -> list[int]:
    """By truck. A driver goes off when the break begins, or once the job that was ordered before then is over."""
    deadlines, later, stints = problem.stints["deadline"].tolist(), problem.stints["next"].tolist(), []
    for stint, truck in enumerate(state.trucks.values()):
        while later[stint] != NONE and deadlines[stint] <= (truck.ordered if truck.job else state.now):
            stint = later[stint]
        stints.append(stint)
    return stints


@dataclass
class Present:
    state: CallState
    positions: Positions
    window: LiftWindow
    problem: Problem
    terminal: TerminalState

    def set(self, drivers: Array) -> None:
        """See `routes.DRIVER`."""
        state, terminal = self.state, self.terminal
        self._set_yard()
        rows = zip(state.trucks, drivers.tolist(), strict=True)
        terminal.trucks[:] = [self._truck(name, bound, stint) for name, (stint, _, bound) in rows]
        if self.problem.day:
            self._set_duties(drivers["stint"])
        terminal.turns["lift"] = self.window.next_lifts(state)
        terminal.turns["ready"] = [max(state.ready(crane), state.now) for crane in range(len(state.cranes))]
        terminal.cost[0] = 0
        if len(terminal.ordering):
            self._set_ordering()

    def _set_ordering(self) -> None:
        """Playback moves each crane on from its first lift, past those that are delivered or ordered."""
        ordering, first = self.terminal.ordering, self.problem.cranes["first"]
        ordering[:] = 0
        ordering["unordered"] = first
        ordering["undelivered"] = np.append(self.problem.lifts["first"], self.problem.containers)[first]

    def _truck(self, name: str, bound: int, stint: int) -> Standing:
        state, truck = self.state, self.state.trucks[name]
        (step, time, *_), place = self.positions.trucks[name], truck.place
        if truck.job and bound == self.window.number[truck.job]:
            return self._on_its_job(bound, step, time)
        if truck.job:
            place, time = drive_ends(state, truck)
        elif truck.out and (pause := state.on_break(name)):
            place = pause.location or place
        home = self.problem.containers + stint
        self.problem.nodes["drop"][home] = state.layout.place[place]
        return home, FREE, min(truck.back_at(round(time)), state.now + DAY)

    def _on_its_job(self, node: int, step: int, time: float) -> Standing:
        if step < 0:
            return node, step, time
        if self.problem.stops["zone"][2 * node + step] != NONE:
            return node, 2 * node + step, time
        rest = self.problem.stops[2 * node + step : 2 * node + 2]  # in zones with too few visits for a queue
        time += rest["seconds"].sum() + rest["approach"][1:].sum() + rest["onward"].sum()
        return node, UNDER_CRANE if rest["load"][0] else FREE, time

    def _set_yard(self) -> None:
        problem, terminal = self.problem, self.terminal
        terminal.yard[:] = 0
        for block, own in self.window.yard_cranes.items():
            free = self.positions.yard_cranes(block)[: own.stop - own.start]
            terminal.yard[own][: len(free)] = free
        come = np.append(0, np.cumsum(problem.visits["at"] <= self.state.now))  # and those are in `positions`
        first, end = problem.zones["first_visit"], problem.zones["end_visit"]
        terminal.next_visit[:] = (first + come[end] - come[first])[: len(terminal.next_visit)]

    def _set_duties(self, stints: Array) -> None:
        duties = self.terminal.duties
        duties["stint"] = stints
        duties["origin"] = self.problem.nodes["drop"][self.problem.containers :][stints]
        duties["worked"] = True
        duties["owed"] = 0
