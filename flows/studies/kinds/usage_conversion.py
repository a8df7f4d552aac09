"""An MTBF or an interval in another unit of usage."""

from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from failflow.errors import did_you_mean
from failflow.flows.studies.answer import Answer, Figure, Listing, number
from failflow.flows.studies.inputs import TYPED, Amount, BaseStudy, Level, Link, Name, Positive, Table, Whole, bare
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.conversion import Conversion, convert_usage
from failflow.models.rates import verdict
from failflow.reports import sentences as words
from failflow.wording import counted

SUBJECT = "Field data"
QUESTION = "What is a figure in cycles worth in kilometres, or in any other unit?"
_FAR = 2.0


class Pairs(Table):
    values: (
        Annotated[list[Annotated[list[Amount], Field(min_length=2, max_length=2)]], Field(max_length=100_000)] | None
    ) = Field(default=None, validation_alias=TYPED)
    cohort: Name | None = Field(default=None, alias="from")
    column: Name | None = None


class Study(BaseStudy):
    value: Positive
    pairs: Annotated[Pairs, bare(TYPED)]
    from_unit: Annotated[Name, Field(max_length=30)] = "cycles"
    to_unit: Annotated[Name, Field(max_length=30)] = "km"
    level: Level = 0.9
    dropped: Whole | None = None
    observed: Link | None = None


def solve(study: Study, links: Links) -> Answer:
    source, target = _pairs(study, links)
    found = convert_usage(source, target, study.value, level=study.level, dropped=study.dropped)
    unit, level = study.to_unit, f"{100 * study.level:g}%"
    if found.converted <= 0:
        raise Refusal(
            "value",
            f"the line gives {number(found.converted)} {unit} there, which is no usage",
            "Add pairs near that value.",
            "unsolvable",
        )
    converted = Figure(found.converted, found.converted_lower, found.converted_upper)
    is_shown = found.t_statistic > found.t_critical
    sentences = [
        f"{number(study.value, 8)} {study.from_unit} are {converted.told(unit)}, with {level} prediction bounds."
    ]
    result: dict[str, Any] = asdict(found) | {"level": study.level, "is_significant": is_shown}
    if not is_shown:
        sentences = [
            f"Cannot tell: the {found.pairs:,} pairs do not show that {unit} rise with {study.from_unit}. "
            f"The line would give {converted.told(unit)}."
        ]
    if study.observed:
        _require_warehouse_unit(links, "observed", study.observed.cohort, [unit])
        cohort = links.cohort("observed", study.observed.cohort, has_usage=False)
        [row] = links.results("observed", "indicators", "rates", cohort)
        if row["mtbf_lower"] is None:
            raise Refusal(
                "observed", f"{cohort['name']} has no MTBF, {words.because(row['status'])}", "Remove it.", "no-estimate"
            )
        figures = {name: row[name] for name in ("mtbf", "mtbf_lower", "mtbf_upper")}
        links.note("observed", cohort, "indicators", words.mtbf(row, unit), row["failures"], **figures)
        # A target that is itself uncertain is met only if its whole range is.
        ends = verdict(
            row["mtbf_lower"],
            row["mtbf_upper"] or np.inf,
            [max(found.mean_lower, 1e-300), found.mean_upper],
            goal="at-least",
        )
        result["observed"] = figures | {"verdict": ends[0] if ends[0] == ends[1] and is_shown else "undecided"}
        sentences.append(
            f"{cohort['name']} has {words.mtbf(row, unit)}, "
            f"so that target is {result['observed']['verdict'].replace('-', ' ')}."
        )
    lines = [
        ("line, for one more pair", converted.told()),
        ("line, for the mean", Figure(found.converted, found.mean_lower, found.mean_upper).told()),
        ("line through 0", Figure(found.through_origin, found.through_origin_lower, found.through_origin_upper).told()),
        ("ratio of the totals", number(found.by_ratio, 3)),
    ]
    tests = [
        (
            "t, of the relation",
            number(found.t_statistic),
            number(found.t_critical),
            "shown" if is_shown else "not shown",
        ),
        (
            "F, of the relation",
            number(found.f_statistic),
            number(found.f_critical),
            "shown" if is_shown else "not shown",
        ),
        ("Goldfeld-Quandt", number(found.variance_ratio), number(found.variance_critical), _variance_finding(found)),
    ]
    tables = [
        Listing(f"Conversions, with {level} bounds", ("by the", unit), lines),
        Listing("Tests", ("test", "statistic", "critical", "finding"), tests),
    ]
    assumptions = [
        f"A straight line through {found.pairs:,} pairs: {unit} = {number(found.intercept)} + "
        f"{number(found.slope, 5)} × {study.from_unit}, with correlation {number(found.correlation, 3)}.",
        "It holds for this duty and this direction. Other routes, and the way back, need their own pairs.",
    ]
    return Answer(sentences, result, tables, [], assumptions, _caveats(found))


