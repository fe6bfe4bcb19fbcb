"""Shift files up to format 3: their reading options, and the spellings that their steps may have."""

import re
from dataclasses import replace
from typing import Any

import msgspec

from cpsched.engine.checking import check
from cpsched.files.profile import from_format_1
from cpsched.files.settings import OPTIONS
from cpsched.files.stored import StoredPlan, instance_from, instance_json, plan_document
from cpsched.live.shift.file import ADDED_IN_FORMAT_4, PLAN, ShiftFile, Step
from cpsched.live.shift.older.plans import AFTER_BREAK, with_real_trucks
from cpsched.model.schema import conform

_NAMES = {option.key.replace("-", "_"): name for name, option in OPTIONS.items()} | {"constant": "constants"}


def to_format_4(file: ShiftFile) -> None:
    for statement in ADDED_IN_FORMAT_4:
        file.db.execute(statement)
    file.db.execute("UPDATE call SET options = ?", (msgspec.json.encode(_options(file.options)),))
    for step in file.steps("1"):
        if (renewed := _renewed(file, step)) != step:
            parts = map(msgspec.json.encode, (renewed.events, renewed.outcome))
            file.db.execute("UPDATE steps SET events = ?, outcome = ? WHERE number = ?", (*parts, step.number))


def _options(stored: dict[str, Any]) -> dict[str, Any]:
    """They were kept as they are typed on the command line. The weights are in the instance."""
    options = {"profile": stored["profile"]} if "profile" in stored else {}
    for key in stored.keys() & _NAMES.keys():
        texts = stored[key] if isinstance(stored[key], list) else [str(stored[key])]
        options[_NAMES[key]] = OPTIONS[_NAMES[key]].from_texts(texts)
    return {name: value for name, value in from_format_1(options).items() if value != {}}


def _renewed(file: ShiftFile, step: Step) -> Step:
    events = [_addition(file, event) if event["type"] == "add" else event for event in step.events]
    outcome = _with_real_trucks(step.outcome) if step.kind == PLAN else {"withdrawn": [], "swaps": []} | step.outcome
    return step._replace(events=events, outcome=outcome)


def without_container(event: dict[str, Any]) -> dict[str, Any]:
    """`add` could repeat one of its lift's containers."""
    return {field: value for field, value in event.items() if (event["type"], field) != ("add", "container")}


def _addition(file: ShiftFile, event: dict[str, Any]) -> dict[str, Any]:
    """The third lift after 20 was once labelled 20bbb, and gets 20b3 when its step is gone through again."""
    event, after = without_container(event), str(event.get("after"))
    if not (found := re.fullmatch("(.*[^b])(bb+)", after)):
        return event
    holders = "call WHERE instr(instance, ?)", "snapshots WHERE instr(state, ?)", "steps WHERE instr(events, ?)"
    if any(file.one(f"SELECT 1 FROM {table}", b'"id":' + msgspec.json.encode(after)) for table in holders):
        return event
    return event | {"after": f"{found[1]}b{len(found[2])}"}


def _with_real_trucks(outcome: dict[str, Any]) -> dict[str, Any]:
    if not any(AFTER_BREAK in route["truck"] for route in outcome["plan"]["routes"]):
        return outcome
    rest, stored = instance_from(outcome["rest"]), conform(outcome["plan"], StoredPlan)
    result = stored.result(rest, check(rest, stored.plan))
    real, plan = with_real_trucks(rest, result.plan)
    result = replace(result, plan=plan, score=check(real, plan), status="feasible", lower_bound=None, history=())
    return outcome | {"rest": msgspec.Raw(instance_json(real)), "plan": plan_document(result)}
