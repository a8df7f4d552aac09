"""Simulations that show whether intervals cover and tests hold their level.

Each module has a `TITLE`, the `TRIALS` of a full run and the `QUICK_TRIALS` of the tests, and a function
`simulate(random, trials)` that yields findings.
"""

import pkgutil
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import binom

# An interval may miss, and a test may reject, this many times as often as it states: 87% for 90%, 6.5% for 5%.
ALLOWANCE = 1.3
_CHANCE = 1e-4


@dataclass(frozen=True)
class Finding:
    """How often an interval held the truth, or a test rejected a true hypothesis, in independent trials.

    ``limit`` says why a method is known to fall short on this sample. The table then shows it, and no test fails.
    """

    kind: Literal["coverage", "level"]
    subject: str
    sample: str
    stated: float
    hits: int
    trials: int
    limit: str = ""

    @property
    def holds(self) -> bool:
        """False where the errors exceed the allowance by more than chance explains."""
        errors, risk = self.hits, self.stated
        if self.kind == "coverage":
            errors, risk = self.trials - errors, 1 - risk
        return self.trials > 0 and binom.sf(errors - 1, self.trials, ALLOWANCE * risk) > _CHANCE


def coverage(subject: str, sample: str, covered: ArrayLike, *, stated: float = 0.9, limit: str = "") -> Finding:
    """``covered`` has one truth value for each trial that gave an interval."""
    return Finding("coverage", subject, sample, stated, int(np.sum(covered)), np.size(covered), limit)


def level(subject: str, sample: str, rejected: ArrayLike, *, stated: float = 0.05, limit: str = "") -> Finding:
    """``rejected`` has one truth value for each trial that gave a verdict."""
    return Finding("level", subject, sample, stated, int(np.sum(rejected)), np.size(rejected), limit)


def names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def load(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")


def findings(name: str, *, quick: bool = False) -> list[Finding]:
    module = load(name)
    return list(module.simulate(np.random.default_rng(1), module.QUICK_TRIALS if quick else module.TRIALS))
