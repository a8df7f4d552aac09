"""All laws on the same lives: fitted, tested, and one of them chosen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats, Strings
from failflow.models.life._choice import choice_score, choose_fit
from failflow.models.life._defective import DISTRIBUTION as DEFECTIVE
from failflow.models.life._defective import defective_weibull
from failflow.models.life._exponential import exponential, weibayes
from failflow.models.life._fit import LIVES, LifeFit
from failflow.models.life._goodness import Goodness, goodness_of_fit
from failflow.models.life._lives import check_lives
from failflow.models.life._log_symmetric import log_symmetric
from failflow.models.life._ranks import by_rank_regression
from failflow.models.life._sample import Sample
from failflow.models.life._weibull import weibull

# A life this many times the greatest age seen is arithmetic, and no estimate.
FARTHEST_LIFE = 1e6


@dataclass(frozen=True)
class LifeLaws:
    """The dictionaries are keyed by distribution; every array has one value per group.

    ``scores`` are those of ``choose_fit(criterion="handicap")``. ``methods`` says for each group how a law was fitted,
    since rank regression is not possible for all. ``no_law_fits`` marks groups in which every law tested is rejected.
    A law's bounds take that law as given. ``cautious_bounds`` has, for each life of the chosen law, the lowest and the
    highest bound among all laws that are at least as likely, and so allows for the choice.
    """

    fits: dict[str, LifeFit]
    goodness: dict[str, Goodness]
    scores: dict[str, Floats]
    methods: dict[str, Strings]
    chosen: Strings
    cautious_bounds: dict[str, tuple[Floats, Floats]]
    no_law_fits: Booleans
    has_late_entry: Booleans
    has_heavy_ties: Booleans


def fit_laws(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
    method: str = "maximum-likelihood",
    assumed_shape: ArrayLike | Callable[[LifeLaws], Floats] | None = None,
) -> LifeLaws:
    """Fit every law to each group, test each, and choose one.

    ``assumed_shape`` adds Weibayes. It may be a function, which is shown the other laws and can borrow from them.
    With ``method="rank-regression"``, the choice, the tests and the log-likelihoods stay those of maximum likelihood.
    A life is withheld (NaN) beyond a million times the last age, and beyond the last age itself where the defective law
    is chosen and another law extrapolates past the plateau.

    >>> fit_laws([1, 2, 4, 7, 15, 40, 1000], [1] * 6 + [0], count=[1] * 6 + [2000]).chosen.tolist()
    ['defective-weibull']
    """
    return laws_of(Sample(check_lives(age, failed, entry_age, count, group, groups), level), method, assumed_shape)


def laws_of(sample: Sample, method: str, assumed_shape: ArrayLike | Callable[[LifeLaws], Floats] | None) -> LifeLaws:
    if method not in ("maximum-likelihood", "rank-regression"):
        raise ValueError(f"method must be maximum-likelihood or rank-regression, not {method!r}")
    plain = weibull(sample)
    fits = [plain, exponential(sample), log_symmetric(sample, "lognormal"), log_symmetric(sample, "log-logistic")]
    fits.append(defective_weibull(sample, plain))
    tests, has_heavy_ties = goodness_of_fit(sample, fits)

    if callable(assumed_shape):
        assumed_shape = assumed_shape(_gathered(sample, fits, tests, has_heavy_ties, "maximum-likelihood"))
    if assumed_shape is not None:
        fits.append(weibayes(sample, assumed_shape))
        tests += goodness_of_fit(sample, fits[-1:])[0]
    return _gathered(sample, fits, tests, has_heavy_ties, method)


def _gathered(sample: Sample, fits: list[LifeFit], tests: list[Goodness], has_ties: Booleans, method: str) -> LifeLaws:
    # That some items never fail is too strong a claim to make on a law that the lives reject.
    rivals = [
        replace(
            fit, status=np.where((fit.distribution == DEFECTIVE) & (test.verdict == "does-not-fit"), "", fit.status)
        )
        for fit, test in zip(fits, tests, strict=True)
    ]
    chosen = choose_fit(rivals, criterion="handicap")
    verdicts = np.array([test.verdict for test in tests])
    shown, methods = {}, {}
    for fit in fits:
        is_ranked, name = np.zeros(sample.groups, dtype=bool), fit.distribution
        line, is_ranked = by_rank_regression(sample, fit) if method == "rank-regression" else (fit, is_ranked)
        shown[name] = _within_reason(line, (chosen == DEFECTIVE) & (name != DEFECTIVE))
        methods[name] = np.where(is_ranked, method, fit.method)
    return LifeLaws(
        fits=shown,
        goodness=dict(zip(shown, tests, strict=True)),
        scores={fit.distribution: choice_score(fit) for fit in rivals},
        methods=methods,
        chosen=chosen,
        cautious_bounds={life: _cautious_bounds(shown, chosen, life) for life in LIVES},
        no_law_fits=(verdicts == "does-not-fit").any(axis=0) & ~(verdicts == "fits").any(axis=0),
        has_late_entry=sample.has_late_entry,
        has_heavy_ties=has_ties,
    )


def _cautious_bounds(fits: dict[str, LifeFit], chosen: Strings, life: str) -> tuple[Floats, Floats]:
    is_chosen = [chosen == name for name in fits]
    height = np.select(is_chosen, [fit.log_likelihood for fit in fits.values()], np.nan)
    has_life = ~np.isnan(np.select(is_chosen, [getattr(fit, life) for fit in fits.values()], np.nan))
    # Where the data cannot even give a shape, nothing but an assumption stands behind a law of fixed shape.
    is_open = np.isin(chosen, ["exponential", "weibayes"]) & (fits["weibull"].status != "ok")
    lower, upper = np.where(is_open, 0.0, np.inf), np.where(is_open, np.inf, 0.0)
    for fit in fits.values():
        is_rival = fit.log_likelihood >= height - 1e-6
        own_lower, own_upper = getattr(fit, f"{life}_lower"), getattr(fit, f"{life}_upper")
        lower = np.where(is_rival, np.fmin(lower, own_lower), lower)
        upper = np.where(is_rival, np.maximum(upper, np.where(np.isnan(own_upper), np.inf, own_upper)), upper)
    return np.where(has_life & np.isfinite(lower), lower, np.nan), np.where(has_life, upper, np.nan)


def _within_reason(fit: LifeFit, ignores_plateau: Booleans) -> LifeFit:
    changes: dict[str, Any] = {}
    for life in LIVES:
        is_baseless = ignores_plateau & ((getattr(fit, life) > fit.last_age) | (life == "mean_life"))
        for name in (life, f"{life}_lower", f"{life}_upper"):
            values = getattr(fit, name)
            is_far = (values / FARTHEST_LIFE > fit.last_age) & (fit.distribution != "exponential")
            beyond = np.inf if name.endswith("_upper") else np.nan
            changes[name] = np.select([is_baseless, is_far], [np.nan, beyond], values)
    return replace(fit, **changes)
