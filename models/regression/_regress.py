"""Cox and accelerated-life regression of one sample of lives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.compare.false_discovery import q_values
from failflow.models.life._lives import Lives, check_lives, tail_probability
from failflow.models.regression._accelerated import AcceleratedLife
from failflow.models.regression._cox import Cox
from failflow.models.regression._inference import infer
from failflow.models.regression._library import fit_by_lifelines
from failflow.models.regression._likelihood import Sample, climb
from failflow.models.regression._terms import Attribute, make_terms

LEAST_FAILURES = 10
LEAST_FAILURES_PER_TERM = 5
# lifelines' maximum must lie within about a thousandth of a standard error of the true one.
_LARGEST_SHORTFALL = 1e-6


@dataclass(frozen=True)
class LifeRegression:
    """One model of one sample. ``attribute`` to ``status`` have a value for each term.

    A term is a numeric attribute, or a ``category`` against the ``reference``; both are MISSING for a numeric one, and
    OTHER stands for the rarer categories together. ``ratio`` multiplies the hazard (``cox``) or the life
    (``weibull-aft``), for that category or for each 1 of the attribute. ``standard_error`` is that of its logarithm.
    ``assumption_p_value`` is small where the term's effect changes with age, ``model_p_value`` where that of any term
    does or the Weibull law does not fit. ``shape`` is the Weibull shape.
    """

    model: str
    attribute: Integers
    category: Integers
    reference: Integers
    term_lives: Integers
    term_failures: Integers
    ratio: Floats
    ratio_lower: Floats
    ratio_upper: Floats
    standard_error: Floats
    p_value: Floats
    assumption_p_value: Floats
    status: Strings
    model_p_value: float
    shape: float
    lives: int
    failures: int
    lives_with_missing_values: int
    lives_in_rare_categories: int
    method: str
    bounds_method: str
    level: float


@dataclass(frozen=True)
class _Fit:
    """``figures`` has a column for each term: log ratio, its bounds and standard error, and the two p-values."""

    status: Sequence[str]
    figures: Floats
    model_p_value: float = np.nan
    shape: float = np.nan
    method: str = ""

    @classmethod
    def none(cls, status: str, terms: int) -> "_Fit":
        return cls([status] * terms, np.full((6, terms), np.nan))


def regress_lives(
    age: ArrayLike,
    failed: ArrayLike,
    attributes: Sequence[Attribute],
    *,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    unit: ArrayLike | None = None,
    level: float = 0.9,
    method: Literal["lifelines", "newton"] = "lifelines",
) -> tuple[LifeRegression, LifeRegression]:
    """Fit Cox's model and a Weibull accelerated-life model, each with all attributes at once.

    Lives with a missing value, or in a category with under 3 failures, are left out. Lives of one ``unit`` may be
    alike; without it all are independent. Newton's method finds out whether there is a maximum. From there lifelines
    fits the model, and its answer is taken if the slope vanishes at it. ``method="newton"`` saves that time.

    Statuses of a term without a figure: ``no-lives``, ``no-values``, ``no-variation``, ``no-failures``,
    ``too-few-failures``, ``too-few-units``, ``collinear``, ``separation``, ``no-maximum``, ``shape-runs-to-zero``.
    """
    tail = tail_probability(level)
    if method not in ("lifelines", "newton"):
        raise ValueError(f"method must be lifelines or newton, not {method!r}")
    rows, units, values = _check(age, failed, attributes, entry_age, count, unit)
    terms, complete, kept = make_terms(rows, values)
    fitted = [number for number, term in enumerate(terms) if term.column is not None]
    lives, failures = rows.total(kept).item(), rows.total(kept & rows.failed).item()

    sample, deviation = None, np.ones(len(fitted))
    if fitted and failures >= max(LEAST_FAILURES, LEAST_FAILURES_PER_TERM * len(fitted)):
        columns = np.column_stack([term.column for term in terms if term.column is not None])
        sample, deviation = _sample(rows, units, kept, columns)

    def regression(kind: type[Cox | AcceleratedLife]) -> LifeRegression:
        fit = _fit(kind, sample, tail, method) if sample else _Fit.none("too-few-failures", len(fitted))
        figures, status = np.full((6, len(terms)), np.nan), np.array([term.status for term in terms], dtype="U20")
        figures[:, fitted], status[fitted] = fit.figures, fit.status
        figures[:4, fitted] /= deviation
        figures[:, status != "ok"] = np.nan
        with np.errstate(over="ignore"):
            ratios = np.exp(figures[:3])
        return LifeRegression(
            model=kind.name,
            attribute=np.array([term.attribute for term in terms]),
            category=np.array([term.category for term in terms]),
            reference=np.array([term.reference for term in terms]),
            term_lives=np.array([term.lives for term in terms]),
            term_failures=np.array([term.failures for term in terms]),
            ratio=ratios[0],
            ratio_lower=ratios[1],
            ratio_upper=ratios[2],
            standard_error=figures[3],
            p_value=figures[4],
            assumption_p_value=figures[5],
            status=status,
            model_p_value=fit.model_p_value,
            shape=fit.shape,
            lives=lives,
            failures=failures,
            lives_with_missing_values=rows.total(~complete).item(),
            lives_in_rare_categories=rows.total(complete & ~kept).item(),
            method=fit.method,
            bounds_method="unit-robust-likelihood-ratio" if sample and sample.unit is not None else "likelihood-ratio",
            level=level,
        )

    return regression(Cox), regression(AcceleratedLife)


def _check(
    age: ArrayLike,
    failed: ArrayLike,
    attributes: Sequence[Attribute],
    entry_age: ArrayLike | None,
    count: ArrayLike | None,
    unit: ArrayLike | None,
) -> tuple[Lives, Integers | None, list[tuple[Floats, bool]]]:
    """The lives that were ever at risk, with their units and values."""
    rows = check_lives(age, failed, entry_age, count, None, None).without_failures_at_zero()
    if not attributes:
        raise ValueError("attributes must hold at least one attribute")
    size, seen = np.size(age), rows.age > rows.entry_age
    index = (np.arange(size) if count is None else np.flatnonzero(np.asarray(count, dtype=np.float64)))[seen]
    values = []
    for number, attribute in enumerate(attributes):
        column = np.asarray(attribute.values, dtype=np.float64)
        if column.shape != (size,) or np.isinf(column).any():
            raise ValueError(f"attribute {number} must have a finite value or NaN for each of the {size} ages")
        if not attribute.is_numeric and ((column < 0) | (column % 1 > 0)).any():
            raise ValueError(f"attribute {number} must number its categories from 0, or be numeric")
        values.append((column[index], attribute.is_numeric))
    if unit is not None and np.shape(unit) != (size,):
        raise ValueError(f"unit must have one value for each of the {size} ages")
    rows = Lives(rows.age[seen], rows.failed[seen], rows.entry_age[seen], rows.count[seen], rows.group[seen], 1)
    return rows, None if unit is None else np.asarray(unit)[index], values


def _sample(rows: Lives, units: Integers | None, kept: Booleans, columns: Floats) -> tuple[Sample, Floats]:
    """The sample, and the standard deviation by which each term is divided."""
    count = rows.count[kept]
    size = np.abs(columns).max(axis=0)
    columns = columns / size
    columns -= np.average(columns, axis=0, weights=count)
    deviation = np.sqrt(np.average(columns**2, axis=0, weights=count))
    index = np.repeat(np.arange(count.size), np.where(rows.failed[kept], count, 1))
    if units is not None:
        distinct, units = np.unique(units[kept], return_inverse=True)
        units = units[index] if distinct.size < count.sum() else None
    failed = rows.failed[kept][index]
    weight = np.where(failed, 1.0, count[index])
    sample = Sample(
        rows.age[kept][index], failed, rows.entry_age[kept][index], weight, columns[index] / deviation, units
    )
    return sample, deviation * size


def _fit(kind: type[Cox | AcceleratedLife], sample: Sample, tail: float, method: str) -> _Fit:
    terms = sample.terms.shape[1]
    model = kind(sample)
    # For Cox's model only the differences within a risk set count.
    spread = model.at(model.start).information if isinstance(model, Cox) else sample.terms.T @ sample.terms
    basis, is_collinear = _independent(spread / (sample.failed.sum() if kind is Cox else sample.age.size))
    if is_collinear.all():
        return _Fit.none("collinear", terms)
    if is_collinear.any():
        # As many of them as are independent stay in, so that the other terms are still adjusted for them.
        sample = replace(sample, terms=sample.terms[:, basis])
        model = kind(sample)

    parameters, _, is_maximum = climb(model, model.start)
    shape = model.shape(parameters) if isinstance(model, AcceleratedLife) else np.nan
    if not is_maximum or shape < 1e-3 or shape > 1e4:
        is_steep = kind is AcceleratedLife and (shape > 1e4 or np.abs(parameters[:-1]).max() < parameters[-1])
        return _Fit.none("shape-runs-to-zero" if shape < 1e-3 else "no-maximum" if is_steep else "separation", terms)
    if method == "lifelines":
        found = fit_by_lifelines(model, parameters)
        if found is not None and model.at(found).height > model.at(parameters).height - _LARGEST_SHORTFALL:
            parameters = found
        else:
            method = "newton"

    result = infer(model, sample, parameters, tail)
    figures = np.full((6, terms), np.nan)
    figures[:, basis] = [
        result.estimate,
        result.lower,
        result.upper,
        result.error,
        result.p_value,
        result.checks[: len(basis)],
    ]
    status = np.select([is_collinear, np.isnan(figures[0])], ["collinear", "too-few-units"], "ok")
    # Simes' rule: the smallest q-value tests that all checks hold.
    return _Fit(status.tolist(), figures, np.fmin.reduce(q_values(result.checks)), shape, method)


def _independent(spread: Floats) -> tuple[list[int], Booleans]:
    """A largest set of independent terms, and whether each term is a combination of the others."""

    def rank(terms: list[int]) -> int:
        return int((np.linalg.eigvalsh(spread[np.ix_(terms, terms)]) > 1e-9).sum())

    every = list(range(len(spread)))
    whole = rank(every)
    if whole == len(every):
        return every, np.zeros(whole, dtype=bool)
    basis: list[int] = []
    for term in every:
        if rank([*basis, term]) > len(basis):
            basis.append(term)
    is_needless = [term not in basis or rank(every[:term] + every[term + 1 :]) == whole for term in every]
    return basis, np.array(is_needless)
