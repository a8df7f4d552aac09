"""One report, read back in each of its formats."""

import html
import io
import json
import os
import re
import select
import shutil
import subprocess
import zipfile
from collections import Counter
from dataclasses import replace
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from pypdf import PdfReader

from failflow.flows.periodic.archive import Archive
from failflow.flows.periodic.logo import read_logo
from failflow.reports.content import Gallery, ParetoChart, Profile, SurvivalChart
from failflow.reports.formats import render

NOT_A_FIGURE = re.compile(r"\b(nan|NaN|None|inf|null)\b(?! shown)|of the status|[Tt]he views? |compliant")


@pytest.fixture(scope="module")
def content(issued):
    return Archive(issued[0].folder / "issued", "").content("2023", 1)


def charts_of(content):
    blocks = (block for section in content.sections for block in section.blocks)
    return [chart for block in blocks if isinstance(block, Profile | Gallery) for chart in block.charts]


def test_it_has_the_charts_that_engineers_expect(content):
    assert {type(chart).__name__ for chart in charts_of(content)} == {
        *("ParetoChart", "RateChart", "SurvivalChart", "ProbabilityChart", "CumulativeChart"),
        *("LineChart", "PathsChart", "HeatMap"),
    }


def test_the_pareto_bars_are_the_period_s_counts(issued, content):
    chart = next(chart for chart in charts_of(content) if isinstance(chart, ParetoChart))
    counts = Counter(
        issued[0].column("select product || '/' || component from failures where year(failure_date) = 2023")
    )
    assert (list(chart.bars), chart.total) == (counts.most_common(), counts.total())


def test_the_numbers_at_risk_are_those_of_the_lives(issued, content):
    profile = next(block for section in content.sections for block in section.blocks if isinstance(block, Profile))
    [chart] = [chart for chart in profile.charts if isinstance(chart, SurvivalChart)]
    lives = issued[0].rows("select product, component, age from lives")
    ages = np.array([age for *cohort, age in lives if tuple(cohort) == profile.cohort])
    assert len(chart.at_risk) > 2
    assert chart.at_risk == {age: (ages >= age).sum() for age in chart.at_risk}


def test_a_cost_curve_is_least_at_the_advised_interval(issued):
    rows = issued[0].rows(
        """select arg_min(curves.service_interval, curves.cost_rate), min(curves.cost_rate),
            min(advice.service_interval), min(advice.cost_rate)
        from cost_curves as curves join maintenance_advice as advice using (product, component) group by product"""
    )
    assert len(rows) == 2
    assert all(row[:2] == pytest.approx(row[2:]) for row in rows)


def test_the_pdf_reads_back(issued, names):
    fleet, paths = issued
    pages = [" ".join(page.extract_text().split()) for page in PdfReader(paths["pdf"]).pages]
    first, whole = pages[0], " ".join(pages)
    failures = fleet.value("select count(*) from failures where year(failure_date) = 2023")
    for text in ("</title>#let x = $a$", "=Двери & <i>Co</i>", "Verdicts", "Changes", "Five things", "The data"):
        assert text in first
    assert f"2023: {failures} failures" in first
    assert pages[1].startswith("Contents")
    assert all(f"Page {number} of {len(pages)}" in page for number, page in enumerate(pages, 1))
    assert all(" ".join(name.split()) in whole for name in names)
    assert fleet.value("select sha256 from files where file = 'inbox/claims.csv'")[:16] in whole
    assert "follow the methods of IEC" in whole
    assert not NOT_A_FIGURE.search(whole)


def test_a_long_table_repeats_its_header_on_each_page(content, tmp_path):
    section = content.sections[1]
    table = [block for block in section.blocks if hasattr(block, "rows")][1]
    long = replace(section, blocks=(replace(table, rows=table.rows * 30),))
    (tmp_path / "long.pdf").write_bytes(render(replace(content, sections=(content.sections[0], long)), "pdf"))
    pages = PdfReader(tmp_path / "long.pdf").pages[1:]
    assert len(pages) > 2
    assert all("Availability" in page.extract_text() for page in pages)


