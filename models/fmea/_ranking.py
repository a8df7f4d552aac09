"""The risk priority number: severity × occurrence × detection."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.fmea._screening import Screened, Screening, screen_scores
from failflow.models.unsolvable import Unsolvable


@dataclass(frozen=True)
class RankedMode:
    """``raw`` figures use all scores. ``own_rpns`` are the products of the experts who scored all three factors."""

    severity: Screened
    occurrence: Screened
    detection: Screened
    rpn: float
    raw_rpn: float
    rank: int
    raw_rank: int
    own_rpns: Floats


def rank_modes(scores: Sequence[ArrayLike], screening: Screening | None = None) -> list[RankedMode]:
    """Screen each factor of each mode, multiply the means, and rank. The modes keep their order; equals share a rank.

    A mode's scores have a row for each expert: severity, occurrence and detection, with NaN for none.

    >>> [mode.rank for mode in rank_modes([[[2, 3, 4]], [[5, 5, 5], [6, 4, 5]]])]
    [2, 1]
    """
    tables = [np.asarray(own, dtype=np.float64) for own in scores]
    if not tables or any(table.ndim != 2 or table.shape[1] != 3 for table in tables):
        raise Unsolvable("scores", "they are no tables of three columns", "Give each mode a row for each expert.")
    factors = [[screen_scores(column, screening) for column in table.T] for table in tables]
    rpns = np.array([_product([factor.kept for factor in own]) for own in factors])
    raw = np.array([_product([column[~np.isnan(column)] for column in table.T]) for table in tables])
    return [
        RankedMode(
            severity,
            occurrence,
            detection,
            rpn=float(rpn),
            raw_rpn=float(raw_rpn),
            rank=1 + int((rpns > rpn).sum()),
            raw_rank=1 + int((raw > raw_rpn).sum()),
            own_rpns=table[~np.isnan(table).any(axis=1)].prod(axis=1),
        )
        for (severity, occurrence, detection), rpn, raw_rpn, table in zip(factors, rpns, raw, tables, strict=True)
    ]


def _product(factors: list[Floats]) -> float:
    """Of the means, with one division, so that a product that meets a limit or another is not rounded off it."""
    return math.prod(float(scores.sum()) for scores in factors) / math.prod(scores.size for scores in factors)
