"""What the two models share: a concave log-likelihood, and Newton's way to its maximum."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers

_MOST_STEPS = 40


@dataclass(frozen=True)
class Sample:
    """Lives with a row of standardised terms each. A failure's count is 1, since ties must be told apart."""

    age: Floats
    failed: Booleans
    entry_age: Floats
    count: Floats
    terms: Floats
    unit: Integers | None  # None where every life is a unit of its own.


@dataclass(frozen=True)
class Point:
    height: float
    slope: Floats
    information: Floats


@dataclass(frozen=True)
class Residuals:
    """Scores of each row, and the information, for the parameters and then for those that would break the model.

    The first such parameters let each term's effect change with age. ``expected`` is each row's expected failures.
    """

    scores: Floats
    information: Floats
    expected: Floats


class Model(Protocol):
    """The parameters begin with the terms' log hazard ratios."""

    name: str
    start: Floats

    def __init__(self, sample: Sample) -> None: ...

    def at(self, parameters: Floats) -> Point: ...

    def residuals(self, parameters: Floats) -> Residuals: ...

    def log_ratios(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The log of each term's reported ratio, and its gradient as a row."""

    def held(self, term: int, log_ratio: float, parameters: Floats) -> tuple[Floats, Floats]:
        """Nearby parameters at which a term has this ratio, and as columns the directions that keep it so."""


def climb(
    model: Model, parameters: Floats, directions: Floats | None = None, tolerance: float = 1e-9
) -> tuple[Floats, Point, bool]:
    """Return the highest point found, and whether it is a maximum.

    Where the likelihood rises for ever its slope fades, but Newton's steps stay long. So it is they that must vanish.
    """
    directions = np.eye(parameters.size) if directions is None else directions
    point = model.at(parameters)
    for _ in range(_MOST_STEPS):
        if not np.isfinite(point.height):
            break
        curvature, axes = np.linalg.eigh(directions.T @ point.information @ directions)
        if curvature.min(initial=np.inf) <= 1e-9:
            break
        step = directions @ axes @ (point.slope @ directions @ axes / curvature)
        length = np.abs(step).max()
        if length <= tolerance:
            return parameters, point, True
        step /= max(length / 3, 1)
        for _ in range(30):
            if (following := model.at(parameters + step)).height >= point.height - 1e-11 * (1 + abs(point.height)):
                break
            step /= 2
        else:
            break
        parameters, point = parameters + step, following
    return parameters, point, False
