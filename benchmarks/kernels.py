"""Time the kernels against their fastest peers: python benchmarks/kernels.py

Ours take 1,000 simulated groups in one call. A peer takes the first of them, one by one. Each time is the fastest of
three, after imports. The exit status is 1 if a ratio is missed, or the answers disagree.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import repeat

import numpy as np
from measuring import hardware
from peers import peers_python

from failflow.models.arrays import Floats
from failflow.models.compare import compare_samples
from failflow.models.forecast import forecast_failures
from failflow.models.life import fit_weibull, kaplan_meier
from failflow.models.repair import failure_histories, fit_kijima

GROUPS = 1_000


@dataclass(frozen=True)
class Kernel:
    """``peers`` gives the number of groups for each. ``agree`` takes our answers and a peer's."""

    name: str
    target: float
    data: dict[str, np.ndarray]
    ours: Callable[[], Floats]
    peers: dict[str, int]
    agree: Callable[[Floats, Floats], bool]


def within(share: float, distance: float = 0) -> Callable[[Floats, Floats], bool]:
    return lambda ours, theirs: np.allclose(ours, theirs, rtol=share, atol=distance)


def life_kernels(random: np.random.Generator) -> Iterator[Kernel]:
    lives = 1_000 * random.weibull(random.uniform(0.7, 3.5, (GROUPS, 1)), (GROUPS, 200))
    ends = random.uniform(100, 2_000, lives.shape)
    data = {"age": np.minimum(lives, ends), "failed": lives < ends}
    flat, group = (data["age"].ravel(), data["failed"].ravel()), np.arange(GROUPS).repeat(200)

    def last_survival() -> Floats:
        curves = kaplan_meier(*flat, group=group)
        return curves.survival[np.bincount(curves.group).cumsum() - 1]

    peers = {"kaplan_meier_relife": 200, "kaplan_meier_surpyval": 200}
    yield Kernel("Kaplan-Meier", 2, data, last_survival, peers, within(1e-9, 1e-12))
    yield Kernel(
        "Weibull", 20, data, lambda: fit_weibull(*flat, group=group).shape, {"weibull_relife": 100}, within(1e-3)
    )


def forecast_kernel(random: np.random.Generator) -> Kernel:
    months = np.arange(51)
    mean = random.uniform(20, 200, (GROUPS, 1)) * (1 + random.uniform(-0.005, 0.01, (GROUPS, 1)) * months)
    mean *= 1 + random.uniform(0, 0.5, (GROUPS, 1)) * np.sin(np.pi * months / 6 + random.uniform(0, 7, (GROUPS, 1)))
    counts = random.poisson(mean).astype(np.float64)

    def is_as_accurate(ours: Floats, theirs: Floats) -> bool:
        """The methods differ, so they are held against the true means."""
        errors = [np.abs(own / mean[: len(own), 48:] - 1).mean() for own in (ours, theirs)]
        print(f"{'':14}mean errors {errors[0]:.1%} and {errors[1]:.1%}")
        return errors[0] <= 1.1 * errors[1]

    def ours() -> Floats:
        return forecast_failures(counts[:, :48], np.ones((GROUPS, 48)), np.ones((GROUPS, 3))).failures

    return Kernel("Holt-Winters", 15, {"counts": counts}, ours, {"holt_winters_statsforecast": 100}, is_as_accurate)


def cucconi_kernel(random: np.random.Generator) -> Kernel:
    values = random.normal(size=(GROUPS, 60)) + np.repeat([0, 0.4], 30)
    places = {"label": np.tile(np.repeat([0, 1], 30), GROUPS), "group": np.arange(GROUPS).repeat(60)}

    def ours() -> Floats:
        return compare_samples(values.ravel(), **places, tests=["cucconi"], stop_early=False).p_value

    # Four standard errors of the difference of two shares of 9,999 draws.
    return Kernel("Cucconi", 10, {"values": values}, ours, {"cucconi_scipy": 30}, within(0, 0.03))


def kijima_kernel(random: np.random.Generator) -> Kernel:
    shape, q, end = 2.5, 0.4, 2.0
    ages = np.zeros((GROUPS, 200, 30))
    for event in range(ages.shape[2]):
        last = ages[..., event - 1] if event else ages[..., 0]
        ages[..., event] = last + ((q * last) ** shape + random.exponential(size=last.shape)) ** (1 / shape) - q * last
    unit, event = np.nonzero((flat := ages.reshape(-1, ages.shape[2])) < end)

    def ours() -> Floats:
        group = np.arange(GROUPS).repeat(200)
        return fit_kijima(
            failure_histories(np.full(len(flat), end), unit, flat[unit, event], group=group), model="kijima-1"
        ).q

    return Kernel(
        "Kijima", 5, {"histories": ages[:5], "end": np.array(end)}, ours, {"kijima_surpyval": 5}, within(2e-3)
    )


def main() -> int:
    python, random, failed = peers_python(), np.random.default_rng(1), False
    print(f"Hardware: {hardware()}")
    for kernel in (*life_kernels(random), forecast_kernel(random), cucconi_kernel(random), kijima_kernel(random)):
        answers, ours = kernel.ours(), min(repeat(kernel.ours, number=1, repeat=3)) / GROUPS
        for peer, count in kernel.peers.items():
            with TemporaryDirectory() as folder:
                np.savez(path := Path(folder) / "data.npz", **kernel.data)
                command = [python, Path(__file__).with_name("kernel_peers.py"), peer, path, str(count)]
                theirs, found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
            faults = ["too slow"] * (theirs < kernel.target * ours)
            faults += ["disagrees"] * (not kernel.agree(answers[:count], np.array(found)))
            verdict = "".join(f"  FAILED: {fault}" for fault in faults)
            print(
                f"{kernel.name:14}{1e3 * ours:8.3f} ms a group; {peer.rpartition('_')[2]:14}{1e3 * theirs:9.3f} ms;"
                f"{theirs / ours:7.1f} times, for a target of {kernel.target}{verdict}",
                flush=True,
            )
            failed |= bool(faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
