"""Simulate a system with any life laws, event by event. A repair makes an element as good as new."""

from dataclasses import dataclass, field

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.system._simulated import Simulated, draw_column, ratio_of_means
from failflow.models.system._workshop import Workshop

_CELLS = 40_000_000
_MOST_EVENTS = 2_000  # To a system failure, on average.
_FEWEST_RUNS = 200
_SETTLING, _WATCHED = 500, 2_000


def simulate_histories(workshop: Workshop, runs: int, random: np.random.Generator, mttf: float) -> Simulated | None:
    """``mttf`` is a guess, or NaN. None where failures are too rare to be reached."""
    count = len(workshop.laws) + 10
    events = 2 * mttf * (workshop.failure_rates.sum() + workshop.shock_rates.sum()) + 2
    affordable = _CELLS / count / events if events > 0 else 2 * _FEWEST_RUNS
    if events > _MOST_EVENTS or affordable < _FEWEST_RUNS:
        return None
    runs = min(runs, int(affordable), _CELLS // 20 // count)
    if (lives := _first_failures(_Histories(workshop, runs, random))) is None:
        return None
    unavailability = np.nan, np.nan
    if workshop.is_all_repaired:
        many = int(np.clip(_CELLS // count // (_SETTLING + _WATCHED), 30, max(runs // 20, 30)))
        unavailability = _share_down(_Histories(workshop, many, random))
    return Simulated(*ratio_of_means(lives, np.ones(runs)), *unavailability, runs, lives)


@dataclass
class _Histories:
    workshop: Workshop
    runs: int
    random: np.random.Generator
    failed: Booleans = field(init=False)
    left: Floats = field(init=False)

    def __post_init__(self) -> None:
        laws = self.workshop.laws
        self._shapes, self._scales = np.array([(law.shape, law.scale) if law else (1, np.inf) for law in laws]).T
        self._others = {law: np.array([own == law for own in laws]) for law in laws if law and not law.is_weibull}
        self.failed = np.zeros((self.runs, len(laws)), np.bool_)
        self.left = self.new_lives(np.tile(np.arange(len(laws)), (self.runs, 1)))

    def new_lives(self, elements: Integers) -> Floats:
        hazards = self.random.standard_exponential(elements.shape)
        lives = self._scales[elements] * hazards ** (1 / self._shapes[elements])
        for law, is_own in self._others.items():
            lives[is_own[elements]] = law.age_at(hazards[is_own[elements]])
        return lives

    def step(self) -> tuple[Floats, Booleans]:
        """Go to each run's next event. Return the time until then, and whether the system was up."""
        workshop, (runs, count) = self.workshop, self.failed.shape
        is_up, is_running = workshop.running(self.failed)
        waiting = np.where(is_running, self.left, np.inf)
        element = waiting.argmin(axis=1)
        rates = workshop.attention(self.failed) * workshop.repair_rates
        if workshop.groups:
            rates = np.hstack([rates, workshop.exposed(is_running) * workshop.shock_rates])
        with np.errstate(divide="ignore"):
            until_other = self.random.standard_exponential(runs) / rates.sum(axis=1)
        stay = np.minimum(waiting[np.arange(runs), element], until_other)
        np.subtract(self.left, stay[:, None], out=self.left, where=is_running & np.isfinite(stay)[:, None])
        is_failure, other = stay < until_other, np.flatnonzero((stay == until_other) & np.isfinite(stay))
        self.failed[is_failure, element[is_failure]] = True
        event = np.full(runs, -1)
        event[other] = draw_column(rates[other], self.random)
        repaired = other[event[other] < count]
        self.failed[repaired, event[repaired]] = False
        self.left[repaired, event[repaired]] = self.new_lives(event[repaired])
        workshop.strike(self.failed, event[:, None] == count + np.arange(len(workshop.groups)))
        return stay, is_up


def _first_failures(histories: _Histories) -> Floats | None:
    lives, run, cells = np.zeros(histories.runs), np.arange(histories.runs), 0
    for _ in range(20 * _MOST_EVENTS):
        stay, is_up = histories.step()
        lives[run[is_up]] += stay[is_up]
        if not is_up.all():
            run, histories.failed, histories.left = run[is_up], histories.failed[is_up], histories.left[is_up]
        if not run.size:
            return lives
        if (cells := cells + histories.left.size) > 4 * _CELLS or np.isinf(lives[run]).any():
            break
    return None


def _share_down(histories: _Histories) -> tuple[float, float]:
    """Elements start at the mixed ages of the long run, which the longest-lived would not reach by themselves."""
    workshop, random = histories.workshop, histories.random
    for element, law in enumerate(workshop.laws):
        if law and not law.is_constant:
            # A moment in time falls into a life in proportion to its length.
            lives = histories.new_lives(np.full(4_000, element))
            covering = random.choice(lives, histories.runs, p=lives / lives.sum())
            histories.left[:, element] = covering * random.random(histories.runs)
    settling = np.sum([histories.step()[0] for _ in range(_SETTLING)], axis=0)
    if settling.mean() * workshop.repair_rates[workshop.repair_rates > 0].min() < 5:
        return np.nan, np.nan
    down, total = np.zeros((2, histories.runs))
    for _ in range(_WATCHED):
        stay, is_up = histories.step()
        down += stay * ~is_up
        total += stay
    return ratio_of_means(down, total)
