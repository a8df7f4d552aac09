"""Solve one study file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from duckdb import DuckDBPyConnection

from failflow.flows.studies.answer import Answer, as_json
from failflow.flows.studies.kinds import load_kind
from failflow.flows.studies.links import Links, Used
from failflow.flows.studies.reading import StudyFile
from failflow.flows.studies.refusal import Refusal, within


@dataclass(frozen=True)
class Solution:
    kind: str
    title: str | None
    usage_unit: str | None
    answer: Answer
    estimates: list[Used]
    level: float | None  # Of the ranges that come from the estimates.

    def json(self) -> dict[str, Any]:
        return as_json(
            {
                "kind": self.kind,
                "title": self.title,
                "answer": " ".join(self.answer.sentences),
                "usage_unit": self.usage_unit,
                "level": self.level,
                **self.answer.result,
                "estimates": [estimate.fields() for estimate in self.estimates],
                "assumptions": self.answer.assumptions,
                "caveats": self.answer.caveats,
            }
        )


def solve_file(file: StudyFile, connect: Callable[[], DuckDBPyConnection]) -> Solution:
    """``connect`` is called only if the study has a link."""
    study, tables = file.with_tables()
    kind, links = load_kind(study.kind), Links(connect, study.usage_unit, file.folder)
    try:
        with within(keys=getattr(kind, "KEYS", None)):
            answer: Answer = kind.solve(study, links)
    except Refusal as refusal:
        raise file.error(refusal, tables) from None
    assumptions = [*answer.assumptions, *(table.origin for table in tables)]
    links.caveats.extend(caveat for table in tables for caveat in table.caveats)
    has_ranges = any(used.is_carried for used in links.used)
    if has_ranges:
        assumptions.append(
            f"Ranges in brackets carry the {100 * links.level:g}% bounds of the warehouse's estimates. "
            "Typed inputs are taken as exact."
        )
    answer = replace(answer, assumptions=assumptions, caveats=list(dict.fromkeys([*answer.caveats, *links.caveats])))
    return Solution(study.kind, study.title, links.usage_unit, answer, links.used, links.level if has_ranges else None)
