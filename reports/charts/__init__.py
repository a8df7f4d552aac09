"""Draw a report's charts as SVG. Names stay text in them: nothing is read as a formula or as markup."""

import io
import re
import warnings
import weakref
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from failflow.reports import content
from failflow.reports.charts import lines, marks
from failflow.reports.charts.style import STYLE

_DRAW: dict[type, Callable[[Axes, Any], None]] = {
    content.RateChart: lines.draw_rates,
    content.SurvivalChart: lines.draw_survival,
    content.CumulativeChart: lines.draw_cumulative,
    content.LineChart: lines.draw_lines,
    content.ParetoChart: marks.draw_pareto,
    content.ProbabilityChart: marks.draw_probability,
    content.PathsChart: marks.draw_paths,
    content.HeatMap: marks.draw_heat_map,
}


_drawn: dict[int, str] = {}


def draw_svg(chart: content.Chart, *, prefix: str, font: str = "inherit") -> str:
    """Return an ``svg`` element. Its ids begin with ``prefix``, so that several can stand in one page."""
    # Drawing is most of a report's time, so a chart is drawn once for all formats.
    if id(chart) not in _drawn:
        _drawn[id(chart)] = _draw(chart)
        weakref.finalize(chart, _drawn.pop, id(chart))

    def tidied(tag: re.Match[str]) -> str:
        text = re.sub(r"(\.\d\d)\d+", r"\1", re.sub(r"font-family: [^;\"]*", f"font-family: {font}", tag[0]))
        return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{prefix}-", text)

    return re.sub(r"<[^>]*>", tidied, _drawn[id(chart)])


def _draw(chart: content.Chart) -> str:
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        # The reader's fonts draw the letters; ours only measure them.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(4.6, 2.45))
        axes = figure.add_axes((0.125, 0.165, 0.84, 0.715))
        # Placing the labels by the ticks' extents would measure each of them twice more.
        axes.xaxis.set_label_coords(0.545, 0.055, transform=figure.transFigure)
        axes.yaxis.set_label_coords(0.03, 0.52, transform=figure.transFigure)
        _DRAW[type(chart)](axes, chart)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(
                loc="lower left", bbox_to_anchor=(0, 1.03), ncols=4, frameon=False, borderaxespad=0, borderpad=0,
                columnspacing=1.2, handletextpad=0.5,
            )  # fmt: skip
        output = io.StringIO()
        figure.savefig(output, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = output.getvalue()
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)  # It would style the whole page.
    return re.sub(r"\s+", " ", svg)
