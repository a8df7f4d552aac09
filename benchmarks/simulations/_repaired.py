"""Simulated histories of repaired units, many samples at once."""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.repair import Histories, failure_histories


@dataclass(frozen=True)
class Sample:
    """Units whose intensity at virtual age v is frailty x rate x shape x v^(shape - 1), watched up to about age 1."""

    units: int
    rate: float
    shape: float = 1
    q: float = 1
    model: str = "kijima-1"
    frailty: float = 0  # variance of a gamma factor with mean 1
    least_exit: float = 0.5
    late_share: float = 0
    run_in: float = 0  # running before age 0, which makes a renewal process stationary

    @property
    def scale(self) -> float:
        return self.rate ** (-1 / self.shape)

    def draw(self, random: np.random.Generator, trials: int) -> Histories:
        size = self.units * trials
        exit_age = random.uniform(self.least_exit, 1, size)
        entry_age = exit_age * random.uniform(0, 0.8, size) * (random.random(size) < self.late_share)
        rate = self.rate * (random.gamma(1 / self.frailty, self.frailty, size) if self.frailty else np.ones(size))
        unit, age = self._failures(random, rate, exit_age)
        seen = age > entry_age[unit]
        group = np.arange(size) // self.units
        return failure_histories(exit_age, unit[seen], age[seen], entry_age=entry_age, group=group)

    def _failures(self, random: np.random.Generator, rate: Floats, exit_age: Floats) -> tuple[Integers, Floats]:
        unit, age, virtual = np.arange(rate.size), np.full(rate.size, -self.run_in), np.zeros(rate.size)
        units, ages = [], []
        while unit.size:
            with np.errstate(divide="ignore", over="ignore"):
                run = (virtual**self.shape + random.exponential(size=unit.size) / rate[unit]) ** (1 / self.shape)
            run -= virtual
            going = age + run <= exit_age[unit]
            unit, age, virtual, run = unit[going], (age + run)[going], virtual[going], run[going]
            virtual = virtual + self.q * run if self.model == "kijima-1" else self.q * (virtual + run)
            units.append(unit)
            ages.append(age)
        return np.concatenate(units), np.concatenate(ages)
