"""Instances and plans as JSON."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct

from cpsched.errors import InfeasiblePlanError, InputError, blaming, listed, quote, require
from cpsched.files.dispatch_list import read_list
from cpsched.files.json_text import parse_object
from cpsched.files.output import write_bytes
from cpsched.files.sheets.text import decoded, read_bytes
from cpsched.model.instance import Fields, Instance, numbered_trucks
from cpsched.model.parts import KINDS
from cpsched.model.plan import LikelyFinish, Plan, Progress, Result, Score
from cpsched.model.schema import conform, from_numpy
from cpsched.solver.methods import check_model_size

INSTANCE_FORMAT, PLAN_FORMAT = 5, 3
HISTORY_STEPS = 200
AnyPath = str | PathLike[str]


class Route(Struct, omit_defaults=True):
    truck: str
    containers: list[str]
    breaks: list[int] = []


def stored_routes(plan: Plan) -> list[Route]:
    return [Route(truck, list(route), list(plan.breaks.get(truck, ()))) for truck, route in plan.routes.items()]


class StoredPlan(Struct):
    """A plan file. All but the routes are claims, which hold only for the instance that was solved."""

    routes: list[Route]
    score: dict[str, float | dict[str, float]] | None = None
    status: Literal["optimal", "feasible"] = "feasible"
    lower_bound: float | None = None
    method: str = "unknown"
    found_by: str = "unknown"
    runtime: float = 0.0
    history: tuple[Progress, ...] = ()
    notes: tuple[str, ...] = ()
    likely_finish: LikelyFinish | None = None
    yards: dict[str, str] = {}
    places: dict[str, str] = {}

    @property
    def plan(self) -> Plan:
        counts = Counter(route.truck for route in self.routes)
        if twice := [f"truck {quote(truck)} has {count} routes" for truck, count in counts.items() if count > 1]:
            raise InfeasiblePlanError(twice)
        routes = {route.truck: route.containers for route in self.routes}
        return Plan(routes, self.yards, self.places, {route.truck: route.breaks for route in self.routes})

    def false_claims(self, score: Score) -> list[str]:
        """Where the file disagrees with the score that its routes really have."""
        true, claimed = _flat(asdict(score)), _flat(self.score or {})
        claims = [
            f"the file gives {part} {value:,.12g}, but its routes give {true[part]:,.12g}"
            for part, value in claimed.items()
            if part in true and not abs(value - true[part]) <= 1e-3
        ]
        if self.lower_bound is not None and self.lower_bound > score.objective + 1e-3:
            claims.append(f"the file's lower bound, {self.lower_bound:,.12g}, is above its own plan")
        return claims

    def result(self, instance: Instance, score: Score) -> Result:
        """The stored result. Its proof and history are left out if it was made for another fleet or other weights."""
        plan = self.plan
        bare = Result(plan, score, "feasible", None, self.method, self.found_by, self.runtime)
        if not self.score or self.false_claims(score) or plan.routes.keys() != {truck.id for truck in instance.trucks}:
            return bare
        return replace(
            bare,
            status=self.status,
            lower_bound=self.lower_bound,
            history=self.history,
            notes=self.notes,
            likely_finish=self.likely_finish,
        )


def _flat(score: dict[str, Any]) -> dict[str, float]:
    """A score's numbers, with each vessel's finish under a name of its own."""
    numbers = {part: value for part, value in score.items() if not isinstance(value, dict)}
    finishes = score.get("finishes")
    by_vessel = finishes.items() if isinstance(finishes, dict) else ()
    return numbers | {f"the finish of {quote(vessel)}": second for vessel, second in by_vessel}


def _document(data: bytes, newest: int) -> dict[str, Any]:
    document = parse_object(decoded(data)[0])
    version = document.pop("format", 1)
    if type(version) is int and version > newest:
        raise InputError(f"format is {version}, which is newer than the {newest} that this cpsched reads; upgrade it")
    require(type(version) is int and version >= 1, "format", version, "1" if newest == 1 else f"1 to {newest}")
    return document


def parse_instance(
    data: bytes, default_name: str, changes: dict[str, Any], warn: Callable[[str], object] | None = None
) -> Instance:
    document = _document(data, INSTANCE_FORMAT)
    if "routes" in document:
        raise InputError("this is a plan; expected an instance")
    fleet = document.get("trucks")
    if warn and "trucks" in changes and isinstance(fleet, list):
        bound = [
            truck.get("id")
            for truck in fleet
            if isinstance(truck, dict) and (truck.get("pinned") or truck.get("retiring"))
        ]
        if bound:
            warn(
                f"the new fleet drops what binds {listed(bound)}: loads on board are fetched again, and "
                "trucks that are out come back"
            )
    travel = document.pop("travel", None)
    fields = conform({"name": default_name} | document | changes, Fields, KINDS)
    if travel is None:
        raise InputError("the field 'travel' is missing; add it")
    return Instance(travel=travel, **msgspec.structs.asdict(fields))


def instance_from(document: dict[str, Any]) -> Instance:
    """An instance that is part of another document."""
    return parse_instance(msgspec.json.encode(document), "", {})


def is_json(path: Path, data: bytes) -> bool:
    return path.suffix.lower() == ".json" or data[:64].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def read_stored_plan(
    path: AnyPath, instance: Instance | None = None, warn: Callable[[str], object] = lambda _: None
) -> StoredPlan:
    with blaming(path):
        if is_json(Path(path), data := read_bytes(Path(path))):
            return conform(_document(data, PLAN_FORMAT), StoredPlan, {"status": "'optimal' or 'feasible'"})
        if is_solution := Path(path).suffix.lower() == ".sol":
            plan = _solved_elsewhere(data, instance)
        else:
            plan = read_list(data, instance, lambda text: warn(f"Warning: {path}: {text}"))
        return StoredPlan(
            stored_routes(plan),
            method="exported model" if is_solution else "dispatch list",
            found_by="another solver" if is_solution else "planner",
            yards={**plan.yards},
            places={**plan.places},
        )


def _solved_elsewhere(data: bytes, instance: Instance | None) -> Plan:
    from cpsched_encodings.solutions import Exported

    if instance is None:
        raise InputError("a solver's solution means nothing without its instance; give that too")
    check_model_size(instance.container_count)
    return Exported(instance).plan(data.decode(errors="replace"))


def read_plan(path: AnyPath) -> Plan:
    """Read the routes, choices and breaks of a plan.

    Args:
        path: A plan in JSON, or a dispatch list in CSV or Excel.

    Raises:
        InputError: The file cannot be read, or is of a newer format.
        InfeasiblePlanError: It gives a truck two routes.
    """
    return read_stored_plan(path).plan


def instance_json(instance: Instance) -> bytes:
    fields = {"format": INSTANCE_FORMAT, "name": instance.name} | vars(instance)
    for name in ("origin", "zones", "room", "vessels", "time_zone", "clock_changes"):
        if not fields[name]:
            del fields[name]
    if instance.trucks == numbered_trucks(len(instance.trucks)):
        fields["trucks"] = len(instance.trucks)
    fields["travel"] = [msgspec.Raw(msgspec.json.encode(row.tolist())) for row in instance.travel]
    return to_json(fields)


def write_instance(instance: Instance, path: AnyPath) -> None:
    """Write an instance as JSON, whole or not at all.

    Args:
        instance: The call.
        path: The file, which is replaced if it exists.

    Raises:
        InputError: The file cannot be written.
    """
    write_bytes(Path(path), instance_json(instance))


def score_document(score: Score, has_rules: bool) -> dict[str, Any]:
    return {name: value for name, value in vars(score).items() if has_rules or name != "own"}


def plan_document(result: Result) -> dict[str, Any]:
    steps = [replace(step, elapsed=round(step.elapsed, 3), left=round(step.left, 3)) for step in _thin(result.history)]
    choices = {name: made for name, made in (("yards", result.plan.yards), ("places", result.plan.places)) if made}
    return {
        "format": PLAN_FORMAT,
        "routes": stored_routes(result.plan),
        **choices,
        "score": score_document(result.score, bool(result.rules)),
        "status": result.status,
        "lower_bound": result.lower_bound,
        "method": result.method,
        "found_by": result.found_by,
        "runtime": round(result.runtime, 3),
        "notes": result.notes,
        "history": steps,
    } | ({"likely_finish": result.likely_finish} if result.likely_finish else {})


def _thin(history: Sequence[Progress]) -> list[Progress]:
    """Evenly spaced steps, with the last of each stage and the first at the final objective."""
    kept = {*range(0, len(history), len(history) // HISTORY_STEPS + 1)}
    kept |= {*{step.stage: k for k, step in enumerate(history)}.values()}
    kept |= {*[k for k, step in enumerate(history) if step.objective == history[-1].objective][:1]}
    return [history[k] for k in sorted(kept)]


def to_json(document: dict[str, Any]) -> bytes:
    """One field a line, and one line for each item of a list of lists or objects."""

    encode = msgspec.json.Encoder(enc_hook=from_numpy).encode

    def lay_out(value: Any) -> bytes:
        if isinstance(value, list | tuple) and value and not isinstance(value[0], str | int | float):
            return b"[\n  " + b",\n  ".join(map(encode, value)) + b"\n ]"
        return encode(value)

    fields = (b" " + msgspec.json.encode(name) + b": " + lay_out(value) for name, value in document.items())
    return b"{\n" + b",\n".join(fields) + b"\n}\n"