def test_the_workbook_has_real_numbers_and_dates_and_no_formula(issued, sheets, names):
    fleet, paths = issued
    book = openpyxl.load_workbook(paths["xlsx"])
    for page in book.worksheets[1:]:
        assert (page.freeze_panes[1:], page.auto_filter.ref[:3]) == ("2", "A1:")
    cells = [cell for page in book for row in page.iter_rows() for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n", "d", "b"}
    assert {*names, "<r>x</r>"} <= {cell.value for cell in cells}
    found = sheets(paths["xlsx"])
    assert found["monthly_rates"][0]["month"] == datetime(2023, 12, 1)
    stored = fleet.rows("select failures, exposure, mtbf_lower from indicators order by product, component")
    for row, own in zip(found["history_indicators"], stored, strict=True):
        assert (row["failures"], row["exposure"], row["mtbf_lower"]) == pytest.approx(own, rel=1e-12)
    assert [row["sheet"] for row in found["Contents"]] == book.sheetnames[2:-1]


def test_each_sheet_that_the_page_names_exists(issued, content):
    named = set(re.findall(r"workbook's sheet (\w+)", html.unescape(issued[1]["html"].read_text("utf-8"))))
    assert named
    assert named <= {sheet.name for sheet in content.sheets}


def test_it_is_written_again_byte_for_byte(issued, issue):
    fleet, paths = issued
    before = {path: path.read_bytes() for path in paths.values()}
    shutil.rmtree(fleet.project.report.parent)
    again = issue(fleet, "2023", tuple(paths))
    assert {path: path.read_bytes() for path in again.paths} == before
    assert not again.is_new


class Browser:
    """Chromium, driven over a pair of pipes."""

    def __init__(self, program, folder):
        (their_in, self.out), (self.incoming, their_out) = os.pipe(), os.pipe()
        flags = "headless disable-gpu no-first-run disable-background-networking disable-component-update disable-sync"
        flags += " disable-quic remote-debugging-pipe" + " no-sandbox" * (os.geteuid() == 0)
        command = [program, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={folder}"]
        command.append("--host-resolver-rules=MAP * ~NOTFOUND")
        redirect = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        self.process = subprocess.Popen([*redirect, *command], stdin=their_in, stdout=their_out)
        os.close(their_in)
        os.close(their_out)
        self.buffer, self.events, self.calls, self.session = b"", [], 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def call(self, method, **parameters):
        self.calls += 1
        message = {"id": self.calls, "method": method, "params": parameters, **self.session}
        os.write(self.out, json.dumps(message).encode() + b"\0")
        return self.wait(lambda message: message.get("id") == self.calls)["result"]

    def wait(self, is_wanted):
        while True:
            while b"\0" not in self.buffer:
                assert select.select([self.incoming], [], [], 120)[0], "Chromium is silent"
                self.buffer += (received := os.read(self.incoming, 1 << 16))
                assert received, "Chromium has ended"
            text, _, self.buffer = self.buffer.partition(b"\0")
            self.events.append(message := json.loads(text))
            if is_wanted(message):
                return message

    def open(self, path, width):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=900, deviceScaleFactor=1, mobile=False)
        self.call("Page.navigate", url=path.as_uri())
        while self.run("document.readyState + location.protocol") != "completefile:":
            pass

    def run(self, script):
        found = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")

    def seen(self, *methods):
        return [event["params"] for event in self.events if event.get("method") in methods]


@pytest.fixture
def browser(tmp_path):
    if not (program := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install Chromium, as `chromium` on the PATH")
    browser = Browser(program, tmp_path)
    yield browser
    browser.session = {}
    browser.call("Browser.close")
    browser.process.wait(60)


def test_the_page_works_in_a_browser(browser, issued, names):
    browser.open(issued[1]["html"], 1280)
    assert browser.run("document.title") == "</title>#let x = $a$"
    assert browser.run("document.querySelectorAll('b, i').length") == 0
    assert browser.run("document.querySelector('.logo').naturalWidth") == 90
    assert not NOT_A_FIGURE.search(browser.run("document.querySelector('main').textContent"))
    drawn = browser.run("[...document.querySelectorAll('svg text')].map(text => text.textContent).join()")
    assert all(" ".join(name.split()) in drawn for name in names)

    browser.run("var table = document.querySelector('#weak table'), tools = table.previousElementSibling")

    def column(number):
        rows = "[...table.tBodies[0].rows].filter(row => row.offsetHeight)"
        return browser.run(f"{rows}.map(row => row.cells[{number}].querySelector('span').textContent.trim())")

    listed = column(6)
    costs = sorted(listed, key=lambda text: int(text.replace(",", "")))
    assert listed != costs != sorted(costs)
    for expected in (costs, costs[::-1], listed):
        browser.run("table.tHead.rows[0].cells[6].querySelector('button').click()")
        assert column(6) == expected
    browser.run("tools.firstChild.value = 'ПРИВОД =1+1'; tools.firstChild.dispatchEvent(new Event('input'))")
    assert (column(0), column(1)) == ([f"tram/{names[0]}"], ["=1+1"])

    assert browser.run("[...document.links].every(link => document.getElementById(link.hash.slice(1)))")
    browser.run("[...document.querySelectorAll('#period a')].find(link => link.text.includes('axle')).click()")
    assert "globex-axle" in browser.run("document.querySelector('details:target[open]').innerText")
    assert 0 <= browser.run("document.querySelector(':target').getBoundingClientRect().top") < 900

    browser.call("Emulation.setDeviceMetricsOverride", width=375, height=700, deviceScaleFactor=1, mobile=True)
    assert browser.run("document.documentElement.scrollWidth") <= 375
    assert browser.seen("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded") == []
    requests = {event["request"]["url"].partition(":")[0] for event in browser.seen("Network.requestWillBeSent")}
    assert requests == {"file", "data"}


def test_an_svg_logo_is_drawn_in_the_pdf_and_the_workbook(content, tmp_path):
    (tmp_path / "logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="80" height="20"><text y="15">ACME</text></svg>'
    )
    short = replace(content, logo=read_logo(tmp_path, "logo.svg"), sections=content.sections[:1], sheets=())
    assert "ACME" in PdfReader(io.BytesIO(render(short, "pdf"))).pages[0].extract_text()
    assert "xl/media/image1.png" in zipfile.ZipFile(io.BytesIO(render(short, "xlsx"))).namelist()
