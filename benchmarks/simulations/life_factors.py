"""Inspected lives, failure modes and regression."""

import numpy as np
from scipy import integrate, special, stats

from failflow.models.inspected import fit_inspected
from failflow.models.modes import cumulative_incidence, fit_modes
from failflow.models.regression import Attribute, regress_lives
from simulations import coverage, level

TITLE = "Inspected lives, failure modes and regression"
TRIALS = 300
QUICK_TRIALS = 20


def simulate(random, trials):
    yield from _inspected(random, trials)
    yield from _modes(random, 10 * trials)
    yield from _regression(random, trials)


def _holds(result, name, truth):
    return (getattr(result, f"{name}_lower") <= truth) & (truth <= getattr(result, f"{name}_upper"))


def _grouped(random, law, ends, lives):
    """A Nevada table: each batch is inspected at ages 1, 2, ... up to its end."""
    rows = []
    for end in ends:
        ages = np.arange(end + 1)
        counts = random.multinomial(lives, np.diff(law.cdf(ages), append=1))
        rows.append([ages, np.minimum(ages + 1, end), ages < end, counts])
    good, age, failed, count = np.hstack(rows)
    return {"last_good_age": good, "age": age, "failed": failed, "count": count}


def _inspected(random, trials):
    weibull, lognormal, log_logistic = (
        stats.weibull_min(2, scale=4),
        stats.lognorm(1, scale=60),
        stats.fisk(2, scale=30),
    )
    for distribution, law, ends, lives, sample, names in (
        ("weibull", weibull, [5], 12, "12 lives, 5 inspections", ("shape", "scale", "b10_life", "mean_life")),
        ("lognormal", lognormal, range(1, 13), 40, "480 lives, about 10 failures", ("shape", "b10_life", "mean_life")),
        ("log-logistic", log_logistic, range(1, 13), 300, "Nevada table, 95% suspended", ("median_life",)),
        ("exponential", stats.expon(scale=50), [4], 50, "50 lives, about 4 failures", ("scale",)),
    ):
        fits = [fit_inspected(**_grouped(random, law, ends, lives), distribution=distribution) for _ in range(trials)]
        fits = [fit for fit in fits if fit.status == "ok"]
        truths = {"shape": law.args[0] if law.args else 1, "scale": law.kwds["scale"], "b10_life": law.ppf(0.1)}
        truths |= {"median_life": law.median(), "mean_life": law.mean()}
        for name in names:
            yield coverage(f"Inspected {distribution}, {name}", sample, [_holds(f, name, truths[name]) for f in fits])
        if lives == 300:
            yield level("Inspected, goodness of fit", sample, [fit.fit_p_value <= 0.05 for fit in fits])

    age, p_values = np.tile(np.arange(1.0, 9), 2), []
    for _ in range(trials):
        failures = random.binomial(20, stats.expon.cdf(age[:8], scale=6))
        count = np.append(failures, 20 - failures)
        fit = fit_inspected(0 * age, age, np.arange(16) < 8, count=count, distribution="exponential")
        p_values += [] if np.isnan(fit.fit_p_value) else [fit.fit_p_value]
    yield level("Inspected, goodness of fit", "160 lives, each inspected once", np.array(p_values) <= 0.05)


def _modes(random, trials):
    """Wear-out (shape 3, scale 1) against a constant hazard of 0.5."""
    for sample, size, latest_entry, longest, age in (
        ("15 lives", 15, 0, 3, 1),
        ("300 lives, about 4 failures of the mode", 300, 0, 0.4, 0.3),
        ("Up to 100 lives, half of them late entries", 100, 0.8, 1.5, 1),
    ):
        ends = np.array([random.weibull(3, (trials, size)), random.exponential(2, (trials, size))])
        entry = random.uniform(0, latest_entry, (trials, size)) * (np.arange(size) % 2)
        life, stop = ends.min(axis=0), entry + random.uniform(0, longest, (trials, size))
        seen = life > entry
        rows = {"age": np.minimum(life, stop), "failed": life <= stop, "mode": ends.argmin(axis=0), "entry_age": entry}
        rows = {name: values[seen] for name, values in rows.items()} | {"group": np.nonzero(seen)[0]}

        curves = cumulative_incidence(**rows)
        steps = np.flatnonzero((curves.mode == 0) & (curves.age <= age))
        last = steps[np.diff(curves.group[steps], append=-1) != 0]
        truth = integrate.quad(lambda t: 3 * t**2 * np.exp(-(t**3) - t / 2), 0, age)[0]
        yield coverage("Cumulative incidence", sample, (curves.lower[last] <= truth) & (truth <= curves.upper[last]))
        if size > 15:
            fits = fit_modes(**rows)
            fitted = (fits.mode == 0) & (fits.fit.status == "ok")
            yield coverage("Weibull shape of a mode", sample, _holds(fits.fit, "shape", 3)[fitted])


def _regression(random, trials):
    """Shape 2, and a category with a hazard ratio of 2. A second attribute has no effect."""
    for sample, units, lives, marked, likeness, latest_entry, longest in (
        ("20 lives, about 14 failures", 20, 1, 10, 0, 0, 2.5),
        ("600 lives, half late, about 25 failures, a fifth in the category", 600, 1, 75, 0, 0.2, 0.25),
        ("12 units of 10 alike lives, 4 in the category", 12, 10, 4, 0.4, 0.3, 2),
    ):
        unit = np.repeat(np.arange(units), lives)
        found = []
        for _ in range(trials):
            # A normal copula makes a unit's lives alike, and leaves each with its Weibull law.
            normal = likeness**0.5 * random.normal(size=units)[unit] + (1 - likeness) ** 0.5 * random.normal(
                size=unit.size
            )
            life = np.sqrt(-special.log_ndtr(normal) / np.where(unit < marked, 2, 1))
            entry = random.uniform(0, latest_entry, unit.size) * (np.arange(unit.size) % 2)
            stop, seen = entry + random.uniform(0, longest, unit.size), life > entry
            attributes = [Attribute(1.0 * (unit < marked)[seen], is_numeric=True)]
            attributes += [Attribute(random.normal(size=units)[unit][seen], is_numeric=True)]
            age, failed = np.minimum(life, stop)[seen], (life <= stop)[seen]
            found.append(
                regress_lives(age, failed, attributes, entry_age=entry[seen], unit=unit[seen], method="newton")
            )
        for name, ratio, truth, fits in zip(
            ("Cox", "Accelerated life"), ("hazard", "time"), (2, 2**-0.5), zip(*found, strict=True), strict=True
        ):
            covered = [_holds(fit, "ratio", truth)[0] for fit in fits if fit.status[0] == "ok"]
            yield coverage(f"{name}, {ratio} ratio", sample, covered)
            fits = [fit for fit in fits if fit.status[1] == "ok"]
            yield level(f"{name}, no effect", sample, [fit.p_value[1] <= 0.05 for fit in fits])
            yield level(f"{name}, assumption", sample, [fit.model_p_value <= 0.05 for fit in fits])
