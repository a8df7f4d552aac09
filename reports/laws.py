"""The life laws of one sample in words, for the report and for `failflow fit`."""

import math
from collections.abc import Iterator

from failflow.reports.figures import Estimate, column, estimate, percent, rounded
from failflow.reports.results import Row
from failflow.reports.sentences import (
    because,
    capital,
    defective,
    lacks_young_lives,
    named,
    shows_early_failures,
    shows_wear_out,
)
from failflow.wording import counted

_WEIBULL = "R(t) = exp(−(t / scale)^shape)"
FORMULAS = {
    "weibull": _WEIBULL,
    "exponential": "R(t) = exp(−t / scale)",
    "lognormal": "R(t) = Φ(−ln(t / scale) / shape)",
    "log-logistic": "R(t) = 1 / (1 + (t / scale)^shape)",
    "defective-weibull": "R(t) = 1 − defective_share (1 − exp(−(t / scale)^shape))",
    "weibayes": _WEIBULL,
}
LIVES = {"b10_life": "B10 life", "median_life": "median life", "mean_life": "mean life"}


def describe(fits: list[Row], unit: str) -> Iterator[str]:
    """Yield sentences on one sample's rows of `life_fits`: the chosen law first, then what limits it."""
    by_law = {fit["distribution"]: fit for fit in fits}
    weibull, chosen = by_law["weibull"], next((fit for fit in fits if fit["chosen"]), None)
    if chosen is None:
        yield f"Cannot tell the law, {because(weibull['status'])}."
        yield from _without_failures(by_law, unit)
        return
    if chosen["distribution"] == "defective-weibull":
        yield defective(chosen)
    yield _law(chosen, unit)
    yield from _lives(chosen, unit)
    if lacks_young_lives(chosen):
        yield "Warning: few or no lives were seen while young, so these figures rest on the law alone at those ages."
    yield _verdict(chosen)
    if weibull["status"] != "ok":
        yield f"There is no Weibull fit, {because(weibull['status'])}."
    elif chosen["distribution"] != "defective-weibull":
        shown = "neither wear-out nor early failures"
        if shows_wear_out(weibull) or shows_early_failures(weibull):
            shown = "wear-out" if shows_wear_out(weibull) else "early failures"
        figure = "" if chosen is weibull else f", {column(weibull, 'shape', apart_from=1)},"
        yield f"The Weibull shape{figure} shows {shown}."
    if at_zero := chosen["failures_at_zero"]:
        yield f"{counted(at_zero, 'failure')} at age 0 counted, at half the smallest positive age."
    if unknown := chosen.get("unknown_ages"):
        yield f"Left out: {counted(unknown, 'life', 'lives')} of unknown age."
    if chosen.get("is_approximate"):
        yield "Some positions are unknown, so the lives are approximate."


def hazard(fit: Row, age: float) -> float:
    """-ln R(age) by the law's formula, to draw it between the ages of `survival_curves`. Reports import no model."""
    if age <= 0:
        return 0.0
    distance = math.log(age) - math.log(fit["scale"])
    if fit["distribution"] == "lognormal":
        return -math.log(max(math.erfc(distance / fit["shape"] / math.sqrt(2)) / 2, 1e-300))
    power = math.exp(min(fit["shape"] * distance, 700))
    if fit["distribution"] == "defective-weibull":
        return -math.log(max(1 + fit["defective_share"] * math.expm1(-power), 1e-300))
    return math.log1p(power) if fit["distribution"] == "log-logistic" else power


def cautious(fit: Row, name: str) -> Estimate:
    """A life of the chosen law, with bounds that span all laws at least as likely."""
    if fit.get(f"{name}_cautious_lower") is None:
        return column(fit, name)
    return estimate(fit[name], fit[f"{name}_cautious_lower"], fit[f"{name}_cautious_upper"])


def _law(fit: Row, unit: str) -> str:
    law = fit["distribution"]
    parameters = f"scale {column(fit, 'scale').told(unit)}"
    if law == "weibayes":
        source = f" from {fit['shape_source']}" if fit.get("shape_source") else ""
        parameters = f"shape {rounded(fit['shape'])}, assumed{source}, and {parameters}"
    elif law != "exponential":
        parameters = f"shape {column(fit, 'shape', apart_from=1)} and {parameters}"
    return (
        f"{capital(named(law))}, {FORMULAS[law]}, with {parameters}. {capital(named(fit['method']))} on "
        f"{counted(fit['failures'], 'failure')} in {counted(fit['lives'], 'life', 'lives')}; "
        f"{named(fit['bounds_method'])} bounds."
    )


def _lives(fit: Row, unit: str) -> Iterator[str]:
    known = [name for name in LIVES if fit[name] is not None]
    if known:
        yield capital("; ".join(f"{LIVES[name]} {cautious(fit, name).told(unit)}" for name in known)) + "."
    if any(cautious(fit, name) != column(fit, name) for name in known):
        yield "These bounds also span other laws that are at least as likely."
    if beyond := [LIVES[name] for name in known if fit[f"{name}_is_beyond_data"]]:
        oldest = f"{rounded(fit['last_age'])} {unit}".strip()
        yield f"Beyond the greatest age seen, {oldest}, and so resting on the law alone: {', '.join(beyond)}."


def _verdict(fit: Row) -> str:
    if fit["fit_verdict"] == "fits":
        return "A test of fit does not reject the law."
    if fit["fit_verdict"] != "does-not-fit":
        return "The data are too few to test whether the law fits."
    size = f": its failure rate is typically off by {percent(fit['misfit'])}" if fit["misfit"] else ""
    fault = "no law fits, and this is only the nearest" if fit["no_law_fits"] else "the law does not fit"
    return f"Warning: {fault}{size}."


def _without_failures(by_law: dict[str, Row], unit: str) -> Iterator[str]:
    for law, assumption in (
        ("exponential", "At a constant rate, the mean life"),
        ("weibayes", "At the assumed shape, the scale"),
    ):
        if (fit := by_law.get(law)) and fit["scale_lower"]:
            one_sided = 50 * (1 + fit["level"])
            least = f"{rounded(fit['scale_lower'])} {unit}".strip()
            yield f"{assumption} is at least {least}, with {one_sided:g}% confidence."
