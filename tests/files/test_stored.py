import json
import re

import pytest

import cpsched
from cases import EXAMPLE_FILE, EXAMPLE_PLAN, awkward, example, example_document
from cpsched import InputError, Weights
from cpsched.files.stored import read_stored_plan
from cpsched.model import limits

FORMATS = EXAMPLE_FILE.parent
TEXT = EXAMPLE_FILE.read_text()


def holds(copy, stored):
    """Whether a newer file has all that an older one had."""
    if not isinstance(stored, dict):
        return copy == stored
    return all(holds(copy[field], own) for field, own in stored.items() if field != "format")


@pytest.mark.parametrize("name", ["every-field-1.json", "every-field-2.json", "every-field-3.json"])
def test_released_instances_open_whole(tmp_path, name):
    cpsched.write_instance(cpsched.read_instance(FORMATS / name), tmp_path / "copy.json")
    assert holds(json.loads((tmp_path / "copy.json").read_text()), json.loads((FORMATS / name).read_text()))


def test_released_plans_open_whole(tmp_path):
    result = read_stored_plan(FORMATS / "plan-1.json").result(example(), cpsched.check(example(), EXAMPLE_PLAN))
    cpsched.write_result(example(), result, tmp_path / "copy.json")
    stored = json.loads((FORMATS / "plan-1.json").read_text())
    assert holds(json.loads((tmp_path / "copy.json").read_text()), stored)
    assert cpsched.read_plan(tmp_path / "copy.json") == EXAMPLE_PLAN


def test_a_plan_with_choices_opens_whole():
    assert cpsched.read_plan(FORMATS / "plan-2.json") == cpsched.Plan(EXAMPLE_PLAN.routes, {"C2": "A"})


@pytest.mark.parametrize("changes", [{"trucks": 3}, {"weights": Weights(1, 1, 1)}])
def test_a_stored_proof_is_dropped_for_another_problem(changes):
    other = example(**changes)
    result = read_stored_plan(FORMATS / "plan-1.json").result(other, cpsched.check(other, EXAMPLE_PLAN))
    assert (result.status, result.lower_bound) == ("feasible", None)


@pytest.mark.parametrize("seed", range(6))
def test_instances_survive_a_round_trip(tmp_path, seed):
    instance = awkward(seed, 12, 4, pins=True)
    cpsched.write_instance(instance, tmp_path / "call.json")
    assert cpsched.read_instance(tmp_path / "call.json") == instance


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_opens_in_any_unicode_encoding(tmp_path, encoding):
    (path := tmp_path / "call.json").write_bytes(TEXT.replace("example", "例").replace("90}", "90.0}").encode(encoding))
    assert cpsched.read_instance(path) == example(name="例")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace('"format": 1', '"format": 6'), "format is 6, which is newer"),
        (TEXT.replace('"format": 1', '"format": "1"'), "format is '1'; expected 1"),
        (TEXT.replace('"name"', '"nmae"'), "unknown field 'nmae'"),
        (TEXT.replace(": 60", ": NaN"), "line 6: not valid JSON"),
        (TEXT.replace(": 60", ": " + "9" * 5000), "out of range"),
        (TEXT.replace('"C1"', '"\\ud800"'), "line 7: not valid JSON"),
        (TEXT[:-5], "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ('{"a": [' + "[]," * 3_000_000, "more than the limits allow"),
        ("[]", "expected an object"),
        ("", "the file is empty"),
        ('{"routes": []}', "this is a plan"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_json_is_refused_with_its_file(tmp_path, text, message):
    (path := tmp_path / "call.json").write_text(text)
    with pytest.raises(InputError, match=f"call.json: .*{re.escape(message)}"):
        cpsched.read_instance(path)


def test_a_newer_plan_is_refused(tmp_path):
    (path := tmp_path / "plan.json").write_text('{"format": 4, "routes": 5}')
    with pytest.raises(InputError, match="newer"):
        cpsched.read_plan(path)


def test_a_file_over_the_limit_is_not_read(tmp_path):
    with (path := tmp_path / "call.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 256 MB"):
        cpsched.read_instance(path)


def test_a_fleet_that_is_given_replaces_one_too_small(tmp_path):
    (path := tmp_path / "call.json").write_text(json.dumps(example_document() | {"trucks": 1}))
    assert cpsched.read_instance(path, trucks=2) == example()


def test_the_built_in_case_has_the_published_shape():
    case = cpsched.read_instance()
    assert ([len(crane.lifts) for crane in case.cranes], case.container_count, len(case.trucks)) == ([10, 10], 40, 4)
