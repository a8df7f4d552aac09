"""The manual stays true: its queries run, its links lead somewhere, and it names every setting and column."""

import re
from pathlib import Path

import numpy as np
import pytest

from failflow.demo import AS_OF, write_demo
from failflow.flows.steps import STEPS
from failflow.record_kinds import KINDS
from failflow.settings import Change, Formats, ScheduledReport, Settings, Source
from failflow.warehouse.dictionary import dictionary

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


@pytest.fixture(scope="module")
def demo(new_fleet):
    fleet = new_fleet()
    write_demo(fleet.folder)
    return fleet.run(AS_OF.isoformat(), STEPS[:-1])


@pytest.mark.parametrize("query", blocks("sql.md", "sql"), ids=lambda query: query[:40])
def test_an_example_query_finds_rows(demo, query):
    assert demo.rows(query)


def test_the_python_example_runs(demo):
    names = {}
    exec(blocks("sql.md", "python")[0].replace('"failflow-demo"', repr(str(demo.folder))), names)
    assert names["fit"].shape == pytest.approx([3], rel=0.1)


def test_the_example_source_loads(fleet):
    orders = (
        "Machine,Start,Order type,Plant,Cost,Location\nA,2023-01-05,PM01,North,9,a/pump\nA,2023-01-06,X,South,9,a/b"
    )
    fleet.write(blocks("settings.md", "toml")[0], orders=orders).run()
    assert fleet.rows("select component, action from repairs") == [("pump", "repair")]


def test_the_dictionary_is_current():
    assert page("dictionary.md") == dictionary(), "run `make dictionary`"


def test_every_setting_and_standard_column_is_described():
    tables = [field.annotation for name, field in Settings.model_fields.items() if name not in ("sources", "changes")]
    keys = {key for table in (*tables, Source, Formats, Change, ScheduledReport) for key in table.model_fields}
    assert set(re.findall(r"^\| `(\w+)` \|", page("settings.md"), re.MULTILINE)) == keys
    for section in page("records.md").split("\n## ")[1:7]:
        assert set(KINDS[section.split()[0]].names) <= set(re.findall(r"`(\w+)`", section))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!http)([^)#]+)", path.read_text("utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_example_study_solves_on_the_demo(demo):
    (demo.folder / "example.toml").write_text(blocks("studies.md", "toml")[0])
    assert demo.call("solve", "example.toml").stdout.startswith("Renew at age")


@pytest.mark.parametrize(
    "name", ["renewal", "maintenance", "replacement-plan", "spares", "component-recovery", "usage-conversion"]
)
def test_a_method_s_example_gives_the_figures_in_its_comment(name):
    *setup, last = blocks(f"methods/{name}.md", "python")[0].splitlines()
    expression, figures = last.split("  # ")
    names = {}
    exec("\n".join(setup), names)
    found = np.ravel(eval(expression, names))
    shown = figures.split(", ")
    assert [f"{value:.{len(text.partition('.')[2])}f}" for value, text in zip(found, shown, strict=True)] == shown
