import os
import subprocess
import sys
import textwrap
import time
from datetime import date
from pathlib import Path

import pytest

from failflow.flows.run import run_project
from failflow.project import Project
from failflow.warehouse.connection import open_to_read


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, which are not ours to ship."""
    folder = os.environ.get("FAILFLOW_TEST_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    reason = "set FAILFLOW_TEST_DATA to the folder of public data sets (docs/development.md)"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


class Fleet:
    """A project to write files into, run and query."""

    def __init__(self, folder):
        self.folder = folder
        self.project = Project(folder)
        self.project.inbox.mkdir(parents=True, exist_ok=True)
        self._clock = time.time() - 10_000

    def write(self, settings=None, **tables):
        """Write failflow.toml and inbox/NAME.csv, each file later than the one before."""
        if settings is not None:
            self.project.settings_file.write_text(textwrap.dedent(settings), encoding="utf-8")
        for name, text in tables.items():
            path = self.project.inbox / f"{name}.csv"
            path.write_text(textwrap.dedent(text).strip("\n") + "\n", encoding="utf-8")
            self._clock += 1
            os.utime(path, (self._clock, self._clock))
        return self

    def remove(self, *names):
        for name in names:
            (self.project.inbox / f"{name}.csv").unlink()
        return self

    def run(self, as_of="2024-01-01", steps=()):
        run_project(self.project, as_of=as_of and date.fromisoformat(as_of), steps=steps, use_prefect=False)
        return self

    def rows(self, query):
        with open_to_read(self.project.warehouse) as connection:
            return connection.execute(query).fetchall()

    def column(self, query):
        return [value for (value,) in self.rows(query)]

    def value(self, query):
        [value] = self.column(query)
        return value

    def fates(self, kind):
        """Each line's outcome, or its rule where it has one."""
        return dict(self.rows(f"select line, coalesce(rule, outcome) from input_rows where kind = '{kind}'"))

    def notices(self):
        return dict(self.rows("select kind, message from notices"))

    def command(self, *arguments):
        return [sys.executable, "-m", "failflow", *arguments]

    def call(self, *arguments, **options):
        """Run the command line as a user would, in the project's folder."""
        return subprocess.run(
            self.command(*arguments), cwd=self.folder, capture_output=True, text=True, timeout=400, **options
        )


@pytest.fixture
def fleet(tmp_path):
    return Fleet(tmp_path / "project")


@pytest.fixture(scope="session")
def new_fleet(tmp_path_factory):
    return lambda: Fleet(tmp_path_factory.mktemp("project"))


@pytest.fixture
def small_fleet(fleet):
    """Two units for the 365 days of 2023, and two failures."""
    return fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01\nB,2023-01-01",
        claims="claim_id,unit_id,failure_date\nC1,A,2023-03-01\nC2,B,2023-12-20",
    )
