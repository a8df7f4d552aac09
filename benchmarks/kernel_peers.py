"""Run one peer on the first groups of a kernel's data, for kernels.py. Prints its seconds a group and its answers."""

import json
import sys
import warnings
from time import perf_counter

import numpy as np


def kaplan_meier_relife(data, group):
    from relife.lifetime_models import KaplanMeier

    ages, survival, _ = KaplanMeier(data["age"][group], data["failed"][group]).sf()
    return survival[ages == data["age"][group][data["failed"][group]].max()][0]


def kaplan_meier_surpyval(data, group):
    from surpyval import KaplanMeier

    ages = data["age"][group][data["failed"][group]]
    curve = KaplanMeier.fit(data["age"][group], c=(~data["failed"][group]).astype(int))
    curve.cb(ages, alpha_ci=0.1)
    return np.ravel(curve.sf(ages.max()))[0]


def weibull_relife(data, group):
    from relife.lifetime_models import Weibull

    found = Weibull().fit(data["age"][group], data["failed"][group], covariance_method="cs").fitting_results
    assert np.isfinite(found.covariance_matrix).all()
    return found.optimal_params[0]


def holt_winters_statsforecast(data, group):
    from statsforecast.models import HoltWinters

    return HoltWinters(season_length=12).forecast(data["counts"][group, :48], 3, level=[90])["mean"]


def cucconi_scipy(data, group):
    from scipy.stats import permutation_test, rankdata

    def statistic(first, second, axis):
        count, size = first.shape[axis], first.shape[axis] + second.shape[axis]
        spread = np.sqrt(count * (size - count) * (size + 1) * (2 * size + 1) * (8 * size + 11) / 5)
        rising, falling = (
            (6 * (ranks**2).sum(axis) - count * (size + 1) * (2 * size + 1)) / spread
            for ranks in (first, size + 1 - first)
        )
        correlation = 2 * (size**2 - 4) / ((2 * size + 1) * (8 * size + 11)) - 1
        return (rising**2 + falling**2 - 2 * correlation * rising * falling) / (2 * (1 - correlation**2))

    # Ranked once, which is the fastest way to use it.
    samples = np.split(rankdata(data["values"][group]), 2)
    return permutation_test(samples, statistic, vectorized=True, n_resamples=9_999, alternative="greater", rng=0).pvalue


def kijima_surpyval(data, group):
    from surpyval.recurrent import GeneralizedRenewal

    ages = data["histories"][group]
    unit, event = np.nonzero(ages < data["end"])
    ends = np.arange(len(ages))
    times = np.append(ages[unit, event], np.full(ends.size, data["end"]))
    found = GeneralizedRenewal.fit(times, np.append(unit, ends), np.append(0 * unit, 1 + 0 * ends), kijima="i")
    return found.q


def main():
    name, path, count = sys.argv[1:]
    warnings.simplefilter("ignore")
    peer, data = globals()[name], dict(np.load(path))
    peer(data, 0)  # Its imports and first call are not timed.
    seconds = []
    for _ in range(3):
        started = perf_counter()
        answers = [np.asarray(peer(data, group)).tolist() for group in range(int(count))]
        seconds.append((perf_counter() - started) / int(count))
    print(json.dumps([min(seconds), answers]))


if __name__ == "__main__":
    main()
