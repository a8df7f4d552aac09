"""The size and time of a periodic report on 1,000 cohorts: python benchmarks/report_size.py

The exit status is 1 if the page passes 10 MB, the PDF 100 pages, or the page takes longer than the analyses did.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from measuring import hardware, measure
from whole_run import AS_OF, HERE

ANALYSES = "rates,life,repair,forecast,compare,maintenance,wear,spares,studies,alerts"
MOST_MB, MOST_PAGES = 10, 100


def main() -> int:
    with tempfile.TemporaryDirectory(prefix="failflow-benchmark-") as project:
        print(f"Hardware  {hardware()}", flush=True)
        print(f"Fleet     simulated: {measure(HERE / 'fleet.py', project, '--planning').output.strip()}", flush=True)
        run = measure(
            "-m", "failflow", "run", "--project", project, "--no-prefect", "--as-of", AS_OF, "--only", ANALYSES
        )
        query = ("-m", "failflow", "sql", "--project", project, "--format", "csv")
        analyses = float(measure(*query, "select sum(seconds) from run_steps where step <> 'load'").output.split()[-1])
        print(f"Run       {run.seconds:.1f} s, of which the analyses took {analyses:.1f} s", flush=True)
        found = {}
        for form in ("html", "pdf", "xlsx"):
            shutil.rmtree(Path(project) / "issued", ignore_errors=True)
            report = measure("-m", "failflow", "report", "--project", project, "--format", form)
            found[form] = report.seconds, Path(report.output.strip())
            size = found[form][1].stat().st_size / 1e6
            print(f"{form:9} {report.seconds:.1f} s, {report.peak_gib:.2f} GiB, {size:.1f} MB", flush=True)
        from pypdf import PdfReader

        pages, (seconds, page) = len(PdfReader(found["pdf"][1]).pages), found["html"]
        print(f"Pages     {pages}\nRatio     {seconds / analyses:.2f} of the analyses' time for the page")
        return int(pages >= MOST_PAGES or page.stat().st_size >= MOST_MB * 1e6 or seconds > analyses)


if __name__ == "__main__":
    sys.exit(main())
