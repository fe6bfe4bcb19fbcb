"""The public names, and their reference page."""

import inspect
import os
import re

import cpsched
from cases import ROOT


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
