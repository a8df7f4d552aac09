"""A simulated fleet of two customers, whose parts have awkward names."""

import csv
import io
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from PIL import Image

from failflow.flows.periodic.issuing import issue_report
from failflow.flows.periodic.request import FORMATS, Request
from failflow.flows.steps import STEPS
from failflow.periods import Period

BOLD, DOLLARS, MARKUP, FORMULA, BROKEN = NAMES = ("<b>Привод</b>", "5$ & 6$", "#let x", "=1+1", "two\nlines")
SETTINGS = """
[fleet]
usage_unit = "km"
claims_stop_with_warranty = false
compare_by = ["customer"]
[report]
title = "</title>#let x = $a$"
company = "=Двери & <i>Co</i>"
logo = "logo.png"
"""


def simulated_tables():
    """Acme has 12 trams. Globex has 12 too, which fail three times as often, and 4 buses."""
    random, end = np.random.default_rng(7), date(2024, 1, 1)
    tables = {
        "units": [("unit_id", "product", "in_service_date", "warranty_end_date", "warranty_usage", "Customer")],
        "components": [
            ("product", "component", "quantity", "target_mtbf", "failure_cost", "preventive_cost", "wear_limit"),
            ("", BOLD, 2, 200_000, 900, 100, 2),
            ("tram", DOLLARS, 1, 10_000, "", "", ""),
            ("globex-bus", "globex-axle", 1, "", "", "", ""),
        ],
        "claims": [("claim_id", "unit_id", "component", "position", "failure_date", "failure_mode", "cost")],
        "readings": [("unit_id", "date", "usage")],
        "measurements": [("unit_id", "component", "position", "date", "wear")],
    }
    for number in range(28):
        customer, product = "Acme" if number < 12 else "Globex", "tram" if number < 24 else "globex-bus"
        unit, start = f"{customer.lower()}-{number}", date(2020, 1, 1) + timedelta(int(random.integers(500)))
        pace, days = random.uniform(80, 120), (end - start).days
        tables["units"].append((unit, product, start, start + timedelta(3 * 365), 100_000, customer))
        tables["readings"] += [(unit, start + timedelta(day), round(pace * day)) for day in range(200, days, 200)]
        parts = [(BOLD, 1, 3, 400), (BOLD, 2, 3, 400)] + [(DOLLARS, 1, 1, 300)] * (product == "tram")
        for component, position, shape, scale in parts:
            ages = np.cumsum(2 + random.weibull(shape, 60) * scale / (3 if customer == "Globex" and shape == 1 else 1))
            for day in ages[ages < days].astype(int).tolist():
                mode = "globex mode" if customer == "Globex" else random.choice([MARKUP, FORMULA, BROKEN, "<r>x</r>"])
                claim = (
                    f"C{len(tables['claims'])}",
                    unit,
                    component,
                    position,
                    start + timedelta(day),
                    mode,
                    100 + day,
                )
                tables["claims"].append(claim)
        for day in (20, 40, 60):
            wear = round(day * pace * random.normal(4e-5, 2e-6), 3)
            tables["measurements"].append((unit, BOLD, 1, start + timedelta(day), wear))
    return tables


@pytest.fixture(scope="session")
def customers(new_fleet):
    """Make that fleet, or only the rows that ``keep`` takes."""

    def make(keep=lambda row: True, steps=STEPS[:-1]):
        fleet = new_fleet().write(SETTINGS)
        Image.new("RGB", (90, 30), "navy").save(fleet.folder / "logo.png")
        for name, (header, *rows) in simulated_tables().items():
            with (fleet.project.inbox / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([header, *filter(keep, rows)])
        return fleet.run("2024-01-01", steps)

    return make


@pytest.fixture(scope="session")
def issue():
    def issue(fleet, period=None, formats=("xlsx",), **options):
        return issue_report(fleet.project, Request(period and Period.parse(period), formats, **options))

    return issue


@pytest.fixture(scope="session")
def issued(customers, issue):
    """The fleet, and its report on 2023 by format."""
    fleet = customers()
    return fleet, dict(zip(FORMATS, issue(fleet, "2023", FORMATS).paths, strict=True))


@pytest.fixture(scope="session")
def names():
    return NAMES


@pytest.fixture(scope="session")
def sheets():
    """A workbook's rows as dictionaries, by sheet; its first page is one text."""

    def read(path):
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)
        found = {}
        for page in book:
            header, *rows = page.values
            found[page.title] = [dict(zip(header, row, strict=False)) for row in rows]
        return found | {"Summary": "\n".join(" ".join(filter(None, row)) for row in book["Summary"].values)}

    return read
