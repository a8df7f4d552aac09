"""The workbook's sheets: the rows behind each table, under the names that they have in SQL."""

import json
import re
from collections.abc import Iterator

from failflow.reports.content import Field, Sheet
from failflow.reports.periodic.issue import PeriodResults
from failflow.reports.periodic.records import INPUT_FILES, settings_of
from failflow.warehouse.schema import VIEWS, periodic
from failflow.warehouse.schema.declaration import View

_MOST_ROWS = 10_000
_MOST_STUDY_TABLES = 200
_TYPES = {
    "varchar": "text",
    "double": "number",
    "bigint": "whole",
    "date": "day",
    "timestamp": "moment",
    "boolean": "truth",
}
_INTERNAL = ("query", "inputs", "result", "source", "presentation", "file_id", "level")
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,2}(,\d{3})*)(\.\d+)?(e[-+]\d+)?")
_LAST_AGE = "qualify age = max(age) over (partition by product, component, factor, group_a, group_b, is_against_rest)"
# By view: which rows, in words and in SQL, and which come first.
_CHOSEN = {
    "alerts": ("", "", "not is_ongoing"),
    "monthly_rates": (
        "Only the last 24 months.",
        "where month > (select max(month) from monthly_rates) - interval 24 month",
        "month desc",
    ),
    "forecasts": ("", "", "month"),
    "recent_months": ("Only those that still lack claims.", "where reported_share < 0.98", ""),
    "forecast_scores": (
        "Only the last forecast at each distance.",
        "where not is_replay qualify as_of = max(as_of) over (partition by product, component, month, months_ahead)",
        "month desc",
    ),
    "forecast_backtests": ("Only the chosen methods.", "where chosen", ""),
    "warranty_totals": ("", "", ""),
    "warranty_forecasts": ("", "", ""),
    "comparisons": ("Only the deciding tests.", "where is_primary", "not is_finding, p_value"),
    "mix_comparisons": ("", "", "p_value"),
    "correlations": ("", "", "robust_p_value"),
    "maintenance_advice": ("", "", ""),
    "work_list": ("", "", "rank"),
    "wear_fits": ("", "", ""),
    "wear_parts": ("Only the installed ones.", "where is_installed", "remaining_life_lower"),
    "wear_readings": ("Only those left out.", "where left_out is not null", ""),
    "spare_stocks": ("", "", ""),
    "studies": ("", "", ""),
    "study_figures": ("", "", ""),
    "study_estimates": ("", "", ""),
    "life_fits": ("Only the chosen laws and the Weibull ones.", "where chosen or distribution = 'weibull'", ""),
    "mode_fits": ("", "", ""),
    "life_regressions": ("", "", ""),
    "repair_fits": (
        "Only the cohorts with repairs.",
        "qualify max(repairs) over (partition by product, component) > 0",
        "",
    ),
    "mean_cumulative_differences": ("Only findings, at the last age.", f"where is_finding {_LAST_AGE}", ""),
    "row_account": ("", "", ""),
    "input_rows": ("Only those rejected or filtered.", "where outcome in ('rejected', 'filtered')", "outcome desc"),
    "flagged_rows": ("", "", ""),
    "notices": ("", "", ""),
}


def sheets_of(results: PeriodResults) -> Iterator[Sheet]:
    for view in periodic.VIEWS:
        yield _sheet(results, view, "", "", "failures desc" if view is periodic.RECURRING_CAUSES else "")
    for name, chosen in _CHOSEN.items():
        if (sheet := _sheet(results, VIEWS[name], *chosen)).rows:
            yield sheet
    yield from _study_tables(results)
    files = [
        (row["file"], row["loaded_at"].isoformat(), row["sha256"])
        for row in results.rows(f"{INPUT_FILES} order by all")
    ]
    fields = (Field("file", "text", ""), Field("loaded_at", "moment", ""), Field("sha256", "text", ""))
    yield Sheet("files", "One version of an input file.", fields, files)
    pair = (Field("setting", "text", ""), Field("value", "text", ""))
    yield Sheet("settings", "One setting of the run.", pair, list(settings_of(results)))


def _sheet(results: PeriodResults, view: View, note: str, condition: str, first: str) -> Sheet:
    columns = [own for own in view.columns if own.type in _TYPES and own.name not in _INTERNAL]
    names = [f'"{own.name}"' for own in columns]
    cells = (
        f"{name}::varchar" if own.type in ("date", "timestamp") else name
        for name, own in zip(names, columns, strict=True)
    )
    rows = results.tuples(
        f"select {', '.join(cells)}, count(*) over () from (from {view.name} {condition}) "
        f"order by {', '.join(filter(None, (first, *names)))} limit {_MOST_ROWS}"
    )
    fields = tuple(
        Field(own.name, _TYPES[own.type], own.meaning.replace("usage_unit", results.unit)) for own in columns
    )
    left_out = rows[0][-1] - len(rows) if rows else 0
    return Sheet(view.name, f"{view.row} {note}".strip(), fields, [row[:-1] for row in rows], left_out)


def _study_tables(results: PeriodResults) -> Iterator[Sheet]:
    """They are stored as text. A cell that holds one number alone becomes that number."""
    tables = [
        (row["study"], table)
        for row in results.rows("select study, presentation from studies where status = 'ok' order by study")
        for table in json.loads(row["presentation"])["tables"]
    ]
    for number, (study, table) in enumerate(tables[:_MOST_STUDY_TABLES], 1):
        rows = [
            (name, *(float(cell.replace(",", "")) if _NUMBER.fullmatch(cell) else cell for cell in cells))
            for name, *cells in table["rows"][:_MOST_ROWS]
        ]
        fields = tuple(Field(heading, "text", "") for heading in table["headings"])
        meaning = f"A row of “{table['title']}”, in the study {study}."
        yield Sheet(f"study_table_{number}", meaning, fields, rows, len(table["rows"]) - len(rows))
