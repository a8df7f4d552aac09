"""Charts of lines with their bands."""

from collections.abc import Iterable
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from failflow.reports.charts.style import (
    CORRECTED,
    MODELLED,
    OBSERVED,
    REFERENCE,
    label_ages,
    label_months,
    month_number,
    multiple_for,
    small_multiple,
)
from failflow.reports.content import CumulativeChart, LineChart, Point, RateChart, SurvivalChart
from failflow.reports.figures import rounded


def draw_rates(axes: Axes, chart: RateChart) -> None:
    numbers = [month_number(month) for month in (*chart.observed, *chart.corrected, *chart.forecast)]
    first, last = min(numbers), max(numbers)
    months = np.arange(first, last + 1)
    edges = np.arange(first, last + 2) - 0.5
    for name, points, colour, line in (
        ("observed", chart.observed, OBSERVED, ".-"),
        ("with late claims", chart.corrected, CORRECTED, "x"),
        ("forecast", chart.forecast, MODELLED, ".--"),
    ):
        if not points:
            continue
        # Months without exposure stay NaN, and so are gaps.
        value, lower, upper = series = np.full((3, len(months)), np.nan)
        series[:, [month_number(month) - first for month in points]] = _columns(points.values())
        lower, upper = np.minimum(lower, chart.top), np.minimum(upper, chart.top)
        axes.stairs(upper, edges, baseline=lower, fill=True, color=colour, alpha=0.16, linewidth=0)
        is_above = value > chart.top
        axes.plot(months, np.where(is_above, np.nan, value), line, markersize=3, color=colour, label=name)
        if is_above.any():
            axes.plot(months[is_above], np.full(is_above.sum(), chart.top), "^", ms=4, color=colour, clip_on=False)
    if chart.target:
        axes.axhline(chart.target, linestyle=":", color=REFERENCE, label="target")

    label_months(axes, first, last)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(-0.015 * chart.top, chart.top), ylabel=chart.unit)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))


def draw_survival(axes: Axes, chart: SurvivalChart) -> None:
    ages = [chart.first_age, *chart.steps, chart.last_age]
    points = list(chart.steps.values())
    survival, lower, upper = 100 * _columns([Point(1, 1, 1), *points, points[-1]])
    axes.fill_between(ages, lower, upper, step="post", color=OBSERVED, alpha=0.16, linewidth=0)
    axes.step(ages, survival, where="post", color=OBSERVED, label="Kaplan-Meier")
    lowest = np.nanmin([survival, lower])
    if law := chart.law:
        fitted = 100 * np.array(list(law.survival.values()))
        axes.plot(list(law.survival), fitted, "--", color=MODELLED, label=f"{law.name} fit")
        lowest = min(lowest, fitted[-1])
    if chart.service_interval and chart.first_age <= chart.service_interval <= chart.last_age:
        axes.axvline(chart.service_interval, linestyle=":", color=REFERENCE, label="advised renewal")

    margin = 0.02 * (100 - lowest)
    axes.set(xlim=(chart.first_age, chart.last_age), ylim=(lowest - margin, 100 + margin), ylabel="surviving, %")
    label_ages(axes, "age", chart.unit)
    if chart.at_risk:
        size, _ = multiple_for(chart.last_age)
        axes.set_position((0.125, 0.215, 0.84, 0.665))
        axes.set_xticks(
            [*chart.at_risk], [f"{rounded(age / size, 7)}\n({own:,})" for age, own in chart.at_risk.items()]
        )


def draw_cumulative(axes: Axes, chart: CumulativeChart) -> None:
    ages = [0, *chart.steps]
    mean, lower, upper = _columns([Point(0, 0, 0), *chart.steps.values()])
    axes.fill_between(ages, lower, upper, step="post", color=OBSERVED, alpha=0.16, linewidth=0)
    axes.step(ages, mean, where="post", color=OBSERVED, label="mean cumulative function")
    # The last steps rest on a few units, and their bounds would flatten the curve.
    top = 1.05 * min(np.nanmax([mean, upper]), 2 * mean[-1])
    axes.set(xlim=(0, 1.02 * ages[-1]), ylim=(0, top), ylabel="failures per item")
    label_ages(axes, "unit's age", chart.unit)


def draw_lines(axes: Axes, chart: LineChart) -> None:
    looks = zip((OBSERVED, MODELLED, CORRECTED, REFERENCE), ("-", "--", "-.", (0, (1, 1))), strict=True)
    for (name, points), (colour, style) in zip(chart.lines.items(), cycle(looks)):
        value, lower, upper = _columns(points)
        axes.fill_between(chart.x, lower, upper, color=colour, alpha=0.16, linewidth=0)
        axes.plot(chart.x, value, style, color=colour, label=name)
    for (name, place), style in zip(chart.marks.items(), cycle((":", "-."))):
        if min(chart.x) <= place <= max(chart.x):
            axes.axvline(place, linestyle=style, color=REFERENCE, linewidth=1, label=name)
    bottom, top = axes.get_ylim()
    least = min((point.value for points in chart.lines.values() for point in points if point.value < 0), default=0)
    top = min(top, chart.top or top)
    size, word = multiple_for(top)
    size, word = (size, word) if top >= 0.1 else small_multiple(top)
    axes.set(xlim=(0, None), ylim=(bottom if least else 0, top), ylabel=f"{chart.y_label}{word and ', '}{word}".strip())
    name, _, unit = chart.x_label.partition(", ")
    label_ages(axes, name, unit, size)


def _columns(points: Iterable[Point]) -> NDArray[np.float64]:
    return np.array([(point.value, point.lower, point.upper) for point in points], dtype=float).T