def _variance_finding(found: Conversion) -> str:
    if np.isnan(found.variance_ratio):
        return "too few pairs, or no scatter"
    return "the scatter grows" if found.variance_ratio > found.variance_critical else "no growth of the scatter shown"


def _caveats(found: Conversion) -> list[str]:
    caveats = []
    if found.extrapolation > 1:
        caveats.append(f"This is an extrapolation, {number(found.extrapolation, 2)} times beyond the pairs.")
    if found.extrapolation > _FAR:
        caveats[0] += (
            " The bounds are then only those of the slope. Where many trips add up, "
            "the ratio of the totals is the natural factor."
        )
    caveats.append("The bounds say nothing of the sampling error of an MTBF.")
    if found.variance_ratio > found.variance_critical:
        caveats.append("The scatter grows along the line, so the bounds are too narrow for large values.")
    elif (side := (found.pairs - found.dropped) // 2) < 15 and not np.isnan(found.variance_ratio):
        caveats.append(f"The test of equal scatter has only {side} pairs a side, so passing it is weak evidence.")
    if not found.residual_deviation:
        caveats.append(
            "The pairs lie exactly on a line, so the bounds have no width. Was one column computed from the other?"
        )
    return caveats


def _pairs(study: Study, links: Links) -> Any:
    given = study.pairs
    if given.values is not None:
        return np.array(given.values).reshape(-1, 2).T
    if not (given.cohort and given.column):
        raise Refusal(
            "pairs",
            "it needs a list of pairs, or from and column",
            'Write [[12, 31.5], ...] or { from = "product/component", column = "cycles" }.',
        )
    unit = _require_warehouse_unit(links, "pairs", given.cohort, [study.to_unit, study.from_unit])
    cohort = links.cohort("pairs", given.cohort, has_usage=False)
    readings = "from readings join (select unit_id from units where product = ?) using (unit_id)"
    columns = [
        row["name"]
        for row in links.rows(
            f"select distinct unnest(map_keys(attributes)) as name {readings} order by name", cohort["product"]
        )
    ]
    if given.column not in columns:
        raise Refusal(
            "pairs.column",
            f"the readings of {cohort['product']} have no column {given.column!r}",
            f"{did_you_mean(given.column, columns)}Add the second meter to the readings.",
            "no-estimate",
        )
    rows = links.rows(
        f"""select usage, attributes[?] as text, file, line {readings} where text is not null
        qualify row_number() over (partition by unit_id order by date desc) = 1 order by unit_id""",
        given.column,
        cohort["product"],
    )
    pairs = np.array([(_number(row), row["usage"]) for row in rows]).T
    links.note(
        "pairs", cohort, "readings", f"the last reading of both meters in {counted(len(rows), 'unit')}", len(rows)
    )
    return pairs if unit == study.to_unit else pairs[::-1]


def _number(row: dict[str, Any]) -> float:
    # A mark before three digits could part thousands as well as decimals.
    whole, mark, decimals = row["text"].strip().partition(".")
    if not (whole + decimals).isdecimal() or (mark and len(decimals) == 3 and len(whole) <= 3):
        cause = f"{row['text']!r} in {row['file']}, line {row['line']}, is no plain number"
        raise Refusal("pairs.column", cause, "Write the second meter without separators of thousands.", "no-estimate")
    return float(row["text"])


def _require_warehouse_unit(links: Links, key: str, cohort: str, allowed: list[str]) -> str:
    links.cohort(key, cohort)
    if links.unit not in allowed:
        raise Refusal(key, f"the warehouse counts in {links.unit}, not in {' or '.join(allowed)}", "Correct to_unit.")
    return links.unit
