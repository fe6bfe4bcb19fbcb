"""A user's own policy in the simulated terminal. It sees the dispatcher's events, and keeps the same rules."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from cpsched.engine.problem import Problem
from cpsched.errors import InputError, quote, require
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.reporting import Document
from cpsched.live.simulation.runs import Outcome, simulated
from cpsched.model.choices import forbidden_choices
from cpsched.model.instance import Instance
from cpsched.model.limits import is_number
from cpsched.model.plan import Plan
from cpsched.solver.functions import ONE_AT_A_TIME, Function, FunctionError, cut_short, described, seeded
from cpsched.solver.run import Background

T = TypeVar("T")
PATIENCE = 120.0  # seconds for one answer, which may have to wait for a compiler


def under_own_policy(
    function: Function, instance: Instance, times: Callable[[Problem], TimeFactors], troubles: Sequence[str], seed: int
) -> Outcome:
    try:
        with ONE_AT_A_TIME, seeded(seed):
            policy = _patiently(partial(function.with_keywords, instance, seed=seed))
            require(hasattr(policy, "send"), "what it returned", type(policy).__name__, "an object with send(events)")
            checked = _Checked(policy, instance)
            outcome = simulated(instance, times, checked.send, troubles, seed)
        if faults := forbidden_choices(instance, Plan({}, checked.blocks)):
            raise InputError(faults[0])
    except InputError as error:
        cause = str(error).removesuffix("; add trucks")
        verb = "" if isinstance(error, FunctionError) else "went wrong: "
        raise FunctionError(f"{function.name} {verb}{cause}") from error
    return outcome


def _patiently(call: Callable[[], T]) -> T:
    work = Background(call)
    try:
        if not work.ends_within(PATIENCE):
            raise FunctionError(f"overran its time: it gave no answer in {PATIENCE:g} s")
    finally:
        if not work.outcome.done():
            cut_short(work)
    if error := work.outcome.exception():
        raise FunctionError(f"raised {described(error)}") from error
    return work.result()


class _Checked:
    """An answer needs no more than its `orders`, and an order no more than its `truck` and its `container`."""

    def __init__(self, policy: Any, instance: Instance) -> None:
        self.policy, self.instance = policy, instance
        self.trucks, self.boxes = {truck.id for truck in instance.trucks}, {box.id: box for box in instance.containers}
        self.blocks: dict[str, str] = {}  # by discharge, where it was last sent

    def send(self, events: list[Document]) -> Document:
        answer = _patiently(partial(self.policy.send, events))
        require(isinstance(answer, Mapping), "its answer", answer, 'a dict such as {"orders": []}')
        wake = answer.get("wake")
        require(wake is None or is_number(wake), "its `wake`", wake, "seconds, or None")
        return {
            "orders": [self._order(order) for order in answer.get("orders", ())],
            "withdrawn": [self._named(order) for order in answer.get("withdrawn", ())],
            "swaps": [self._swap(*pair) for pair in answer.get("swaps", ())],
            "wake": None if wake is None else int(wake),
        }

    def _named(self, order: Any) -> Document:
        is_sound = isinstance(order, Mapping) and order.get("truck") in self.trucks
        require(
            is_sound and order.get("container") in self.boxes, "an order", order, "a truck and a container of the call"
        )
        return dict(order)

    def _order(self, given: Any) -> Document:
        order = self._named(given)
        box = self.boxes[order["container"]]
        if box.alternatives:
            self.blocks[box.id] = order.setdefault("to", self.blocks.get(box.id, box.yard))
            require(order["to"] in box.blocks, f"the block for {quote(box.id)}", order["to"], "one of its own")
            return order
        return order | {"to": box.second.yard if box.second else box.yard}

    def _swap(self, one: str, other: str) -> tuple[str, str]:
        if faults := forbidden_choices(self.instance.replace(room={}), Plan({}, places={one: other, other: one})):
            raise InputError(faults[0])
        return one, other
