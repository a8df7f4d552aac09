"""Each mode's scores beside its field record."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from failflow.flows.studies.answer import Figure
from failflow.flows.studies.kinds.fmea._field import Evidence, FieldData
from failflow.flows.studies.kinds.fmea._schema import FACTORS, Study
from failflow.models.fmea import RankedMode, Screened, Screening, rank_modes

_STATISTICS = ("mean", "screened_mean", "deviation", "highest_statistic", "lowest_statistic", "critical_value")


@dataclass(frozen=True)
class Mode:
    """``underrated_against``: modes with a higher occurrence score, whose field rates lie wholly below this one's."""

    name: str
    experts: list[str]
    ranked: RankedMode
    verdict: str | None
    evidence: Evidence | None
    rate_rank: int | None
    cost_rank: int | None
    field_rpn: Figure | None
    underrated_against: list[str]

    @property
    def factors(self) -> dict[str, Screened]:
        return {name: getattr(self.ranked, name) for name in FACTORS}

    def outliers(self) -> list[dict[str, Any]]:
        return [
            {
                "mode": self.name,
                "factor": name,
                "expert": self.experts[place],
                "score": int(own.scores[place]),
                "gap": own.scores[place] - np.nanmean(np.delete(own.scores, own.removed + own.suspected)),
                "is_removed": place in own.removed,
            }
            for name, own in self.factors.items()
            for place in own.removed + own.suspected
        ]

    def fields(self) -> dict[str, Any]:
        ranked, own, field = self.ranked, self.ranked.own_rpns, None
        if evidence := self.evidence:
            field = {"failures": evidence.failures, "exposure": evidence.exposure}
            for name in ("rate", "cost", "cost_rate"):
                field |= getattr(evidence, name).fields(name)
            field |= self.field_rpn.fields("rpn") if self.field_rpn else {}
        return {
            "name": self.name,
            **{name: getattr(ranked, name) for name in ("rank", "rpn", "raw_rank", "raw_rpn")},
            **{f"own_rpn_{name}": getattr(own, name)() if own.size else None for name in ("min", "mean", "max")},
            "verdict": self.verdict,
            **{
                factor: {name: getattr(screened, name) for name in (*_STATISTICS, "pair_ratio", "pair_critical_value")}
                for factor, screened in self.factors.items()
            },
            "field": field,
            **{name: getattr(self, name) for name in ("rate_rank", "cost_rank", "underrated_against")},
        }


def modes_of(study: Study, field: FieldData) -> list[Mode]:
    """By falling RPN; of equals, the more severe comes first."""
    rows = study.by_mode()
    screening = Screening(study.significance, study.two_sided, study.least_gap, study.passes, study.remove_pairs)
    tables = [[[getattr(row, name) or math.nan for name in FACTORS] for row in own] for own in rows.values()]
    ranked = dict(zip(rows, rank_modes(tables, screening), strict=True))
    rates = {name: own.rate for name, own in field.modes.items()}
    rate_ranks, cost_ranks = _ranks(rates), _ranks({name: own.cost_rate for name, own in field.modes.items()})
    occurrence = {name: ranked[name].occurrence.screened_mean for name in rates}
    modes = [
        Mode(
            name,
            [row.expert for row in rows[name]],
            own,
            _verdict(own, study.rpn_limit),
            field.modes.get(name),
            rate_ranks.get(name),
            cost_ranks.get(name),
            _field_rpn(own, rates[name], study.occurrence_rates) if name in rates and study.occurrence_rates else None,
            [
                other
                for other, rate in rates.items()
                if name in rates and occurrence[other] > occurrence[name] and rate.upper < rates[name].lower
            ],
        )
        for name, own in ranked.items()
    ]
    return sorted(modes, key=lambda mode: (mode.ranked.rank, -mode.ranked.severity.screened_mean))


def _verdict(mode: RankedMode, limit: float | None) -> str | None:
    if limit is None:
        return None
    return ("acceptable", "depends-on-screening", "not-acceptable")[(mode.rpn >= limit) + (mode.raw_rpn >= limit)]


def _ranks(figures: dict[str, Figure]) -> dict[str, int]:
    known = {name: figure.value for name, figure in figures.items() if not math.isnan(figure.value)}
    values = np.array(list(known.values()))
    return {name: 1 + int((values > value + 1e-12 * abs(value)).sum()) for name, value in known.items()}


def _field_rpn(mode: RankedMode, rate: Figure, thresholds: list[float]) -> Figure:
    others = mode.severity.screened_mean * mode.detection.screened_mean
    return rate.mapped(lambda own: others * (1 + np.searchsorted(thresholds, own, side="right")))
