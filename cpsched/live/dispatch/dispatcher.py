"""The live dispatcher for programs: events in, orders and forecasts out."""

from collections.abc import Iterable, Mapping
from typing import Any

from cpsched.live.dispatch.controller import Controller
from cpsched.live.dispatch.deciding import Decider
from cpsched.live.dispatch.requests import MemoryJournal
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.state.call import CallState
from cpsched.model.instance import Instance
from cpsched.solver.options import DISPATCH_WORK


class Dispatcher:
    """Gives each truck its next job as it comes free. It never looks at a clock: the same events give the same orders.

    Args:
        instance: The call.
        revise: Whether an order may be changed or withdrawn until its truck is at the pickup.
        in_sequence: Whether a container is ordered only once all earlier lifts of its crane have their orders.
        window: The lifts of a crane that can have orders, counted from its oldest undelivered container. None is all.
        work_limit: The effort for each decision, in units of roughly a second.
        seed: Of the random numbers.

    Raises:
        InputError: An option is out of range.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        work_limit: float = DISPATCH_WORK,
        seed: int = 0,
        revise: bool = False,
        in_sequence: bool = False,
        window: int | None = None,
    ) -> None:
        rules = TerminalRules(revise, in_sequence, window)
        self._controller = Controller(CallState.of(instance), MemoryJournal(), Decider(rules, work_limit, seed))

    def send(self, events: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
        """Report events, and get orders back. An event whose `id` has come before is passed over.

        Args:
            events: Those of the live protocol, as dicts.

        Returns:
            The answer of `POST /events`: `orders`, `withdrawn`, `swaps`, `wake` (a time in seconds) and `warnings`.

        Raises:
            InputError: An event makes no sense, or has an old `id` with other content. Then none is applied.
        """
        return self._controller.send(events)

    def state(self) -> dict[str, Any]:
        """What `GET /state` gives: the alerts, each crane's progress and forecast finish, and each truck's job."""
        return self._controller.overview()
