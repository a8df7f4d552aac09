"""What a kind gives back. The command line, the store and the report all work from this alone."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.uncertainty import Uncertain, carry
from failflow.reports.content import Drawing
from failflow.reports.figures import estimate, percent, rounded


@dataclass(frozen=True)
class Figure:
    """A number or an array. Its bounds are None where no uncertainty is carried, and NaN where they cannot be told."""

    value: Any
    lower: Any = None
    upper: Any = None

    def __getitem__(self, index: Any) -> "Figure":
        return self.mapped(lambda values: values[index])

    def mapped(self, function: Callable[[Any], Any]) -> "Figure":
        """Apply a function that rises or falls throughout."""
        if self.lower is None:
            return Figure(function(self.value))
        ends = function(self.lower), function(self.upper)
        return Figure(function(self.value), np.minimum(*ends), np.maximum(*ends))

    def fields(self, name: str) -> dict[str, Any]:
        bounds = {} if self.lower is None else {f"{name}_lower": self.lower, f"{name}_upper": self.upper}
        return {name: self.value} | bounds

    def told(self, unit: str = "", *, digits: int = 4) -> str:
        if math.isnan(self.value):
            return "cannot tell"
        if self.lower is None or math.isinf(self.value) or self.lower == self.upper:
            return f"{number(self.value, digits)} {unit}".strip()
        if math.isnan(self.lower) or math.isnan(self.upper):
            return f"{rounded(self.value, 2)} {unit}".strip() + " (the data give no range)"
        return estimate(float(self.value), float(self.lower), float(self.upper)).told(unit)

    def as_percent(self) -> str:
        if math.isnan(self.value) or self.lower is None:
            return "cannot tell" if math.isnan(self.value) else percent(self.value)
        bounds = "the data give no range" if not np.isfinite([self.lower, self.upper]).all() else None
        return f"{percent(self.value)} ({bounds or f'{percent(self.lower)} to {percent(self.upper)}'})"


@dataclass(frozen=True)
class Listing:
    """A table of texts. The first column names the row."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Curve:
    """Lines over one axis, for the report. A line's bounds become a band. No text here comes from the user."""

    title: str
    x_label: str
    y_label: str
    x: Any
    lines: Mapping[str, Figure]
    marks: Mapping[str, float] = field(default_factory=dict)
    top: float | None = None


@dataclass(frozen=True)
class Answer:
    """``result`` is the study's JSON, and part of the public surface."""

    sentences: list[str]
    result: dict[str, Any]
    tables: list[Listing] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    drawings: list[Drawing] = field(default_factory=list)


Figures = Callable[..., Mapping[str, ArrayLike]]


def ranged(figures: Figures, *inputs: Uncertain[Any], best: Mapping[str, ArrayLike] | None = None) -> dict[str, Figure]:
    """Return ``figures(*values)`` with their ranges. ``best`` may hold them already, found with more care."""
    values = {
        name: np.asarray(value, float) for name, value in (best or figures(*(one.value for one in inputs))).items()
    }

    def flat(*moved: object) -> ArrayLike:
        found = figures(*moved)
        return np.concatenate([np.ravel(found[name]) for name in values])

    if (found := carry(flat, *inputs)) is None:
        return {name: Figure(value[()]) for name, value in values.items()}
    cuts = np.cumsum([value.size for value in values.values()])[:-1]
    return {
        name: Figure(
            value[()], np.minimum(lower.reshape(value.shape), value), np.maximum(upper.reshape(value.shape), value)
        )
        for (name, value), lower, upper in zip(values.items(), *(np.split(end, cuts) for end in found), strict=True)
    }


def fields_of(figures: Mapping[str, Figure], *names: str) -> dict[str, Any]:
    return {key: value for name in names or figures for key, value in figures[name].fields(name).items()}


def number(value: float, digits: int = 4) -> str:
    """To so many significant digits, but whole numbers keep all theirs."""
    if math.isnan(value):
        return "cannot tell"
    if 1e-5 > abs(value) > 0:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else rounded(float(value), digits)


def typed(value: float, unit: str = "") -> str:
    """A number of the user's own, in full."""
    return f"{number(value, 10)} {unit}".strip()


def as_json(value: Any) -> Any:
    """Plain lists, numbers and texts. A figure that does not exist or has no limit is null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
