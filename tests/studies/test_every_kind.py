"""What holds for each kind of study, now and to come."""

import copy
import json
import os
import re
import tomllib
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from failflow import InputError
from failflow.flows.studies.inputs import TYPED, LawInput
from failflow.flows.studies.kinds import KINDS, example_of, load_kind
from failflow.flows.studies.reading import StudyFile
from failflow.flows.studies.solving import solve_file

DOCS = Path(__file__).parents[2] / "docs"
each_kind = pytest.mark.parametrize("kind", KINDS)


@each_kind
def test_the_example_solves_with_no_project_and_answers_first(solve, kind):
    result, text = solve(example_of(kind)), solve(example_of(kind), output="text")
    assert (result["kind"], result["estimates"]) == (kind, [])
    assert " ".join(text.split()).startswith(result["answer"])
    assert result["assumptions"]
    assert not re.search(r"\bnan\b|\binf\b|None", text)


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation is not LawInput:
        for name, field in annotation.model_fields.items():
            if field.validation_alias != TYPED:
                yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


@each_kind
def test_the_example_shows_every_key(kind):
    assert set(keys_of(load_kind(kind).Study)) - set(re.findall(r"\w+", example_of(kind))) == set()


@each_kind
def test_the_docs_name_its_method_its_function_and_its_results(solve, kind):
    overview = (DOCS / "studies.md").read_text("utf-8")
    page, package, function = re.search(rf"\| \[`{kind}`\]\((.*?)\) \|.*`(\w+)\.(\w+)`", overview).groups()
    assert f"| {load_kind(kind).QUESTION} | [`{kind}`]" in overview
    assert getattr(import_module(f"failflow.models.{package}"), function).__doc__
    described = set(re.findall(r"`([\w.]+)`", (DOCS / page).read_text("utf-8") + overview))
    described |= {f"{name}_{end}" for name in described for end in ("lower", "upper")}
    assert set(solve(example_of(kind))) - described == set()


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(as_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def places(value):
    items = value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    for key, item in items:
        yield (key,)
        yield from ((key, *rest) for rest in places(item))


@each_kind
def test_any_one_wrong_or_extreme_value_gives_an_answer_or_a_refusal(kind):
    example = tomllib.loads(example_of(kind))
    example |= {"draws": 1000} if kind == "wear" else {"parts": example["parts"][:4]} if kind == "spares" else {}
    solved = 0
    for *tables, last in places(example):
        for value in (None, 0, -1, 1e-25, 1e25, "x", [], {}):
            holder = study = copy.deepcopy(example)
            for key in tables:
                holder = holder[key]
            if value is None:
                del holder[last]
            else:
                holder[last] = value
            text = "\n".join(f"{key} = {as_toml(item)}" for key, item in study.items())
            with suppress(InputError):
                json.dumps(solve_file(StudyFile("study.toml", text), None).json(), allow_nan=False)
                solved += 1
    assert solved


def test_json_stays_valid_on_a_narrow_terminal(fleet):
    study = 'kind = "renewal"\ntitle = "2 × Привод"\nlife = { rate = 1 }\nhorizon = 1'
    (fleet.folder / "a.toml").write_text(study, encoding="utf-8")
    printed = fleet.call("solve", "a.toml", "--format", "json", env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout
    assert json.loads(printed)["title"] == "2 × Привод"


def test_the_command_lists_prints_and_refuses(fleet):
    listed = fleet.call("solve", "--list").stdout
    assert all(re.search(rf"  {kind} .*\?\n", listed) for kind in KINDS)
    (fleet.folder / "a.toml").write_text(fleet.call("solve", "--example", "renewal").stdout)
    assert fleet.call("solve", "a.toml").stdout.startswith("One item is expected to fail 1.93 times")
    for arguments, words in (
        (("--example", "renwal"), "Did you mean 'renewal'"),
        (("b.toml",), "cannot be read"),
        ((), "--list"),
    ):
        refused = fleet.call("solve", *arguments)
        assert (refused.returncode, refused.stdout, words in refused.stderr) == (2, "", True)
