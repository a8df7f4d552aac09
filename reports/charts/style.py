"""Colours, and the scales that the charts share."""

from datetime import date

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from failflow.reports.figures import month_name, rounded

OBSERVED, CORRECTED, MODELLED, REFERENCE, TEXT = "#24557f", "#6b3fa0", "#b4530a", "#333b44", "#56616d"
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "failflow",  # Element ids are random without it.
    "text.parse_math": False,  # A name may hold dollar signs.
    "text.hinting": "no_hinting",
    "axes.titley": 1.0,
    "font.size": 8,
    "text.color": TEXT,
    "axes.labelcolor": TEXT,
    "axes.edgecolor": "#aab3bc",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e3e7eb",
    "xtick.color": "#aab3bc",
    "xtick.labelcolor": TEXT,
    "ytick.labelcolor": TEXT,
    "ytick.left": False,
    "lines.linewidth": 1.3,
}


def multiple_for(top: float) -> tuple[float, str]:
    multiples = ((1e9, "billion "), (1e6, "million "), (1e3, "thousand "))
    return next((multiple for multiple in multiples if top >= 5 * multiple[0]), (1, ""))


def small_multiple(top: float) -> tuple[float, str]:
    multiples = ((1e-3, "thousandths"), (1e-6, "millionths"), (1e-9, "billionths"))
    return next((multiple for multiple in multiples if top >= 0.1 * multiple[0]), (1, ""))


def label_ages(axes: Axes, name: str, unit: str, y_multiple: float = 1) -> None:
    size, word = multiple_for(axes.get_xlim()[1])
    axes.set(xlabel=f"{name}, {word}{unit}".strip(", "))
    for axis, divisor in ((axes.xaxis, size), (axes.yaxis, y_multiple)):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _, divisor=divisor: rounded(value / divisor, 7)))


def label_months(axes: Axes, first: int, last: int) -> None:
    """For an axis of `month_number`."""
    count = last - first + 1
    step = next((step for step in (1, 3, 6, 12, 24, 60) if count <= (4 if step < 12 else 7) * step), 120)
    step *= 1 + count // 1_000
    ticks = [month for month in range(first, last + 1) if month % step == 0]
    labels = [str(tick // 12) if step >= 12 else month_name(date(tick // 12, tick % 12 + 1, 1)) for tick in ticks]
    axes.set_xticks(ticks, labels)


def month_number(month: date) -> int:
    return 12 * month.year + month.month - 1
