"""Answer a request: apply its events, decide, and write it all to the journal before anything takes effect."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from cpsched.live.dispatch import recovery
from cpsched.live.dispatch.deciding import Decided, Decider, Situation
from cpsched.live.dispatch.planning.outlook import Outlooks, look_ahead
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.requests import Answer, Journal, Request, sort_out
from cpsched.live.dispatch.warmup import FOR_DISPATCHING
from cpsched.live.dispatch.watching.alerts import STUCK, Alert, Failure, coming_alerts, forecast_alerts
from cpsched.live.dispatch.watching.forecasts import Forecaster, Foreseen
from cpsched.live.dispatch.watching.overview import overview
from cpsched.live.state.apply import apply_request
from cpsched.live.state.call import RETURNING, CallState, Phase
from cpsched.live.state.events import Event, parse_events
from cpsched.live.state.lifts import next_review
from cpsched.live.state.orders import hand_over
from cpsched.solver.warmup import warm_up

LOOKING = 60  # seconds between looks at the forecasts and, where nobody is watching, for silent trucks


class Expectations(NamedTuple):
    """What is shown beside a state, and cannot be worked out from that alone."""

    foreseen: dict[str, Foreseen]
    alerts: list[Alert]


class Controller:
    """The workings of `Dispatcher`, the server and the policies of a simulation.

    A simulation is not `watching`: it has no alerts or forecasts, which only a person would read, and it looks for
    silent trucks at intervals and not at the very second.
    """

    def __init__(self, state: CallState, journal: Journal, decider: Decider, watching: bool = True) -> None:
        warm_up(FOR_DISPATCHING)
        self.watching = watching
        self.journal = journal
        self.rules = decider.rules
        self.decider = decider
        self.forecaster = Forecaster(journal.foreseen())
        self._reported: list[Alert] = []  # the alerts that come from reports, or the lack of them
        self._foreboded: list[Alert] = []  # and those from forecasts
        self.failure: Failure | None = None  # the latest of the planner
        self.looked = state.now - LOOKING
        self.take_up(state)

    def send(self, events: Iterable[Mapping[str, Any]]) -> Answer:
        return self.request(parse_events(events))

    def take_up(self, state: CallState) -> None:
        """Go on from a state that something else has changed."""
        self.state = state
        if self.watching and not self.journal.foreseen():
            self.forecaster.follow(state, None, look_ahead(state, {}))
        self._reported, self.wake = self._watch(state, None, self.failure)
        self.review: int | None = state.now
        self._forebode()

    @property
    def expectations(self) -> Expectations:
        return Expectations(self.forecaster.foreseen.copy(), self.alerts)

    def go_back(self, state: CallState, before: Expectations | None) -> None:
        """Go on from a state that lacks a request, with what was expected `before` that, if it still holds."""
        self.decider.forget_plan()
        self.decider.outlooks = Outlooks()
        if before:
            self.forecaster.foreseen = before.foreseen
            self._reported = self._foreboded = before.alerts
        else:
            self.forecaster.follow(state, None, look_ahead(state, {}))
        self.take_up(state)

    def request(self, events: list[Event], ordering: bool = True) -> Answer:
        """Without `ordering` no order goes out, so that someone who cannot pass one on can still report an event."""
        new, ids, earlier = sort_out(events, self.journal)
        if not new and len(earlier) == 1:
            return earlier[0]
        if not new and earlier:
            return _answer([]) | {"orders": self._missed(earlier), "wake": self.wake}
        state = self.state.copy()
        apply_request(state, new)
        try:
            answer = self._conclude(state, Request(list(new.values()), ids, None, {}), ordering)
        except BaseException:
            self.decider.forget_plan()  # it may count on orders that never went out
            self.review = self.state.now
            raise
        missed = [order for order in self._missed(earlier) if ordering and order not in answer["orders"]]
        return answer | {"orders": missed + answer["orders"]}

    @property
    def alerts(self) -> list[Alert]:
        return [*self._reported, *self._foreboded]

    def overview(self, more_alerts: Iterable[Alert] = ()) -> dict[str, Any]:
        self._forebode()
        return overview(self.state, self.forecaster, [*more_alerts, *self.alerts])

    def _forebode(self) -> None:
        """Forecasts are dear, so they are made at intervals, after a change to the work, and for whoever asks."""
        if self.watching:
            self._foreboded = _since_they_began(forecast_alerts(self.state, self.forecaster), self._foreboded)

    def _conclude(self, state: CallState, request: Request, ordering: bool) -> Answer:
        """Decide on the state that a request's events have left, store both, and only then take that state on."""
        self.decider.look_ahead(state, self.watching)
        if is_looking := not 0 <= state.now - self.looked < LOOKING:
            self.looked = state.now
        before = Situation(self.state, self.review, self.watching or is_looking)
        decided = self.decider.decide(before, state) if ordering else Decided(state, None, state.now)
        state = decided.state
        failure = Failure(state.now, decided.failure) if decided.failure else self.failure
        if self.watching:
            self.forecaster.follow(state, self.decider.planner, self.decider.outlooks.for_forecasts)
        alerts, alarm = self._watch(state, decided.positions, failure)
        wake = min(filter(None, [alarm, decided.review]), default=None)
        answer = _answer([*state.warnings])
        if decided.review is not None and _is_stuck(alerts):
            answer["warnings"].append(STUCK)
        if ordering:
            answer |= hand_over(state) | {"wake": wake}
        answered = request._replace(decisions=decided.decisions, answer=answer, foreseen=self.forecaster.foreseen)
        self.journal.add_request(answered, state)
        self.state = state
        self._reported = alerts
        self.failure = failure
        self.review = decided.review
        self.wake = wake if ordering else self.wake
        if is_looking or _stakes(state) != _stakes(before.state):
            self._forebode()
        return answer

    def _missed(self, earlier: list[Answer]) -> list[dict[str, Any]]:
        """Whoever sends old events with new ones may have missed the old answer."""
        fetching = {(name, truck.job) for name, truck in self.state.trucks.items() if truck.phase is Phase.FETCHING}
        return [order for old in earlier for order in old["orders"] if (order["truck"], order["container"]) in fetching]

    def _watch(
        self, state: CallState, positions: Positions | None, failure: Failure | None
    ) -> tuple[list[Alert], int | None]:
        """The alerts that hold, and when silence would next raise one or call for a step."""
        if not self.watching:
            return [], max(self.looked + LOOKING, state.now + 1)
        positions = positions or Positions(state)
        coming = list(coming_alerts(state, positions, self.rules, failure))
        alerts = _since_they_began((alert for alert in coming if alert.since <= state.now), self._reported)
        steps = (time for time, _ in recovery.deadlines(state, positions, self.rules))
        times = [*(alert.since for alert in coming), *steps, next_review(state), *_returns(state)]
        return alerts, min((math.ceil(time) for time in times if state.now < time < math.inf), default=None)


def _stakes(state: CallState) -> tuple[object, ...]:
    return state.work.frame, state.vessels, state.sailing, state.rooms


def _since_they_began(alerts: Iterable[Alert], earlier: list[Alert]) -> list[Alert]:
    begun = {alert[:2]: alert.since for alert in earlier}
    return [alert._replace(since=min(alert.since, begun.get(alert[:2], alert.since))) for alert in alerts]


def _returns(state: CallState) -> Iterator[int]:
    """When each driver who is on a break is taken to be back, if no report says so before."""
    pauses = (state.on_break(name) for name, truck in state.trucks.items() if truck.out)
    return (pause.until + RETURNING for pause in pauses if pause)


def _answer(warnings: list[str]) -> Answer:
    return {"orders": [], "withdrawn": [], "swaps": [], "wake": None, "warnings": warnings}


def _is_stuck(alerts: list[Alert]) -> bool:
    return any(alert.kind == "fleet_short" for alert in alerts)
