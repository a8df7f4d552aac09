"""The Shapiro-Wilk verdict on a sample, and the paper's vote, each with error rates measured by simulation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.normality._shapiro_wilk import LEAST_SIZE, MOST_SIZE, greatest_with_ties, p_values
from failflow.models.normality._statistics import NAMES, statistics
from failflow.models.unsolvable import Unsolvable

_FAMILIES: dict[str, Callable[[np.random.Generator, tuple[int, int]], Floats]] = {
    "normal": lambda random, shape: random.standard_normal(shape),
    "uniform": lambda random, shape: random.random(shape),
    "laplace": lambda random, shape: random.laplace(size=shape),
    "exponential": lambda random, shape: random.standard_exponential(shape),
    "log-weibull": lambda random, shape: -random.gumbel(size=shape),
}
_MOST_NUMBERS = 20_000_000
_AT_ONCE = 250_000
_HEAVY_TIES = 0.25  # Of a normal sample's median 1 - W.


@dataclass(frozen=True)
class Voter:
    """One statistic. It ``rejects`` normality on the side of its threshold that ``rejects_above`` names."""

    name: str
    statistic: float
    threshold: float
    rejects_above: bool
    rejects: bool
    false_alarm: float
    miss: float


@dataclass(frozen=True)
class Normality:
    """``verdict`` is Shapiro-Wilk's: ``rejected``, ``not-rejected``, or ``cannot-tell`` where ties would explain it.

    ``vote`` is the majority's family, or ``cannot-tell`` with heavy ties. ``range_test`` has no vote. A false alarm
    rejects a normal sample, and a miss accepts one of the alternative. ``unanimous_*`` are shares of all samples, and
    ``undecided`` is averaged over both families. Each simulated share is within ``margin`` with 95% confidence.
    """

    size: int
    verdict: str
    statistic: float
    p_value: float
    power: float
    has_heavy_ties: bool
    vote: str
    vote_false_alarm: float
    vote_miss: float
    unanimous_false_alarm: float
    unanimous_miss: float
    undecided: float
    voters: tuple[Voter, ...]
    range_test: Voter
    correlations: Floats
    draws: int
    margin: float


def check_normality(
    sample: ArrayLike,
    false_alarm: float,
    *,
    alternative: str = "uniform",
    calibration: str = "equal-error",
    draws: int | None = None,
    seed: int = 0,
) -> Normality:
    """Test a complete sample at the level ``false_alarm``, and let three statistics vote: normal or ``alternative``.

    The voters' thresholds make their two errors equal, or with ``calibration="false-alarm"`` give each that rate.
    They come from ``draws`` simulated samples of each family, and the errors from as many fresh ones.

    >>> found = check_normality([number**2 for number in range(1, 22)], 0.05)
    >>> found.verdict, round(found.p_value, 3), found.vote
    ('rejected', 0.045, 'uniform')
    """
    values = _ordered(sample)
    size = values.size
    draws = min(20_000, 5_000_000 // size) if draws is None else draws
    _require_settings(size, false_alarm, alternative, calibration, draws)
    random = np.random.default_rng(seed)
    normal, other, fresh_normal, fresh_other = (
        _simulated(random, family, draws, size) for family in ("normal", alternative) * 2
    )
    own = statistics(values[None])

    # Signed so that large values speak against normality. Only the range's side depends on the alternative.
    signs = np.array([1, -1, 1, 1 if np.median(other[3]) > np.median(normal[3]) else -1])[:, None]
    if calibration == "equal-error":
        thresholds = _equal_error(signs * normal[:4], signs * other[:4])
    else:
        thresholds = np.quantile(signs * normal[:4], 1 - false_alarm, axis=1)
    rejects, alarms, hits = (signs * found[:4] > thresholds[:, None] for found in (own, fresh_normal, fresh_other))
    columns = own[:4, 0], signs[:, 0] * thresholds, signs[:, 0] > 0, rejects[:, 0], alarms.mean(1), (~hits).mean(1)
    *voters, range_test = (Voter(*row) for row in zip(NAMES, *(column.tolist() for column in columns), strict=True))
    wrong_alarms, wrong_passes = alarms[:3].sum(axis=0), (~hits[:3]).sum(axis=0)

    statistic, greatest = min(float(own[4, 0]), 1.0), greatest_with_ties(values)
    p_value, but_for_ties = p_values([statistic, statistic / greatest], size).tolist()
    has_heavy_ties = bool(1 - greatest > _HEAVY_TIES * (1 - np.median(normal[4])))
    verdict = "not-rejected" if p_value > false_alarm else "cannot-tell" if but_for_ties > false_alarm else "rejected"
    return Normality(
        size=size,
        verdict=verdict,
        statistic=statistic,
        p_value=p_value,
        power=float(np.mean(p_values(fresh_other[4], size) <= false_alarm)),
        has_heavy_ties=has_heavy_ties,
        vote="cannot-tell" if has_heavy_ties else alternative if rejects[:3].sum() >= 2 else "normal",
        vote_false_alarm=float(np.mean(wrong_alarms >= 2)),
        vote_miss=float(np.mean(wrong_passes >= 2)),
        unanimous_false_alarm=float(np.mean(wrong_alarms == 3)),
        unanimous_miss=float(np.mean(wrong_passes == 3)),
        undecided=float(np.mean(np.array([wrong_alarms, wrong_passes]) % 3 != 0)),
        voters=tuple(voters),
        range_test=range_test,
        correlations=np.asarray(np.corrcoef(fresh_normal[:3])),
        draws=draws,
        margin=0.98 / draws**0.5,
    )


def _ordered(sample: ArrayLike) -> Floats:
    values = np.asarray(sample, dtype=np.float64)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise Unsolvable("sample", "it is no list of finite numbers", "Give one, with no gaps.")
    if not LEAST_SIZE <= values.size <= MOST_SIZE:
        raise Unsolvable("sample", f"its size is {values.size:,}", f"Give {LEAST_SIZE} to {MOST_SIZE:,} values.")
    if np.ptp(values) <= 1e-13 * np.abs(values).max():
        raise Unsolvable("sample", "all its values are equal, so it has no shape", "Give values with more digits.")
    return np.sort(values)


def _require_settings(size: int, false_alarm: float, alternative: str, calibration: str, draws: int) -> None:
    if not 0.001 <= false_alarm <= 0.5:
        raise Unsolvable("false_alarm", f"{false_alarm:g} is not allowed", "Give a fraction from 0.001 to 0.5.")
    if alternative not in (others := list(_FAMILIES)[1:]):
        raise Unsolvable("alternative", f"{alternative!r} is unknown", f"Use {', '.join(others)}.")
    if calibration not in ("equal-error", "false-alarm"):
        raise Unsolvable("calibration", f"{calibration!r} is unknown", "Use equal-error or false-alarm.")
    if not 1_000 <= draws <= (most := min(_MOST_NUMBERS // size, 1_000_000)):
        raise Unsolvable("draws", f"{draws:,} is not allowed for {size:,} values", f"Give 1,000 to {most:,}.")
    if calibration == "false-alarm" and draws * false_alarm < 10:
        cause = f"{draws:,} draws are too few to place a threshold at {false_alarm:g}"
        raise Unsolvable("draws", cause, "Raise draws or false_alarm, until their product is 10.")


def _simulated(random: np.random.Generator, family: str, draws: int, size: int) -> Floats:
    step = _AT_ONCE // size
    shapes = ((min(step, draws - start), size) for start in range(0, draws, step))
    return np.concatenate([statistics(_FAMILIES[family](random, shape)) for shape in shapes], axis=1)


def _equal_error(normal: Floats, other: Floats) -> Floats:
    """Where the k-th greatest normal value meets the k-th least of the others, each side has k errors."""
    falling, rising = -np.sort(-normal), np.sort(other)
    rows, crossing = np.arange(len(normal)), np.argmax(falling <= rising, axis=1)
    low, high = falling[rows, crossing], rising[rows, crossing]
    return np.where(np.isfinite(high), (low + high) / 2, low)
