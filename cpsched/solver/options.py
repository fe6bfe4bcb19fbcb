"""The options of a solve, checked before any work starts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from cpsched.errors import listed, quote, require
from cpsched.model.limits import check_seed, is_number, is_whole
from cpsched.model.plan import Plan
from cpsched.solver.functions import Function, find_function, is_function
from cpsched.solver.methods import ABILITIES, OWN, Abilities, check_ability, check_model_size
from cpsched.solver.tuning import Log, Stopping, Tuning, read_tuning

if TYPE_CHECKING:
    from cpsched.model.instance import Instance

Method = str | Callable[..., Any]
Hint = Method | Plan | None

RULE_NAMES = ("first-to-arrive", "nearest-in-time")
IN_TURN = "earliest-departure"  # the rule for a day with departures
METHOD_NAMES = tuple(ABILITIES)
HINTS = ("heuristic", "ga", "none")
STAGES = (
    "ga",
    "matching",
    "beam",
    "annealing",
    "rematch",
    "rolling",
    "in-turn",
    "list",
    "cp",
    "windows",
    "prices",
    "enumeration",
)
COMPARED = ("cp", "ga", "heuristic", "auto")
BENCHMARKED = ("auto", "cp:none", "ga", "heuristic", *RULE_NAMES)
TRADE_RULES = ("crane-pools", "fewest-coming")
ALL_POLICIES = ("follow", "replan", *RULE_NAMES, "dispatcher", *TRADE_RULES, "earliest-departure")  # by default
CHOOSING_POLICIES = ("dispatcher", "nearest-free")  # those that choose blocks and places as they go
TROUBLES = (
    "lost", "late", "deaf", "clock", "jump", "buffer", "breakdown", "silent", "postpone", "slow-block", "yard-stop"
)  # fmt: skip
DISPATCH_WORK = 0.005  # for each decision of the live dispatcher
ORDINARY_NOISE = 0.3  # by which times vary on a quay


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    time_limit: float = 30.0
    work_limit: float | None = None
    hint: str | Plan | Function | None = None
    seed: int = 0
    workers: int | None = None
    skipped: frozenset[str] = frozenset()
    tuning: Tuning = field(default_factory=Tuning)
    function: Function | None = None  # of a user's own method, whose name `method` then is
    rules: tuple[Function, ...] = ()
    stopping: Stopping = field(default_factory=Stopping)
    log: Log | None = None

    def __post_init__(self) -> None:
        known_method = self.function is not None or self.method in METHOD_NAMES
        require(known_method, "the method", self.method, f"one of {listed(METHOD_NAMES)}, or module.function")
        require(is_number(self.time_limit), "the time limit", self.time_limit, "seconds, 0 or more")
        require(self.work_limit is None or is_number(self.work_limit), "the work limit", self.work_limit, "0 or more")
        known_hint = isinstance(self.hint, Plan | Function) or self.hint in (None, *HINTS)
        require(known_hint, "the hint", self.hint, f"a plan or one of {listed(HINTS)}, or module.function")
        check_seed(self.seed)
        gap, patience = self.stopping
        require(gap is None or (is_number(gap) and gap < 1), "`stop_at_gap`", gap, "a share from 0 to below 1, as 0.05")
        require(patience is None or (is_number(patience) and patience > 0), "`patience`", patience, "seconds above 0")
        for stage in self.skipped:
            require(stage in STAGES, "the stage to leave out", stage, f"one of {listed(STAGES)}")
        require(
            self.workers is None or is_whole(self.workers, 1, 256), "the number of workers", self.workers, "1 to 256"
        )

    @classmethod
    def of(
        cls,
        method: Method,
        time_limit: float,
        work_limit: float | None,
        hint: Hint,
        seed: int,
        workers: int | None,
    ) -> "Options":
        """For a method that may have parts: see `named`."""
        named = cls("auto", time_limit, work_limit, None, seed, workers).named(method, seed)
        require(hint is None or named.hint is None, "the hint", hint, f"none, since {quote(method)} names one")
        return replace(named, hint=named.hint or _found(hint))

    @property
    def budget(self) -> float:
        return self.time_limit if self.work_limit is None else self.work_limit

    def named(self, name: Method, seed: int) -> "Options":
        """This budget for a method as studies name it: "ga", "cp:none", "auto:no-rematch" or "ga:population=50"."""
        if is_function(name):
            function = find_function(name)
            return replace(self, method=function.name, function=function, seed=seed, hint=None, skipped=frozenset())
        method, *parts = str(name).split(":")
        settings = [part for part in parts if "=" in part]
        stages = [part for part in parts if part.startswith("no-") and part not in settings]
        hints = [part for part in parts if part not in settings + stages]
        skipped = frozenset(stage.removeprefix("no-") for stage in stages)
        hint = _found(":".join(hints)) if hints else None
        entry = replace(self, method=method, function=None, seed=seed, hint=hint, skipped=skipped)
        return replace(entry, tuning=read_tuning(method, settings))

    @property
    def abilities(self) -> Abilities:
        return OWN if self.function else ABILITIES[self.method]

    @property
    def is_users(self) -> bool:
        """Whether the method, its hint or a rule is a user's own function."""
        return bool(self.rules) or self.function is not None or isinstance(self.hint, Function)

    @property
    def first_plan(self) -> str | Plan | Function:
        """The hint that the method gets."""
        hint = self.hint or self.abilities.hint
        return "none" if hint == self.method else hint

    def check_fit(self, instance: "Instance") -> None:
        check_ability(self.abilities, instance)
        if self.method == "cp" and "windows" in self.skipped:
            check_model_size(instance.container_count)


def _found(hint: Any) -> Any:
    return find_function(hint) if is_function(hint) else hint


def read_troubles(names: Iterable[str]) -> tuple[str, ...]:
    given = [names] if isinstance(names, str) else list(names)
    for name in given:
        require(name in (*TROUBLES, "all"), "a trouble", name, f"all, or one of {', '.join(TROUBLES)}")
    return tuple(name for name in TROUBLES if name in given or "all" in given)
