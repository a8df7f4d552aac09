"""Step `studies`: solve each file in studies/, and store its inputs and results. A broken one stops nothing."""

import json
import logging
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError
from failflow.flows.steps.context import Context
from failflow.flows.studies.answer import as_json
from failflow.flows.studies.reading import StudyFile, study_files
from failflow.flows.studies.solving import Solution, solve_file
from failflow.warehouse.results import store
from failflow.warehouse.schema.declaration import View
from failflow.warehouse.schema.steps.studies import STUDIES, STUDY_ESTIMATES, STUDY_FIGURES

log = logging.getLogger("failflow")


def run(connection: DuckDBPyConnection, context: Context) -> None:
    studies, figures, estimates = [], [], []
    for name, path in study_files(context.studies).items() if context.studies else ():
        if context.study_names is not None and name not in context.study_names:
            continue
        row, solution = _solved(connection, name, path)
        studies.append(row | {"study": name})
        if solution is None:
            log.warning("Warning: A study was not solved. %s", "".join(filter(str.isprintable, row["message"])))
            continue
        figures += [figure | {"study": name} for figure in _figures(as_json(solution.answer.result))]
        estimates += [asdict(used) | {"study": name} for used in solution.estimates]
    for view, rows in ((STUDIES, studies), (STUDY_FIGURES, figures), (STUDY_ESTIMATES, estimates)):
        _store(connection, view, rows)


def _solved(connection: DuckDBPyConnection, name: str, path: Path) -> tuple[dict[str, Any], Solution | None]:
    row: dict[str, Any] = {}
    place = f"studies/{name}{'.toml' if path.suffix == '.toml' else ''}"
    try:
        file = StudyFile.read(path, place)
        row["source"] = file.text
        keys = file.keys()
        row |= {"kind": str(keys.get("kind", "")).strip().lower(), "inputs": _json(as_json(keys))}
        # A query that a study leaves unfinished must not block the step's own connection.
        with connection.cursor() as cursor:
            solution = solve_file(file, lambda: cursor)
        result, answer = solution.json(), solution.answer
        shown = {name: [asdict(own) for own in getattr(answer, name)] for name in ("tables", "curves", "drawings")}
        row |= {
            "status": "ok",
            "answer": result["answer"],
            "result": _json(result),
            "presentation": _json(as_json(shown)),
        }
    except InputError as error:
        return row | {"status": getattr(error, "status", "invalid"), "message": str(error)}, None
    except Exception as error:
        message = (
            f"{place}: the solver failed ({error!r}). `failflow solve` on this file shows where; please report it."
        )
        return row | {"status": "failed", "message": message}, None
    return row, solution


def _figures(result: dict[str, Any], path: str = "") -> Iterator[dict[str, Any]]:
    for key, value in result.items():
        is_bound = key.endswith(("_lower", "_upper")) and key[:-6] in result
        if isinstance(value, dict):
            yield from _figures(value, f"{path}{key}.")
        elif isinstance(value, int | float) and not isinstance(value, bool) and not is_bound:
            bounds = {f"value{end}": result.get(key + end) for end in ("_lower", "_upper")}
            yield {"figure": path + key, "value": value} | bounds


def _store(connection: DuckDBPyConnection, view: View, rows: list[dict[str, Any]]) -> None:
    types = {"varchar": pl.String(), "double": pl.Float64(), "bigint": pl.Int64()}
    schema = {column.name: types[column.type] for column in view.columns}
    store(
        connection, view, pl.DataFrame({name: [row.get(name) for row in rows] for name in schema}, schema, strict=False)
    )


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)
