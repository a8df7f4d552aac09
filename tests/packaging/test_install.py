"""Installs into new environments outside the checkout. They download packages, so `make test-install` runs them."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from failflow.flows.steps import STEPS
from failflow.warehouse.schema import VIEWS

pytestmark = pytest.mark.install
CHECKOUT = Path(__file__).parents[2]


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=1500)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, *requirement):
    call(sys.executable, "-m", "venv", "environment", cwd=folder)
    call("environment/bin/pip", "install", "--quiet", "--no-compile", *requirement, cwd=folder)
    return folder / "environment/bin"


def test_an_installed_package_runs_the_demo(tmp_path):
    # By way of the source archive, so that nothing left in the checkout gets in.
    call(sys.executable, "-m", "build", "--outdir", "built", CHECKOUT, cwd=tmp_path)
    [wheel] = (tmp_path / "built").glob("*.whl")
    programs = install(tmp_path, "--constraint", CHECKOUT / "constraints.txt", wheel)

    summary = call(programs / "failflow", "demo", cwd=tmp_path)
    assert "<svg" in Path(summary.splitlines()[-1].removeprefix("Report: ")).read_text()
    query = ("sql", "select count(*) as n from forecasts", "--format", "json", "--project", "failflow-demo")
    assert json.loads(call(programs / "failflow", *query, cwd=tmp_path))[0]["n"] > 0
    report = call(programs / "failflow", "report", "--format", "pdf", "--project", "failflow-demo", cwd=tmp_path)
    assert Path(report.strip()).read_bytes().startswith(b"%PDF")

    # Dask is an extra, and this environment lacks it.
    with (tmp_path / "failflow-demo/failflow.toml").open("a") as settings:
        settings.write("\n[compute]\ndask_workers = 2\n")
    done = subprocess.run(
        [programs / "failflow", "run"], cwd=tmp_path / "failflow-demo", capture_output=True, text=True
    )
    assert (done.returncode, "Dask, which is not installed" in done.stderr) == (2, True)

    # A git URL must bring the same files.
    def installed():
        listing = call(programs / "pip", "show", "--files", "failflow", cwd=tmp_path)
        return {line for line in listing.splitlines() if line.startswith("  failflow/") and ".pyc" not in line}

    from_wheel, address = installed(), f"git+{CHECKOUT.as_uri()}"
    call(
        programs / "pip", "install", "--quiet", "--no-compile", "--no-deps", "--force-reinstall", address, cwd=tmp_path
    )
    assert "  failflow/reports/templates/report.typ" in from_wheel == installed()
    (tmp_path / "study.toml").write_text(call(programs / "failflow", "solve", "--example", "spares", cwd=tmp_path))
    assert json.loads(call(programs / "failflow", "solve", "study.toml", "--format", "json", cwd=tmp_path))["answer"]
    [packages] = (tmp_path / "environment/lib").glob("*/site-packages")
    assert not {"flows", "models", "reports", "tests", "transforms", "warehouse"} & {p.name for p in packages.iterdir()}


def test_duckdb_1_4_reads_every_view(small_fleet, tmp_path):
    small_fleet.run().write(repairs="unit_id,started_at,depot\nA,2023-03-02,North").run(steps=STEPS[:-1])
    script = f"""
import duckdb, json
connection = duckdb.connect({str(small_fleet.project.warehouse)!r}, read_only=True)
print(json.dumps({{view: len(connection.execute(f"from {{view}}").fetchall()) for view in {list(VIEWS)}}}))
"""
    counts = json.loads(call(install(tmp_path, "duckdb==1.4.*") / "python", "-c", script, cwd=tmp_path))
    assert counts == {view: small_fleet.value(f"select count(*) from {view}") for view in VIEWS}
