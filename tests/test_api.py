"""The public API is a promise: a line may be added here, and none taken away."""

import inspect
import os
import re

import pytest

import cpsched
from cases import ROOT

SOLVING = "method time_limit work_limit hint seed workers progress"
STUDY = "time_limit work_limit runs seed workers executor progress"
RELEASED = {
    "Instance": "locations travel pool trucks cranes name weights origin",
    "Container": "id yard yard_time",
    "Lift": "kind planned handling containers cycle location",
    "Crane": "id location lifts available",
    "Truck": "id location available pinned retiring",
    "Weights": "delay empty gap",
    "Plan": "routes",
    "Score": "objective delay empty gap makespan",
    "Progress": "stage elapsed left objective lower_bound",
    "Result": "plan score status lower_bound method found_by runtime history notes",
    "Replan": "instance result carry_on changed at",
    "Stop": "yard yard_time",
    "Zone": "id blocks yard_cranes",
    "Break": "since until location",
    "Visit": "at seconds",
    "Vessel": "id due priority",
    "Dispatcher": "instance work_limit seed",
    "CpModel": "instance",
    "read_instance": "path travel trucks weights notice options",
    "read_plan": "path",
    "write_instance": "instance path",
    "write_result": "instance result path",
    "generate": "cranes lifts trucks tandem_share load_share seed",
    "check": "instance plan",
    "schedule": "instance plan",
    "solve": f"instance {SOLVING}",
    "replan": f"instance plan at trucks_out trucks_in crane_stops splits done trucks_at holding {SOLVING}",
    "simulate": "instance plan noise yard_cranes interval replan_work policies runs seed executor progress",
    "compare": f"instance methods {STUDY}",
    "fleet": f"instance trucks deadline method {STUDY}",
    "cranes": f"instance trucks single_cycle_ratio method {STUDY}",
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_parameters_remain(name):
    released = RELEASED[name].split()
    assert list(inspect.signature(getattr(cpsched, name)).parameters)[: len(released)] == released


def test_nothing_else_is_public():
    assert set(cpsched.__all__) == {*RELEASED, "InputError", "InfeasiblePlanError", "Interrupted"}


def described(name, thing):
    """Its entry on the reference page, once it is sure that the docstring has each parameter."""
    text, signature = inspect.getdoc(thing.fget if isinstance(thing, property) else thing), ""
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, BaseException)):
        parameters = [
            p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values() if p.name != "self"
        ]
        assert [p.name for p in parameters if not re.search(rf"^    {p.name}:|`{p.name}`", text, re.M)] == [], name
        assert inspect.isclass(thing) or not parameters or "Error" in text, name
        signature = f"`{name}{inspect.Signature(parameters)}`\n\n"
    text = re.sub(r"^(Args|Attributes):$", "", text, flags=re.M)
    text = re.sub(r"^(Returns|Raises):\n(?:    (?!\w+:))?", r"**\1**\n\n", text, flags=re.M)
    text = re.sub(r"^ +", "", re.sub(r"^    (\w+):", r"- `\1`:", text, flags=re.M), flags=re.M)
    return re.sub("\n{3,}", "\n\n", f"{'##' + '#' * name.count('.')} {name}\n\n{signature}{text}\n")


def test_the_reference_page_is_the_docstrings():
    """`CPSCHED_WRITE_REFERENCE=1 pytest tests/test_api.py` writes it."""
    page, entries = (
        ROOT / "docs" / "reference.md",
        ["# Reference\n\nThis page is made from the docstrings of the public API.\n"],
    )
    for name in cpsched.__all__:
        entries.append(described(name, thing := getattr(cpsched, name)))
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, property)):
                entries.append(described(f"{name}.{member}", value))
    if os.environ.get("CPSCHED_WRITE_REFERENCE"):
        page.write_text("\n".join(entries), "utf-8")
    assert page.read_text("utf-8") == "\n".join(entries)
