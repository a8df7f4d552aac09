"""Draw a report's charts as SVG. No text of the user's reaches them: names stand beside a chart, not in it."""

import io
import re
from collections.abc import Iterable
from datetime import date
from itertools import cycle

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from failflow.reports.content import Chart, CumulativeChart, LineChart, Point, RateChart, SurvivalChart
from failflow.reports.figures import month_name, rounded

_OBSERVED, _CORRECTED, _MODELLED, _REFERENCE, _TEXT = "#24557f", "#6b3fa0", "#b4530a", "#333b44", "#56616d"
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "failflow",  # Element ids are random without it.
    "font.size": 8,
    "text.color": _TEXT,
    "axes.labelcolor": _TEXT,
    "axes.edgecolor": "#aab3bc",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e3e7eb",
    "xtick.color": "#aab3bc",
    "xtick.labelcolor": _TEXT,
    "ytick.labelcolor": _TEXT,
    "ytick.left": False,
    "lines.linewidth": 1.3,
}


def draw_svg(chart: Chart, *, prefix: str) -> str:
    """Return an ``svg`` element. Its ids begin with ``prefix``, so that several can stand in one page."""
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=(4.6, 2.45))
        axes = figure.add_axes((0.125, 0.165, 0.84, 0.715))
        if isinstance(chart, RateChart):
            _draw_rates(axes, chart)
        elif isinstance(chart, SurvivalChart):
            _draw_survival(axes, chart)
        elif isinstance(chart, LineChart):
            _draw_lines(axes, chart)
        else:
            _draw_cumulative(axes, chart)
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1.03), ncols=4, frameon=False, borderaxespad=0, borderpad=0,
            columnspacing=1.2, handletextpad=0.5,
        )  # fmt: skip
        output = io.StringIO()
        figure.savefig(output, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = output.getvalue()
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)  # It would style the whole page.
    svg = re.sub(r"font-family: [^;\"]*", "font-family: inherit", svg)
    svg = re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+(?=[^<>]*>)", r"\1", svg))
    return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{prefix}-", svg)


def _draw_rates(axes: Axes, chart: RateChart) -> None:
    numbers = [_month_number(month) for month in (*chart.observed, *chart.corrected, *chart.forecast)]
    first, last = min(numbers), max(numbers)
    months = np.arange(first, last + 1)
    edges = np.arange(first, last + 2) - 0.5
    for name, points, colour, line in (
        ("observed", chart.observed, _OBSERVED, ".-"),
        ("with late claims", chart.corrected, _CORRECTED, "x"),
        ("forecast", chart.forecast, _MODELLED, ".--"),
    ):
        if not points:
            continue
        # Months without exposure stay NaN, and so are gaps.
        value, lower, upper = series = np.full((3, len(months)), np.nan)
        series[:, [_month_number(month) - first for month in points]] = _columns(points.values())
        lower, upper = np.minimum(lower, chart.top), np.minimum(upper, chart.top)
        axes.stairs(upper, edges, baseline=lower, fill=True, color=colour, alpha=0.16, linewidth=0)
        is_above = value > chart.top
        axes.plot(months, np.where(is_above, np.nan, value), line, markersize=3, color=colour, label=name)
        if is_above.any():
            axes.plot(months[is_above], np.full(is_above.sum(), chart.top), "^", ms=4, color=colour, clip_on=False)
    if chart.target:
        axes.axhline(chart.target, linestyle=":", color=_REFERENCE, label="target")

    step = next((step for step in (1, 3, 6, 12, 24, 60) if len(months) <= (4 if step < 12 else 7) * step), 120)
    ticks = [int(month) for month in months if month % step == 0]
    labels = [str(tick // 12) if step >= 12 else month_name(date(tick // 12, tick % 12 + 1, 1)) for tick in ticks]
    axes.set_xticks(ticks, labels)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(-0.015 * chart.top, chart.top), ylabel=chart.unit)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))


