"""The public names. The site's reference is made from their docstrings."""

import inspect
import re

import pytest

import cpsched
from cases import ROOT


def documented(name):
    thing = getattr(cpsched, name)
    members = vars(thing).items() if inspect.isclass(thing) else ()
    return [thing, *(value for member, value in members if member[0] != "_" and inspect.isfunction(value))]


@pytest.mark.parametrize("name", cpsched.__all__)
def test_a_docstring_has_each_parameter_and_what_is_raised(name):
    for thing in documented(name):
        assert (text := inspect.getdoc(thing))
        if thing is not cpsched.RuleModel and not (inspect.isclass(thing) and issubclass(thing, BaseException)):
            parameters = [own for own in inspect.signature(thing).parameters if own != "self"]
            assert [own for own in parameters if not re.search(rf"^    {own}:|`{own}`", text, re.M)] == []
            assert inspect.isclass(thing) or not parameters or "Error" in text


def test_the_reference_has_every_public_name():
    assert set(re.findall(r"::: cpsched\.(\w+)", (ROOT / "docs" / "reference.md").read_text())) == {*cpsched.__all__}
