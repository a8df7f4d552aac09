import csv
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

import duckdb
import pytest

from failflow.demo import write_demo
from failflow.flows.steps import STEPS
from failflow.reports.attention import headlines
from failflow.reports.page import render_page
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.schema import VIEWS

ANALYSES = tuple(step for step in STEPS if step != "report")


@dataclass
class Element:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    @property
    def text(self):
        parts = (child if isinstance(child, str) else child.text for child in self.children)
        return "" if self.tag in ("style", "script") else re.sub(r"\s+", " ", "".join(parts))

    def walk(self):
        for child in self.children:
            if isinstance(child, Element):
                yield child
                yield from child.walk()

    def find(self, tag):
        return [element for element in self.walk() if element.tag == tag]

    def texts(self, tag):
        return [element.text.strip() for element in self.find(tag)]

    def section(self, name):
        [section] = [element for element in self.find("section") if element.attributes["id"] == name]
        return section

    def rows(self):
        return [[cell.text.strip() for cell in row.walk() if cell.tag in ("th", "td")] for row in self.find("tr")]


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("document", {})]

    def handle_starttag(self, tag, attributes):
        element = Element(tag, dict(attributes))
        self.open[-1].children.append(element)
        if tag not in ("meta", "img"):
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        self.open[-1].children.append(data)


class Shown:
    """A warehouse's headlines and its parsed page."""

    def __init__(self, connection, title="Report"):
        self.headlines = headlines(connection)
        self.html = render_page(connection, title=title)
        parser = _Parser()
        parser.feed(self.html)
        [self.page] = parser.open


@pytest.fixture(scope="session")
def show():
    def show(fleet, title="Report"):
        with open_to_read(fleet.project.warehouse) as connection:
            return Shown(connection, title)

    return show


@pytest.fixture(scope="session")
def doors(new_fleet):
    fleet = new_fleet()
    write_demo(fleet.folder)
    return fleet.run("2026-01-01", steps=ANALYSES)


@pytest.fixture(scope="session")
def doors_shown(doors, show):
    return show(doors, "Train doors (simulated fleet)")


@pytest.fixture(scope="session")
def odd_names():
    return ("<b>Привод</b>", "5$ & 6$", "</svg><script>", "two\nlines", "long" * 60, "{{ 7 * 7 }}\u202e\"'")


@pytest.fixture(scope="session")
def odd(new_fleet, odd_names):
    """Twelve units at two sites, to the middle of a month. Each part misses its target; one site's repairs are slow."""
    fleet = new_fleet().write('[fleet]\ncompare_by = ["site"]')
    product, fast, slow = "<i>tram</i>", "<u>fast</u>", "</td><img src=x>"
    tables = {
        "units": [("unit_id", "product", "in_service_date", "site")]
        + [(f"U{unit}", product, "2023-01-01", slow if unit % 2 else fast) for unit in range(12)],
        "components": [("component", "target_mtbf", "target_mttr_hours")] + [(name, 5000, 1) for name in odd_names],
        "repairs": [("unit_id", "component", "started_at", "finished_at"), ("<hr>", odd_names[0], "2023-05-01", "")]
        + [
            (f"U{unit}", name, f"{day} 01:00", f"{day} {20 if unit % 2 else 3:02}:{unit:02}")
            for name in odd_names
            for unit in range(12)
            for day in (f"2023-{unit + 1:02}-05", f"2023-{12 - unit:02}-10")
        ],
    }
    for name, rows in tables.items():
        with (fleet.project.inbox / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    return fleet.run("2023-12-15", steps=ANALYSES)


@pytest.fixture(scope="session")
def odd_shown(odd, odd_names, show):
    return show(odd, odd_names[2])


@pytest.fixture
def views():
    """Empty tables in the shape of the public views, to hold results that are written by hand."""

    class Views:
        connection = duckdb.connect()

        def add(self, view, **values):
            if "product" in (column.name for column in VIEWS[view].columns):
                values = {"product": "tram", "component": "door", **values}
            marks = ", ".join("?" * len(values))
            self.connection.execute(f"insert into {view} ({', '.join(values)}) values ({marks})", [*values.values()])

        def headlines(self):
            return headlines(self.connection)

    views = Views()
    for view in VIEWS.values():
        columns = ", ".join(f'"{column.name}" {column.type}' for column in view.columns)
        views.connection.execute(f"create table {view.name} ({columns})")
    settings = '{"analysis": {"false_discovery_rate": 0.05}}'
    views.add("runs", run_id=1, status="ok", usage_unit="km", level=0.9, settings=settings)
    yield views
    views.connection.close()
