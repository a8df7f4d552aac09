"""Turns attributes into the columns of a regression, and says which cannot be one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.life._lives import Lives

MISSING = -1
OTHER = -2
MOST_CATEGORIES = 10
LEAST_FAILURES_IN_CATEGORY = 3


@dataclass(frozen=True)
class Attribute:
    """A value for each life, NaN where it is missing. Categories are numbered from 0."""

    values: ArrayLike
    is_numeric: bool = False


@dataclass(frozen=True)
class Term:
    """A numeric attribute, or a category against the reference. It has a ``column`` where its status is ``ok``."""

    attribute: int
    status: str
    lives: int
    failures: int
    category: int = MISSING
    reference: int = MISSING
    column: Floats | None = None


def make_terms(rows: Lives, attributes: Sequence[tuple[Floats, bool]]) -> tuple[list[Term], Booleans, Booleans]:
    """The terms, the rows that have every value, and those of them that are fitted. Columns hold the fitted rows."""
    complete = np.ones(rows.age.size, dtype=bool)
    for values, _ in attributes:
        # An attribute that this sample lacks altogether must not cost it the others.
        if not np.isnan(values).all():
            complete &= ~np.isnan(values)
    failures = rows.count * rows.failed
    coded = {
        number: _commonest(values, rows.count * complete)
        for number, (values, is_numeric) in enumerate(attributes)
        if not is_numeric and not np.isnan(values[complete]).all()
    }
    # Leaving out one attribute's category takes failures from the categories of the others.
    kept, before = complete.copy(), -1
    while kept.sum() != before:
        before = kept.sum()
        for _, place in coded.values():
            kept &= np.bincount(place, failures * kept)[place] >= LEAST_FAILURES_IN_CATEGORY

    terms = []
    size = rows.total(kept).item(), int(failures[kept].sum())
    for number, (values, _) in enumerate(attributes):
        if number in coded:
            terms += _category_terms(number, *coded[number], rows.count * complete, failures * complete, kept)
        elif not complete.any():
            terms.append(Term(number, "no-lives", 0, 0))
        elif np.isnan(values).all():
            terms.append(Term(number, "no-values", 0, 0))
        elif not kept.any():
            terms.append(Term(number, "too-few-failures", *size))
        elif values[kept].min() == values[kept].max():
            terms.append(Term(number, "no-variation", *size))
        else:
            terms.append(Term(number, "ok", *size, column=values[kept]))
    return terms, complete, kept


def _commonest(values: Floats, lives: Integers) -> tuple[Integers, Integers]:
    """The categories, commonest first and the rarest pooled, and each row's place among them."""
    categories, index = np.unique(np.where(lives > 0, values, MISSING).astype(np.int64), return_inverse=True)
    order = np.argsort(-np.bincount(index, lives), kind="stable")
    categories, place = categories[order][: (categories != MISSING).sum()], np.argsort(order)[index]
    if categories.size > MOST_CATEGORIES:
        categories = np.append(categories[: MOST_CATEGORIES - 1], OTHER)
    return categories, np.minimum(place, categories.size - 1)


def _category_terms(
    attribute: int, categories: Integers, place: Integers, lives: Integers, failures: Integers, kept: Booleans
) -> list[Term]:
    is_fitted = np.bincount(place, kept) > 0
    counted = kept | ~is_fitted[place]
    sizes = np.array([np.bincount(place, lives * counted), np.bincount(place, failures * counted)], int).T.tolist()
    if categories.size == 1:
        return [Term(attribute, "no-variation", *sizes[0])]
    reference = int(np.argmax(is_fitted))
    terms = []
    for number, (category, size) in enumerate(zip(categories.tolist(), sizes, strict=True)):
        if number != reference:
            status = "ok" if is_fitted[number] else "too-few-failures" if size[1] else "no-failures"
            column = (place[kept] == number).astype(np.float64) if is_fitted[number] else None
            terms.append(Term(attribute, status, size[0], size[1], category, int(categories[reference]), column))
    return terms