def _draw_survival(axes: Axes, chart: SurvivalChart) -> None:
    ages = [chart.first_age, *chart.steps, chart.last_age]
    points = list(chart.steps.values())
    survival, lower, upper = 100 * _columns([Point(1, 1, 1), *points, points[-1]])
    axes.fill_between(ages, lower, upper, step="post", color=_OBSERVED, alpha=0.16, linewidth=0)
    axes.step(ages, survival, where="post", color=_OBSERVED, label="Kaplan-Meier")
    lowest = np.nanmin([survival, lower])
    if law := chart.law:
        fitted = 100 * np.array(list(law.survival.values()))
        axes.plot(list(law.survival), fitted, "--", color=_MODELLED, label=f"{law.name} fit")
        lowest = min(lowest, fitted[-1])
    if chart.service_interval and chart.first_age <= chart.service_interval <= chart.last_age:
        axes.axvline(chart.service_interval, linestyle=":", color=_REFERENCE, label="advised renewal")

    margin = 0.02 * (100 - lowest)
    axes.set(xlim=(chart.first_age, chart.last_age), ylim=(lowest - margin, 100 + margin), ylabel="surviving, %")
    _label_ages(axes, "age", chart.unit)


def _draw_cumulative(axes: Axes, chart: CumulativeChart) -> None:
    ages = [0, *chart.steps]
    mean, lower, upper = _columns([Point(0, 0, 0), *chart.steps.values()])
    axes.fill_between(ages, lower, upper, step="post", color=_OBSERVED, alpha=0.16, linewidth=0)
    axes.step(ages, mean, where="post", color=_OBSERVED, label="mean cumulative function")
    # The last steps rest on a few units, and their bounds would flatten the curve.
    top = 1.05 * min(np.nanmax([mean, upper]), 2 * mean[-1])
    axes.set(xlim=(0, 1.02 * ages[-1]), ylim=(0, top), ylabel="failures per item")
    _label_ages(axes, "unit's age", chart.unit)


def _draw_lines(axes: Axes, chart: LineChart) -> None:
    for (name, points), colour, style in zip(chart.lines.items(), cycle((_OBSERVED, _MODELLED)), cycle(("-", "--"))):
        value, lower, upper = _columns(points)
        axes.fill_between(chart.x, lower, upper, color=colour, alpha=0.16, linewidth=0)
        axes.plot(chart.x, value, style, color=colour, label=name)
    for (name, place), style in zip(chart.marks.items(), cycle((":", "-."))):
        if min(chart.x) <= place <= max(chart.x):
            axes.axvline(place, linestyle=style, color=_REFERENCE, linewidth=1, label=name)
    bottom, top = axes.get_ylim()
    least = min((point.value for points in chart.lines.values() for point in points if point.value < 0), default=0)
    top = min(top, chart.top or top)
    size, word = _multiple(top)
    size, word = (size, word) if top >= 0.1 else _small_multiple(top)
    axes.set(xlim=(0, None), ylim=(bottom if least else 0, top), ylabel=f"{chart.y_label}{word and ', '}{word}".strip())
    name, _, unit = chart.x_label.partition(", ")
    _label_ages(axes, name, unit, size)


def _multiple(top: float) -> tuple[float, str]:
    multiples = ((1e9, "billion "), (1e6, "million "), (1e3, "thousand "))
    return next((multiple for multiple in multiples if top >= 5 * multiple[0]), (1, ""))


def _small_multiple(top: float) -> tuple[float, str]:
    multiples = ((1e-3, "thousandths"), (1e-6, "millionths"), (1e-9, "billionths"))
    return next((multiple for multiple in multiples if top >= 0.1 * multiple[0]), (1, ""))


def _label_ages(axes: Axes, name: str, unit: str, y_multiple: float = 1) -> None:
    size, word = _multiple(axes.get_xlim()[1])
    axes.set(xlabel=f"{name}, {word}{unit}".strip(", "))
    for axis, divisor in ((axes.xaxis, size), (axes.yaxis, y_multiple)):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _, divisor=divisor: rounded(value / divisor, 7)))


def _columns(points: Iterable[Point]) -> NDArray[np.float64]:
    return np.array([(point.value, point.lower, point.upper) for point in points], dtype=float).T


def _month_number(month: date) -> int:
    return 12 * month.year + month.month - 1
