"""The answer in words and tables."""

import math
from collections.abc import Callable

import numpy as np

from failflow.flows.studies.answer import Figure, Listing, number, typed
from failflow.flows.studies.kinds.fmea._field import FieldData
from failflow.flows.studies.kinds.fmea._modes import Mode
from failflow.flows.studies.kinds.fmea._schema import FACTORS, Study
from failflow.reports.figures import rate_unit
from failflow.wording import listed


def sentences(study: Study, modes: list[Mode], experts: list[str]) -> list[str]:
    top, first = modes[0].ranked, [mode for mode in modes if mode.ranked.rank == 1]
    raw = f" ({number(top.raw_rpn)} with all scores)" if top.raw_rpn != top.rpn and len(first) == 1 else ""
    found = [f"The experts' highest risk priority number (RPN) is {number(top.rpn)}{raw}, for {_named(first)}."]
    if (raw_first := _those(modes, lambda mode: mode.ranked.raw_rank == 1)) != _named(first):
        found.append(f"With all scores, it is highest for {raw_first}.")
    if study.rpn_limit:
        limit = f"the limit of {typed(study.rpn_limit)}"
        if over := _those(modes, lambda mode: mode.verdict == "not-acceptable"):
            found.append(f"At or above {limit}: {over}.")
        if unsettled := _those(modes, lambda mode: mode.verdict == "depends-on-screening"):
            found.append(f"The scores set aside decide on which side of {limit} these lie: {unsettled}.")
        if not over and not unsettled:
            found.append(f"Every mode is scored below {limit}.")
    found += _leader(modes, "rate", "frequency") + _leader(modes, "cost_rate", "cost")
    for mode in [mode for mode in modes if mode.underrated_against][:3]:
        others = listed([f"“{name}”" for name in mode.underrated_against], 3)
        found.append(f"The experts score “{mode.name}” as rarer than {others}, but the field shows the reverse.")
    asked = listed([f"“{name}”" for name in experts])
    return found + [f"Ask for the reasons behind the outlying scores of {asked}."] * bool(experts)


def _leader(modes: list[Mode], figure: str, word: str) -> list[str]:
    figures = {mode.name: getattr(mode.evidence, figure) for mode in modes if mode.evidence}
    known = {name: own for name, own in figures.items() if not math.isnan(own.value)}
    if len(known) < 2:
        return []
    name = max(known, key=lambda name: known[name].value)
    if not (top := known.pop(name)).value > 0:
        return []
    among = f", among the {len(known) + 1} modes that have a figure" * (len(known) + 1 < len(modes))
    rivals = [f"“{other}”" for other, own in known.items() if not own.upper < top.lower]
    doubt = f", but the bounds do not set it apart from {listed(rivals, 3)}" * bool(rivals)
    return [f"By {word} in the field, “{name}” leads{among}{doubt}."]


def tables(study: Study, modes: list[Mode], field: FieldData, unit: str) -> list[Listing]:
    rows = [
        (
            mode.name,
            str(mode.ranked.rank),
            *(number(own.screened_mean, 3) for own in mode.factors.values()),
            number(mode.ranked.rpn),
            number(mode.ranked.raw_rpn),
            f"{own.min():.0f} to {own.max():.0f}" if (own := mode.ranked.own_rpns).size else "",
            *filter(None, [mode.verdict]),
        )
        for mode in modes
    ]
    headings = ("mode", "rank", *FACTORS, "RPN", "all scores", "experts' own", *["verdict"] * bool(study.rpn_limit))
    outliers = [
        (
            *(own[name] for name in ("mode", "factor", "expert")),
            str(own["score"]),
            f"{own['gap']:+.1f}",
            "set aside" if own["is_removed"] else "one of a pair; kept",
        )
        for mode in modes
        for own in mode.outliers()
    ]
    unscored = [(own["failure_mode"], own["cohort"], f"{own['failures']:,}") for own in field.unscored]
    found = [
        Listing("By the experts", headings, rows),
        _field_table(study, modes, unit),
        Listing("Outlying scores", ("mode", "factor", "expert", "score", "gap to the others", "outcome"), outliers),
        Listing("Recorded modes that no row of field names", ("mode", "cohort", "failures"), unscored),
    ]
    return [table for table in found if table.rows]


def _field_table(study: Study, modes: list[Mode], unit: str) -> Listing:
    known = [(mode, mode.evidence) for mode in modes if mode.evidence]
    times, per = rate_unit(min((own.rate.upper for _, own in known), default=1), unit or "units of exposure")

    def scaled(figure: Figure) -> str:
        return "" if math.isnan(figure.value) else figure.mapped(lambda value: value * times).told()

    rows = [
        (
            mode.name,
            number(mode.ranked.occurrence.screened_mean, 3),
            f"{own.failures:,}",
            scaled(own.rate),
            "" if math.isnan(own.cost.value) else own.cost.told(),
            scaled(own.cost_rate),
            *([mode.field_rpn.told()] if mode.field_rpn else []),
        )
        for mode, own in sorted(known, key=lambda pair: -pair[1].rate.value)
    ]
    headings = ("mode", "occurrence", "failures", "rate", "cost of one", "cost rate")
    title = f"In the field, with rates {per.replace('per units', 'per unit')}"
    return Listing(title, (*headings, *["field RPN"] * bool(study.occurrence_rates)), rows)


def assumptions(study: Study, field: FieldData) -> list[str]:
    level = f"{100 * study.significance:g}%"
    ends = (
        f"{level} for both ends together"
        if study.two_sided
        else f"{level} for each end, so up to {200 * study.significance:g}% of clean sets of normal scores lose one"
    )
    found = [
        "The experts scored independently. The RPN multiplies the means of grades, so it is a heuristic for ordering "
        "modes: it has no confidence bounds, and a low one demonstrates nothing.",
        f"Grubbs's test screens each factor alone, at {ends}." if study.passes else "No score is screened.",
    ]
    if field.level:
        found.append(f"Field rates are averages over the exposure, with {100 * field.level:g}% bounds.")
    return found


def caveats(study: Study, modes: list[Mode]) -> list[str]:
    gravest = max(mode.ranked.severity.screened_mean for mode in modes) if len(modes) > 1 else math.nan
    doubts: dict[str, list[Mode]] = {}
    for mode in modes:
        outliers = mode.outliers()
        applies = {
            "A high severity was set aside, which lowers the RPN, though the dissenter may be right": any(
                own["factor"] == "severity" and own["gap"] > 0 and own["is_removed"] for own in outliers
            ),
            "Where the others agree, any gap is flagged, unless least_gap is set. One is under two points for": (
                not study.given("least_gap") and any(abs(own["gap"]) < 2 for own in outliers)
            ),
            "Two scores stand out together, and count unless remove_pairs is set": not all(
                own["is_removed"] for own in outliers
            ),
            "A factor with under three scores cannot be screened": (
                study.passes and any(np.isfinite(own.scores).sum() < 3 for own in mode.factors.values())
            ),
            "A low RPN can hide a grave effect. The highest severity of all belongs to an acceptable mode": (
                mode.verdict == "acceptable" and mode.ranked.severity.screened_mean == gravest
            ),
        }
        for text in filter(applies.get, applies):
            doubts.setdefault(text, []).append(mode)
    return [f"{text}: {_named(own)}." for text, own in doubts.items()]


def _those(modes: list[Mode], test: Callable[[Mode], bool]) -> str:
    return _named([mode for mode in modes if test(mode)])


def _named(modes: list[Mode]) -> str:
    return listed([f"“{mode.name}”" for mode in modes])
