"""Layouts over their whole life: hazards, mean lives, and the ages at which one beats another.

Each function needs the laws of a layout's parts, and takes a layered layout at the depth that it states.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.redundancy._design import Design, Layout, contents
from failflow.models.redundancy._hazards import Hazards
from failflow.models.structure import mean_life
from failflow.models.unsolvable import Unsolvable

Spans = list[tuple[float, float]]

# Ages are searched where one element's cumulative hazard has these values, and most closely where it bends.
_MARKS = np.concatenate([np.geomspace(1e-40, 1e-2, 380, endpoint=False), np.geomspace(1e-2, 100, 200)])
_MOST_AGES = 3_000
_SPENT = 50.0  # Past this hazard neither layout has a chance worth comparing.
_TOO_SMALL = 1e-280
_ROUNDING = 1e-11
_CUTS, _ROUNDS = np.linspace(0, 1, 65), 4


def cumulative_hazards(design: Design, layouts: Sequence[Layout], ages: ArrayLike) -> Floats:
    """-ln R, with the layouts on the first axis. NaN where a part is known at the mission time alone."""
    hazards = Hazards(design, ages)
    unknown = np.full(np.shape(ages), np.nan)
    return np.array([hazards.of(layout) if _is_timed(design, layout) else unknown for layout in layouts])


def mean_lives(design: Design, layouts: Sequence[Layout]) -> Floats:
    """The mean time to failure of each layout.

    NaN where a part is known at the mission time alone, or the life spreads over more orders than a double holds.
    """
    return np.array([_mean_life(design, layout) if _is_timed(design, layout) else math.nan for layout in layouts])


def _mean_life(design: Design, layout: Layout) -> float:
    if not (laws := _laws(design, [layout])):
        return math.inf
    # In this unit no age over a scale overflows, which would cut off a long tail.
    unit = min(1.0, *(law.scale for law in laws))

    def reliability(ages: Floats) -> Floats:
        return np.exp(-Hazards(design, unit * ages).of(layout))

    laws = [replace(law, scale=law.scale / unit) for law in laws]
    if reliability(np.array([1e-200 * max(law.scale for law in laws)]))[0] < 0.5:
        return math.nan
    try:
        return unit * mean_life(reliability, laws)
    except Unsolvable:
        return math.nan


def better_ages(design: Design, pairs: Sequence[tuple[Layout, Layout]]) -> list[Spans | None]:
    """For each pair, the spans of age in which the first is the more reliable. Their ends are the break-even ages.

    A span may start at 0 and end at infinity. None where a part is known at the mission time alone.

    >>> from failflow.models.redundancy import Part
    >>> [[(start, end)]] = better_ages(Design((Part(Law.constant(1)),)), [(Layout("one-voter"), Layout("plain"))])
    >>> start, round(end, 6)
    (0.0, 0.693147)
    """
    timed = [pair for pair in dict.fromkeys(pairs) if all(_is_timed(design, layout) for layout in pair)]
    layouts = list(dict.fromkeys(layout for pair in timed for layout in pair))
    ages = _search_ages(_laws(design, layouts))
    on_grid = dict(zip(layouts, cumulative_hazards(design, layouts, ages), strict=True))
    starts_better, owners, brackets = {}, [], []
    for pair in timed:
        first, second = (on_grid[layout] for layout in pair)
        least, most = np.minimum(first, second), np.maximum(first, second)
        [told] = np.nonzero((least < _SPENT) & (most > _TOO_SMALL) & (least < most * (1 - _ROUNDING)))
        is_better = first[told] < second[told]
        starts_better[pair] = is_better[:1].any()
        for change in np.flatnonzero(is_better[1:] != is_better[:-1]):
            owners.append(pair)
            brackets.append(ages[told[change : change + 2]])
    crossings = _crossings(design, owners, np.array(brackets)) if owners else []
    found = {}
    for pair in timed:
        ends = [0.0] * int(starts_better[pair])
        ends += [age for owner, age in zip(owners, crossings, strict=True) if owner == pair]
        found[pair] = list(zip(ends[::2], [*ends[1::2], math.inf], strict=False))
    return [found.get(pair) for pair in pairs]


def _is_timed(design: Design, layout: Layout) -> bool:
    if layout.name == "layered" and layout.layers is None:
        raise Unsolvable("layers", "the best depth depends on the mission", "Take the layout from rank_layouts.")
    return all(part.is_timed for part, _ in contents(design, layout))


def _laws(design: Design, layouts: Sequence[Layout]) -> list[Law]:
    return list(dict.fromkeys(part.life for layout in layouts for part, _ in contents(design, layout) if part.life))


def _search_ages(laws: Sequence[Law]) -> Floats:
    # A defective law's hazard stops short of most marks, so the law of its defective share sets the ages.
    whole = [Law(law.shape, law.scale) if law.defective_share < 1 else law for law in laws]
    ages = np.unique(np.concatenate([[], *(_ages_at_marks(law) for law in whole)]))
    ages = ages[(ages > 1e-300) & (ages < 1e300)]
    return ages[:: -(-len(ages) // _MOST_AGES) or 1]


def _ages_at_marks(law: Law) -> Floats:
    if law.distribution != "gamma":
        return law.age_at(_MARKS)
    # The gamma law's inverse is lost where survival rounds to 1; there its hazard is a power of the age.
    young = _MARKS < 1e-12
    power = law.scale * np.exp((np.log(_MARKS[young]) + math.lgamma(law.shape + 1)) / law.shape)
    return np.concatenate([power, law.age_at(_MARKS[~young])])


def _crossings(design: Design, pairs: Sequence[tuple[Layout, Layout]], brackets: Floats) -> list[float]:
    """Narrow all brackets together, so that each layout is evaluated once a round."""
    rows, ends = np.arange(len(pairs))[:, None], np.log(brackets)
    for _ in range(_ROUNDS):
        points = ends[:, :1] * (1 - _CUTS) + ends[:, 1:] * _CUTS
        hazards = Hazards(design, np.exp(points))
        of = {layout: np.minimum(hazards.of(layout), 1e300) for layout in {one for pair in pairs for one in pair}}
        gaps = np.array([of[first][row] - of[second][row] for row, (first, second) in enumerate(pairs)])
        has_changed = np.sign(gaps[:, 1:]) != np.sign(gaps[:, :1])
        has_changed[:, -1] = True
        around = has_changed.argmax(axis=1)[:, None] + [0, 1]
        ends, gaps = points[rows, around], np.abs(gaps[rows, around])
    share = gaps[:, 0] / np.maximum(gaps.sum(axis=1), np.finfo(float).tiny)
    return np.exp(ends[:, 0] + share * (ends[:, 1] - ends[:, 0])).tolist()
