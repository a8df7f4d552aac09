"""Bounds of the life laws and of the Kaplan-Meier curve, and the level of the goodness-of-fit test."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

from failflow.models.life import (
    LifeFit,
    fit_defective_weibull,
    fit_exponential,
    fit_laws,
    fit_log_logistic,
    fit_lognormal,
    fit_weibayes,
    fit_weibull,
    kaplan_meier,
)
from simulations import Finding, coverage, level

TITLE = "Life laws"
TRIALS = 2000
QUICK_TRIALS = 100

WEIBULL, LOGNORMAL, LOG_LOGISTIC = stats.weibull_min(2), stats.lognorm(0.8), stats.fisk(3)
EXPONENTIAL = stats.expon()
Lives = dict[str, Any]


def draw(
    random: np.random.Generator, trials: int, law: Any, size: int, watched: float, *, late: float = 0, share: float = 1
) -> Lives:
    """Lives that enter at ages up to `late`, and are then watched for up to `watched`. Only `share` can fail."""
    shape = (trials, size)
    entry_age = late * random.random(shape)
    life = np.where(random.random(shape) < share, law.isf(law.sf(entry_age) * random.random(shape)), np.inf)
    end = entry_age + watched * (1 - random.random(shape))
    return {
        "age": np.minimum(life, end).ravel(),
        "failed": (life <= end).ravel(),
        "entry_age": entry_age.ravel(),
        "group": np.repeat(np.arange(trials), size),
    }


def covers(fit: LifeFit, figure: str, truth: float) -> Any:
    """A withheld lower bound claims nothing."""
    lower, upper = np.nan_to_num(getattr(fit, f"{figure}_lower")), getattr(fit, f"{figure}_upper")
    return ((lower <= truth) & (truth <= upper))[~np.isnan(upper)]


def simulate(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    yield from _laws(random, trials)
    yield from _others(random, trials)
    yield from _tests(random, max(trials // 2, 100))


def _laws(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    designs = {
        "4 lives, all failed": (4, 1e9, 0.0),
        "100 lives of mixed ages, 3 to 8 failures": (100, 0.5, 0.0),
        "60 late entries, 20 to 35 failures": (60, 1.0, 1.5),
    }
    estimators: dict[str, tuple[Callable[..., LifeFit], Any]] = {
        "Weibull": (fit_weibull, WEIBULL),
        "Lognormal": (fit_lognormal, LOGNORMAL),
        "Log-logistic": (fit_log_logistic, LOG_LOGISTIC),
    }
    for name, (estimator, law) in estimators.items():
        truths = {"shape": law.args[0], "scale": 1, "b10_life": law.ppf(0.1), "median_life": law.median()}
        for sample, (size, watched, late) in designs.items():
            fit = estimator(**draw(random, trials, law, size, watched, late=late))
            yield worst(name, sample, fit, truths | {"mean_life": law.mean()})

    life = random.exponential(size=(trials, 50))
    end = np.sort(life)[:, 2:3]
    fit = fit_weibull(np.minimum(life, end).ravel(), (life <= end).ravel(), group=np.repeat(np.arange(trials), 50))
    sample = "50 lives, stopped at the 3rd failure"
    yield worst("Weibull", sample, fit, {"shape": 1, "scale": 1, "b10_life": -np.log(0.9), "mean_life": 1})
    yield level("Wear-out: the shape's lower bound is above 1", sample, fit.shape_lower > 1)

    for sample, size, watched, share in (
        ("300 lives, 2% defective", 300, 30, 0.02),
        ("150 lives, 70% defective", 150, 5, 0.7),
    ):
        fit = fit_defective_weibull(**draw(random, trials, WEIBULL, size, watched, share=share))
        lives = {"b10_life": WEIBULL.ppf(0.1 / share), "median_life": WEIBULL.ppf(0.5 / share)} if share > 0.5 else {}
        yield worst("Defective share", sample, fit, {"shape": 2, "scale": 1, "defective_share": share} | lives)


def worst(law: str, sample: str, fit: LifeFit, truths: dict[str, float]) -> Finding:
    """One row stands for all the figures of a law: the one that was covered least often."""
    covered = {figure: covers(fit, figure, truth) for figure, truth in truths.items()}
    figure = min(covered, key=lambda name: covered[name].mean())
    return coverage(f"{law}, worst of {len(truths)} figures (`{figure}`)", sample, covered[figure])


def _others(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    fit = fit_exponential(**draw(random, trials, EXPONENTIAL, 40, 0.2, late=1))
    yield coverage("Exponential mean life", "40 late entries, about 4 failures", covers(fit, "mean_life", 1))
    fit = fit_weibayes(**draw(random, trials, WEIBULL, 30, 0.45), shape=2)
    covered = ~(fit.b10_life_lower > WEIBULL.ppf(0.1)) & ~(fit.b10_life_upper < WEIBULL.ppf(0.1))
    yield coverage("Weibayes B10 life, at the true shape", "30 lives, 0 to 5 failures", covered)

    for sample, size, watched, age in (("20 lives", 20, 3, 0.8), ("200 lives, 15 failures", 200, 0.5, 0.3)):
        curves = kaplan_meier(**draw(random, trials, WEIBULL, size, watched))
        steps = np.flatnonzero(curves.age <= age)
        steps = steps[np.diff(curves.group[steps], append=-1) != 0]
        covered = (curves.lower[steps] <= WEIBULL.sf(age)) & (WEIBULL.sf(age) <= curves.upper[steps])
        yield coverage("Kaplan-Meier survival", sample, covered)

    laws = fit_laws(**draw(random, trials // 2, WEIBULL, 20, 2), method="rank-regression")
    truths = {"shape": 2, "scale": 1, "b10_life": WEIBULL.ppf(0.1), "mean_life": WEIBULL.mean()}
    yield worst("Weibull by rank regression", "20 lives, about 11 failures", laws.fits["weibull"], truths)

    law, sample = stats.weibull_min(1.4), "30 lives, Weibull shape 1.4"
    laws, truth = fit_laws(**draw(random, trials // 2, law, 30, 2)), law.ppf(0.1)
    own = [(fit.b10_life_lower <= truth) & (truth <= fit.b10_life_upper) for fit in laws.fits.values()]
    yield coverage(
        "B10 life of the chosen law, its own bounds",
        sample,
        np.select([laws.chosen == name for name in laws.fits], own, False),
        limit="They take the law as given, yet mild wear-out can pass for a constant rate. Quote the cautious ones",
    )
    lower, upper = laws.cautious_bounds["b10_life"]
    yield coverage("B10 life of the chosen law, cautious bounds", sample, (lower <= truth) & (truth <= upper))
    lower, upper = fit_laws(**draw(random, trials // 2, LOGNORMAL, 60, 1.5)).cautious_bounds["mean_life"]
    covered = ((lower <= LOGNORMAL.mean()) & (LOGNORMAL.mean() <= upper))[~np.isnan(upper)]
    yield coverage("Mean life of the chosen law, cautious bounds", "60 lognormal lives, 65% suspended", covered)


def _tests(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    years = draw(random, trials // 2, WEIBULL, 1500, 2)
    years["age"] = np.floor(5 * years["age"])
    days = draw(random, trials // 2, stats.weibull_min(0.6), 500, 2)
    days["age"] = np.ceil(200 * days["age"])
    for name, sample, lives in (
        ("weibull", "25 lives, all failed", draw(random, trials, WEIBULL, 25, 1e9)),
        ("weibull", "300 lives, 89% suspended", draw(random, trials, WEIBULL, 300, 0.6)),
        ("weibull", "1,500 lives in whole years, rounded down", years),
        ("weibull", "500 lives in whole days, shape 0.6", days),
        ("exponential", "100 late entries", draw(random, trials, EXPONENTIAL, 100, 1, late=1.5)),
        ("lognormal", "100 late entries", draw(random, trials, LOGNORMAL, 100, 1, late=1.5)),
        ("log-logistic", "100 lives of mixed ages", draw(random, trials, LOG_LOGISTIC, 100, 2)),
        ("defective-weibull", "150 lives, 30% defective", draw(random, trials, WEIBULL, 150, 6, share=0.3)),
    ):
        verdict = fit_laws(**lives).goodness[name].verdict
        rejected = verdict[np.isin(verdict, ["fits", "does-not-fit"])] == "does-not-fit"
        yield level(f"Goodness of fit, `{name}`", sample, rejected, stated=0.01)
