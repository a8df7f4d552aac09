"""From counts of hits to shares, their errors, and verdicts on their differences."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from failflow.models.arrays import Floats
from failflow.models.network._damage import LINE, NODE, Damage
from failflow.models.network._graph import Graph

_RISK = 0.05
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Resilience:
    """Means up to and including the hit that cuts off the last consumer. Errors are standard errors, 0 if exact.

    ``index`` is the figure that ``measure`` names. ``survival[k]`` is the chance that some consumer outlasts k hits.
    """

    index: float
    index_error: float
    measure: str
    line_share: float
    line_share_error: float
    node_share: float
    node_share_error: float
    modulus: float
    modulus_error: float
    hits: float
    hits_error: float
    survival: Floats
    survival_error: Floats
    method: str


@dataclass(frozen=True)
class Comparison:
    """Another network against the given one. ``verdict`` is better, worse, tie or not-comparable.

    The difference and the ratio are of the indices, and NaN where the two are not comparable.
    """

    resilience: Resilience
    difference: float
    difference_error: float
    ratio: float
    verdict: str


class Outcome(ABC):
    """What a solver found. Every figure is a weighted sum of the mean hits on lines and on nodes."""

    method: str

    def __init__(self, graph: Graph, damage: Damage, means: Floats) -> None:
        self.graph, self.damage, self.means = graph, damage, means
        self.index = float(self.weights[damage.measure] @ means)

    @cached_property
    def weights(self) -> dict[str, Floats]:
        share = np.diag([1 / len(self.graph.lines), 1 / self.graph.nodes])
        shares = share @ self.means
        # The modulus equals its tangent at the means, and that tangent gives its error too.
        modulus = share @ shares / math.hypot(*shares)
        return {"line_share": share[LINE], "node_share": share[NODE], "modulus": modulus, "hits": np.ones(2)}

    def by_run(self, name: str) -> Floats:
        """A figure in each run, or its one exact value."""
        return np.array([self.weights[name] @ self.means])

    @abstractmethod
    def curve(self) -> tuple[Floats, Floats]:
        """The chance of outlasting each number of hits, and its error."""

    def summary(self) -> Resilience:
        figures = {name: float(weights @ self.means) for name, weights in self.weights.items()}
        figures |= {f"{name}_error": _error(self.by_run(name)) for name in self.weights}
        measure, (survival, errors) = self.damage.measure, self.curve()
        return Resilience(
            index=self.index,
            index_error=figures[f"{measure}_error"],
            measure=measure,
            survival=survival,
            survival_error=errors,
            method=self.method,
            **figures,
        )


class Exact(Outcome):
    method = "exact"

    def __init__(self, graph: Graph, damage: Damage, means: Floats, survival: Floats) -> None:
        super().__init__(graph, damage, means)
        self.survival = survival

    def curve(self) -> tuple[Floats, Floats]:
        return self.survival, np.zeros_like(self.survival)


class Simulated(Outcome):
    method = "simulation"

    def __init__(self, graph: Graph, damage: Damage, hits: NDArray[np.int16]) -> None:
        super().__init__(graph, damage, hits.mean(axis=1))
        self.hits = hits

    def by_run(self, name: str) -> Floats:
        return self.weights[name][LINE] * self.hits[LINE] + self.weights[name][NODE] * self.hits[NODE]

    def curve(self) -> tuple[Floats, Floats]:
        runs = self.hits.shape[1]
        survival = (runs - np.cumsum(np.bincount(self.hits.sum(axis=0)))) / runs
        return survival, np.sqrt(survival * (1 - survival) / (runs - 1))


def paired_error(one: Outcome, other: Outcome) -> float:
    return _error(one.by_run(one.damage.measure) - other.by_run(other.damage.measure))


def is_tie(difference: float, error: float, comparisons: int) -> bool:
    """The risk is shared among the comparisons, since the luckiest of many equals leads by several errors."""
    return abs(difference) <= NormalDist().inv_cdf(1 - _RISK / 2 / max(comparisons, 1)) * error + _ROUNDING


def compare(other: Outcome, base: Outcome, comparisons: int) -> Comparison:
    if not base.damage.is_comparable(base.graph, other.graph):
        return Comparison(other.summary(), math.nan, math.nan, math.nan, "not-comparable")
    difference, error = other.index - base.index, paired_error(other, base)
    difference = difference if abs(difference) > _ROUNDING else 0.0
    verdict = "tie" if is_tie(difference, error, comparisons) else "better" if difference > 0 else "worse"
    return Comparison(other.summary(), difference, error, other.index / base.index if base.index else math.nan, verdict)


def _error(by_run: Floats) -> float:
    spread = float(by_run.std(ddof=1)) if by_run.size > 1 else 0.0
    return spread / math.sqrt(by_run.size) if spread > _ROUNDING else 0.0
