"""Where the trucks and yard cranes of a picture probably are, as a terminal that can be played forward."""

from heapq import heappop, heappush

from cpsched.engine.playback import FREE, UNDER_CRANE, TerminalState
from cpsched.engine.problem import NONE, Problem
from cpsched.live.state.call import Phase, Picture, TruckState
from cpsched.model.times_of_day import DAY

OVERDUE = 15  # seconds in which something that is overdue is expected
UNHEARD = 60  # likewise for a truck that has yet to report


class Positions:
    """Each truck is followed from its last report, through the queues, until it has passed the present."""

    def __init__(self, picture: Picture, problem: Problem, terminal: TerminalState, number: dict[str, int]) -> None:
        self.picture, self.problem, self.terminal, self.number = picture, problem, terminal, number
        self.soon = picture.now + OVERDUE
        self.past_visits: list[tuple[float, int, int, bool]] = []  # arrival, stop, truck, and whether it is still there
        self.states: list[tuple[int, int, float]] = [(0, 0, 0.0)] * problem.trucks

    def fill_in(self, yard_cranes: dict[str, slice]) -> None:
        picture, terminal = self.picture, self.terminal
        terminal.yard[:] = 0
        for zone, own in (
            yard_cranes.items() if picture.detailed else ()
        ):  # else visits before them are yet to be served
            departures = picture.departures.get(zone, ())[own.start - own.stop :]
            terminal.yard[own.start : own.start + len(departures)] = departures
        for k, truck in enumerate(picture.trucks.values()):
            self._follow(k, truck)
        while self.past_visits:
            self._serve(*heappop(self.past_visits))
        terminal.trucks[:] = self.states
        terminal.turns["lift"] = self.problem.cranes["first"] + [crane.turn for crane in picture.cranes]
        terminal.turns["ready"] = [max(picture.ready(crane), picture.now) for crane in range(len(picture.cranes))]
        terminal.cost[0] = 0

    def _follow(self, k: int, truck: TruckState) -> None:
        picture, problem, now = self.picture, self.problem, self.picture.now
        if truck.job is None:
            # The longer that a truck has failed to report, the less the plan should count on it.
            expected = now if truck.phase is Phase.IDLE else max(truck.since, 2 * now - truck.since) + UNHEARD
            problem.nodes["drop"][problem.containers + k] = picture.place[truck.place]
            self.states[k] = problem.containers + k, FREE, min(truck.back_at(expected), now + DAY)
            return
        node = self.number[truck.job]
        load, stop = problem.stops["load"][2 * node], 2 * node + min(truck.visits, 2)
        if truck.phase is Phase.UNDER_CRANE:
            self.states[k] = node, UNDER_CRANE, truck.since
        elif truck.phase is Phase.LIFTED and load:
            self.states[k] = node, FREE, max(truck.since + problem.nodes["tail"][node], now + 1)
        elif truck.phase is Phase.AT_BLOCK:
            heappush(self.past_visits, (truck.since, min(stop, 2 * node + 1), k, True))
        elif truck.phase is Phase.FETCHING:
            there = truck.since + problem.travel.item(picture.place[truck.place], problem.nodes["pickup"][node])
            if load:
                self._go_on(k, node, stop, there)
            else:
                self.states[k] = node, UNDER_CRANE, max(there, self.soon) if picture.detailed else there
        else:
            self._go_on(k, node, stop, truck.since)

    def _go_on(self, k: int, node: int, stop: int, time: float) -> None:
        """From `time`, drive to a stop, or past the last to the end of the trip."""
        stops, detailed = self.problem.stops, self.picture.detailed
        if stop == 2 * node + 1 and stops["approach"][stop] == stops["seconds"][stop] == 0:
            stop += 1
        if stop > 2 * node + 1:
            load, end = stops["load"][2 * node], time + stops["onward"][2 * node + 1]
            self.states[k] = node, UNDER_CRANE if load else FREE, max(end, self.soon) if detailed or not load else end
            return
        arrival = max(time + stops["approach"][stop], self.soon if detailed else 0)
        if arrival > self.picture.now and stops["zone"][stop] != NONE:
            self.states[k] = node, stop, arrival
        else:
            heappush(self.past_visits, (arrival, stop, k, False))

    def _serve(self, arrival: float, stop: int, k: int, still_there: bool) -> None:
        seconds, first, end = (self.problem.stops[name][stop] for name in ("seconds", "first", "end"))
        cranes = self.terminal.yard[first:end]
        leaves = max(max(arrival, cranes.min() if len(cranes) else 0) + seconds, self.soon * still_there)
        if len(cranes):
            cranes[cranes.argmin()] = leaves
        self._go_on(k, stop // 2, stop + 1, leaves)
