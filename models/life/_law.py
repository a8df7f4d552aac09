"""One life law with known parameters, as the solvers take it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.unsolvable import Unsolvable, require_positive

DISTRIBUTIONS = ("weibull", "exponential", "lognormal", "log-logistic", "defective-weibull", "gamma")
_FAR_HAZARD = 600.0  # Beyond it the gamma law's survival underflows.


@dataclass(frozen=True)
class Law:
    """A law with the parameters of `life_fits`, or the gamma law, whose mean is shape × scale.

    >>> Law(2, 100).cumulative_hazard([50, 200])
    array([0.25, 4.  ])
    """

    shape: float
    scale: float
    distribution: str = "weibull"
    defective_share: float = 1.0

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale, defective_share=self.defective_share)
        if self.distribution not in DISTRIBUTIONS:
            raise Unsolvable("distribution", f"{self.distribution!r} is unknown", f"Use {', '.join(DISTRIBUTIONS)}.")
        if self.distribution == "exponential" and self.shape != 1:
            raise Unsolvable("shape", "the exponential law has shape 1", "Use the Weibull law.")
        if self.defective_share > 1 or (self.defective_share < 1 and self.distribution != "defective-weibull"):
            raise Unsolvable("defective_share", "it is a share, for defective-weibull only", "Correct or remove it.")

    @classmethod
    def constant(cls, rate: float) -> "Law":
        require_positive(rate=rate)
        return cls(1.0, 1 / rate, "exponential")

    @property
    def is_weibull(self) -> bool:
        """Also true for the exponential law."""
        return self.distribution in ("weibull", "exponential", "defective-weibull") and self.defective_share == 1

    @property
    def is_constant(self) -> bool:
        return self.shape == 1 and (self.is_weibull or self.distribution == "gamma")

    @property
    def mean(self) -> float:
        """Infinite where some items never fail, or the tail is too long."""
        with np.errstate(over="ignore"):
            if self.distribution == "gamma":
                return self.shape * self.scale
            if self.distribution == "lognormal":
                return float(self.scale * np.exp(self.shape**2 / 2))
            if self.distribution == "log-logistic":
                return float(self.scale / np.sinc(1 / self.shape)) if self.shape > 1 else np.inf
            return float(self.scale * np.exp(special.gammaln(1 + 1 / self.shape))) if self.is_weibull else np.inf

    def quantile(self, failed_share: ArrayLike) -> Floats:
        """The age by which this share has failed."""
        return self.age_at(-np.log1p(-np.asarray(failed_share, dtype=np.float64)))

    def cumulative_hazard(self, age: ArrayLike) -> Floats:
        """-ln R(age)."""
        relative = np.asarray(age, dtype=np.float64) / self.scale
        with np.errstate(divide="ignore", over="ignore"):
            if self.is_weibull:
                return relative if self.shape == 1 else relative**self.shape
            if self.distribution == "gamma":
                return _gamma_hazard(self.shape, relative)
            if self.distribution == "lognormal":
                return -special.log_ndtr(-np.log(relative) / self.shape)
            if self.distribution == "log-logistic":
                return np.logaddexp(0, self.shape * np.log(relative))
            return -np.log1p(self.defective_share * np.expm1(-(relative**self.shape)))

    def log_hazard(self, age: ArrayLike) -> Floats:
        """The logarithm of the failure rate, at ages above 0."""
        ages = np.asarray(age, dtype=np.float64)
        log_age, shape = np.log(ages) - np.log(self.scale), self.shape
        rising = (shape - 1) * log_age - np.log(self.scale)
        if self.is_weibull:
            return np.log(shape) + rising
        if self.distribution == "log-logistic":
            return np.log(shape) + rising - self.cumulative_hazard(ages)
        if self.distribution == "gamma":
            log_density = rising - ages / self.scale - special.gammaln(shape)
        elif self.distribution == "lognormal":
            log_density = -((log_age / shape) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * shape * ages)
        else:
            log_density = np.log(self.defective_share * shape) + rising - np.exp(np.minimum(shape * log_age, 700))
        return log_density + self.cumulative_hazard(ages)

    def hazard(self, age: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self.log_hazard(age))

    def age_at(self, cumulative_hazard: ArrayLike) -> Floats:
        """The inverse of `cumulative_hazard`; infinite where the law never gets there."""
        hazard = np.asarray(cumulative_hazard, dtype=np.float64)
        with np.errstate(divide="ignore", over="ignore"):
            if self.is_weibull:
                return self.scale * hazard ** (1 / self.shape)
            if self.distribution == "lognormal":
                return self.scale * np.exp(-self.shape * special.ndtri_exp(-hazard))
            if self.distribution == "log-logistic":
                return self.scale * np.exp((hazard + np.log(-np.expm1(-hazard))) / self.shape)
            if self.distribution == "defective-weibull":
                failed = np.minimum(-np.expm1(-hazard) / self.defective_share, 1)
                return self.scale * (-np.log1p(-failed)) ** (1 / self.shape)
        near = np.minimum(hazard, _FAR_HAZARD)
        age = self.scale * (hazard - near + special.gammainccinv(self.shape, np.exp(-near)))
        # Near 1, the share that survives has lost the digits of the share that fails.
        age = np.where(hazard < 1e-3, self.scale * special.gammaincinv(self.shape, -np.expm1(-near)), age)
        for _ in range(6 if (hazard > near).any() else 0):
            age = np.where(hazard > near, age - (self.cumulative_hazard(age) - hazard) / self.hazard(age), age)
        return age


def _gamma_hazard(shape: float, relative: Floats) -> Floats:
    failed = special.gammainc(shape, relative)
    hazard = np.where(failed < 0.5, -np.log1p(-failed), -np.log(special.gammaincc(shape, relative)))
    if (is_far := hazard > _FAR_HAZARD).any():
        # Legendre's continued fraction for the upper incomplete gamma function.
        far = tail = np.broadcast_to(relative, hazard.shape)[is_far]
        for step in range(20, 0, -1):
            tail = far + (step - shape) / (1 + step / tail)
        hazard[is_far] = far - shape * np.log(far) + special.gammaln(shape) + np.log(tail)
    return hazard
