"""Charts of bars, points and tiles."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike, NDArray

from failflow.reports.charts.style import (
    MODELLED,
    OBSERVED,
    REFERENCE,
    label_ages,
    label_months,
    month_number,
    multiple_for,
)
from failflow.reports.content import HeatMap, ParetoChart, PathsChart, ProbabilityChart
from failflow.reports.figures import percent, rounded
from failflow.reports.plain import shortened

_SHARES = (0.0001, 0.001, 0.01, 0.03, 0.1, 0.3, 0.632, 0.9, 0.99)
_LONGEST_NAME = 30
_SHADES = 5


def draw_pareto(axes: Axes, chart: ParetoChart) -> None:
    values = np.array([value for _, value in chart.bars])
    places = np.arange(values.size)
    axes.set_position((0.45, 0.165, 0.52, 0.715))
    axes.barh(places, 100 * values / chart.total, 0.7, color=OBSERVED, label="share")
    axes.plot(
        100 * values.cumsum() / chart.total, places, ".--", color=MODELLED, ms=4, lw=1, label="sum", clip_on=False
    )
    names = [f"{shortened(name, _LONGEST_NAME)}  {rounded(value, 4)}" for name, value in chart.bars]
    axes.set_yticks(places, names, fontsize=7)
    axes.set(
        xlim=(0, 100), ylim=(max(values.size, 5) - 0.5, -0.5), xlabel=f"% of {rounded(chart.total, 6)} {chart.unit}"
    )
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")


def draw_probability(axes: Axes, chart: ProbabilityChart) -> None:
    def height(shares: ArrayLike) -> NDArray[np.float64]:
        return np.log(-np.log1p(-np.asarray(shares, np.float64)))

    heights = height([*chart.points.values()])
    axes.plot([*chart.points], heights, "o", ms=2.6, mfc="none", mew=0.7, color=OBSERVED, label="failures")
    if chart.law:
        axes.plot([*chart.law], height([*chart.law.values()]), "--", color=MODELLED, label="Weibull fit")
    bottom, top = heights.min() - 0.8, heights.max() + 0.8
    shares = [share for share in _SHARES if bottom <= height(share) <= top]
    axes.set_yticks(height(shares), [rounded(100 * share) if share > 0.5 else percent(share)[:-1] for share in shares])
    first, last = min(chart.points) / 1.5, max(chart.points) * 1.5
    decades = math.log10(last / first)
    powers = range(math.floor(math.log10(first)), math.ceil(math.log10(last)) + 1, 1 + int(decades // 6))
    ages = [own * 10.0**power for power in powers for own in ((1, 2, 5) if decades < 2.5 else (1,))]
    size, word = multiple_for(last)
    axes.set(xscale="log", ylabel="failed, %", xlabel=f"age, {word}{chart.unit}")
    axes.set_xticks(ages, [rounded(age / size) for age in ages])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlim=(first, last), ylim=(bottom, top))
    axes.grid(True, axis="x")


def draw_paths(axes: Axes, chart: PathsChart) -> None:
    axes.add_collection(LineCollection(chart.paths, colors=OBSERVED, linewidths=0.7, alpha=0.55, label="one part"))
    ages, wear = np.concatenate(chart.paths).T
    axes.plot(ages, wear, ".", ms=2, color=OBSERVED)
    if chart.limit:
        axes.axhline(chart.limit, linestyle=":", color=REFERENCE, label="limit")
    axes.set(xlim=(0, None), ylim=(min(wear.min(), 0), None), ylabel="wear, as recorded")
    label_ages(axes, "part's age", chart.unit)


def draw_heat_map(axes: Axes, chart: HeatMap) -> None:
    """One hue from light to dark, so that it reads in grey too."""
    corners = np.array([(month_number(tile.made_from) - 0.5, tile.service_from) for tile in chart.tiles])
    size = np.array([chart.made_months, chart.service_months])
    shades = colormaps["Blues"](np.linspace(0.1, 0.95, _SHADES))
    steps = np.minimum(np.array([tile.rate for tile in chart.tiles]) / chart.top * _SHADES, _SHADES - 1).astype(int)
    for step, shade in enumerate(shades):
        tiles = corners[steps == step, None] + size * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
        axes.add_collection(PolyCollection(list(tiles), facecolors=shade, linewidths=0))
    high = corners[[tile.is_high for tile in chart.tiles]] + size / 2
    axes.plot(*high.T, "o", ms=2.8, color="white", mec="black", mew=0.6)
    first, last = corners[:, 0].min(), corners[:, 0].max() + chart.made_months
    label_months(axes, int(first + 0.5), int(last))
    axes.set(xlim=(first, last), ylim=(0, corners[:, 1].max() + chart.service_months))
    axes.set(xlabel="made in", ylabel="months in service")
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 1.2, 2.4, 3, 6, 10], integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    axes.grid(False)
    names = [f"≥ {rounded(step * chart.top / _SHADES)}" for step in range(_SHADES)]
    axes.legend(
        [Patch(facecolor=shade) for shade in shades], names, loc="lower left", bbox_to_anchor=(0, 1.03), ncols=_SHADES,
        frameon=False, borderaxespad=0, borderpad=0, columnspacing=1.2, handletextpad=0.4, handlelength=1.2,
    )  # fmt: skip
