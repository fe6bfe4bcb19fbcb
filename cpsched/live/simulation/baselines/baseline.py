"""What every baseline has of the dispatcher: the state from the reports, and the steps against silent trucks."""

from abc import ABC, abstractmethod

from cpsched.live.dispatch.deciding import Decided, Decider, Situation, has_come_free, is_upset, outcome
from cpsched.live.dispatch.plain_rule import PlainOrdering
from cpsched.live.dispatch.rules import TerminalRules, has_open_work
from cpsched.live.state.call import CallState


class Baseline(Decider, ABC):
    def __init__(self, rules: TerminalRules) -> None:
        super().__init__(rules, 0.0, 0)

    @abstractmethod
    def give_orders(self, ordering: PlainOrdering, free: list[str]) -> None:
        """For some of the trucks that are `free`. The others are offered again by `ordering.review`."""

    def look_ahead(self, state: CallState, forecasting: bool) -> None:
        """No baseline uses the dispatcher's order of the vessels."""

    def _order(self, before: Situation, state: CallState) -> Decided:
        ordering = PlainOrdering(state, self.rules)
        if before.recovering:
            self._recover(ordering)
        is_due = self._is_due(before, state) or is_upset(before.state, state) or has_come_free(before.state, state)
        if not (is_due and state.idle() and has_open_work(state)):
            return outcome(ordering, before.review)
        self.give_orders(ordering, list(filter(ordering.is_free, state.trucks)))
        return outcome(ordering, ordering.review)
