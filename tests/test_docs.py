"""The manual stays true: its commands and queries run, its links lead somewhere, and it names every key."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from failflow.cli import app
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


@pytest.fixture
def command(monkeypatch, capsys):
    """Run a line of the manual in this process. The charts and Prefect, which take long, have their own tests."""
    monkeypatch.setattr("failflow.reports.charts._draw", lambda chart: '<svg xmlns="http://www.w3.org/2000/svg"></svg>')

    def run(line):
        _, *arguments = shlex.split(line, comments=True)
        target = arguments[-1] if ">" in arguments else None
        arguments = arguments[: -2 if target else None] + ["--no-prefect"] * (arguments[0] == "run")
        assert not app(arguments, standalone_mode=False), line
        printed = capsys.readouterr().out
        if target:
            Path(target).write_text(printed, encoding="utf-8")
        return printed

    return run


def commands(path):
    scripts = re.findall(r"```sh\n(.*?)```", path.read_text("utf-8"), re.DOTALL)
    return [line for script in scripts for line in script.splitlines() if line.startswith("failflow ")]


@pytest.mark.parametrize("path", [path for path in PAGES if commands(path)], ids=lambda path: path.name)
def test_the_commands_run(path, demo, fleet, command, monkeypatch):
    """Pages that start a project get the two files of the guide, and the others the demo."""
    is_own = commands(path)[0].startswith("failflow init")
    pumps, orders = blocks("your-own-files.md", "csv")
    monkeypatch.chdir((fleet.write(pumps=pumps, orders=re.sub("ZM.", "Repair", orders)) if is_own else demo).folder)
    for line in commands(path):
        printed = command(line).splitlines()
        assert len(printed) > (2 if line.startswith("failflow sql") and not is_own else 0), line


@pytest.mark.parametrize(("name", "start"), [("studies.md", "Renew at age"), ("methods/system.md", "The worst month")])
def test_the_example_study_solves_on_the_demo(demo, command, monkeypatch, name, start):
    monkeypatch.chdir(demo.folder)
    Path("example.toml").write_text(blocks(name, "toml")[0])
    assert command("failflow solve example.toml").startswith(start)


@pytest.mark.parametrize(
    "name",
    [
        *("renewal", "maintenance", "replacement-plan", "spares", "component-recovery", "usage-conversion"),
        *("structures", "redundancy", "survivability", "percentile-life", "test-plan", "programme-cost", "normality"),
        *("parametric-reliability", "stress-strength", "effectiveness", "noise", "route-risk", "fmea"),
        "protection-budget",
    ],
)
def test_a_method_s_example_gives_the_figures_in_its_comment(name):
    *setup, last = blocks(f"methods/{name}.md", "python")[0].splitlines()
    expression, figures = last.split("  # ")
    names = {}
    exec("\n".join(setup), names)
    found = np.ravel(eval(expression, names))
    shown = figures.split(", ")
    assert [f"{value:.{len(text.partition('.')[2])}f}" for value, text in zip(found, shown, strict=True)] == shown
