"""Simulate a system with constant rates from one moment with no failure to the next.

Its failures are too rare to wait for. So the runs are steered towards them, and weighted by how much.
"""

import numpy as np

from failflow.models.arrays import Booleans, Floats
from failflow.models.structure import diagram_of
from failflow.models.system._events import events_of
from failflow.models.system._simulated import Simulated, draw_column, ratio_of_means
from failflow.models.system._workshop import Workshop

_CELLS_A_STEP = 2_000_000
_MOST_CELLS = 100_000_000
_MOST_STEPS = 3_000
_FEWEST_RUNS = 500
# Steering by the chance of a failure, by the time that it would last, and not at all.
_MIXTURE = (0.6, 0.3, 0.1)


def simulate_cycles(workshop: Workshop, runs: int, random: np.random.Generator) -> Simulated | None:
    """None where the cycles are too long."""
    if not workshop.is_all_repaired:
        return None
    guide = _Guide(workshop)
    runs = min(runs, max(_CELLS_A_STEP // guide.size, _FEWEST_RUNS))
    if (plain := _cycles(workshop, runs, random, None)) is None:
        return None
    if (steered := _cycles(workshop, runs, random, guide)) is None:
        return None
    (until_failure, up, _, _), (_, _, failures, down) = plain, steered
    mttf, mttf_error = ratio_of_means(until_failure, failures)
    unavailability, unavailability_error = ratio_of_means(down, up + down)
    return Simulated(mttf, mttf_error, unavailability, unavailability_error, runs)


class _Guide:
    """Guesses the chance of a system failure after each event, from the diagram at the elements' unavailabilities."""

    def __init__(self, workshop: Workshop) -> None:
        events = events_of(workshop.structure, workshop.groups, merge_standby=False)
        count, self.diagram = len(workshop.laws), diagram_of(events.structure)
        self.size = self.diagram.size + 2 * count
        self.rows = np.array([number + count * (kind == "common") for kind, number in events.origins])
        rates = np.append(workshop.failure_rates, workshop.shock_rates)
        repairs = np.append(workshop.repair_rates, [workshop.repair_rates[own.members[0]] for own in workshop.groups])
        self.down = rates / np.maximum(rates + repairs, 1e-300)
        lasting = 1 / np.where(repairs > 0, repairs, np.inf)
        self.lasting = np.concatenate([lasting[:count], np.zeros(count), lasting[count:]])

    def steered(self, failed: Booleans, chances: Floats) -> Floats:
        count = failed.shape[1]
        guesses = np.tile(self.down, (len(failed), 1))
        guesses[:, :count][failed] = 1
        risk, _, slopes = self.diagram.significance(guesses[:, self.rows].T)
        change = slopes[np.argsort(self.rows)].T * (1 - self.down)
        worse, better = risk[:, None] + change, np.maximum(risk[:, None] - change[:, :count], 0)
        # The last repair ends the cycle.
        better[failed.sum(axis=1) == 1] = 0
        wanted = chances * np.hstack([worse[:, :count], better, worse[:, count:]])
        # A rare failure with a long repair can make most of the downtime, so a cycle's first is also picked by that.
        lasting = np.where(failed.any(axis=1, keepdims=True), wanted, wanted * self.lasting)
        mixed = np.zeros(chances.shape)
        for share, own in zip(_MIXTURE, (wanted, lasting, chances), strict=True):
            total = own.sum(axis=1, keepdims=True)
            mixed += share * np.divide(own, total, out=chances.copy(), where=total > 0)
        return mixed


def _cycles(workshop: Workshop, runs: int, random: np.random.Generator, guide: _Guide | None) -> Floats | None:
    """By run, and weighted: the time to the first system failure, the time up, whether it failed, the time down."""
    count, found = len(workshop.laws), np.zeros((4, runs))
    run, failed = np.arange(runs), np.zeros((runs, count), np.bool_)
    weight, has_failed, cells = np.ones(runs), np.zeros(runs, np.bool_), 0
    for _ in range(_MOST_STEPS):
        is_up, is_running = workshop.running(failed)
        rates = np.hstack(
            [
                is_running * workshop.failure_rates,
                workshop.attention(failed) * workshop.repair_rates,
                workshop.exposed(is_running) * workshop.shock_rates,
            ]
        )
        stay, is_new = 1 / rates.sum(axis=1), ~is_up & ~has_failed
        has_failed |= is_new
        found[:, run] += weight * np.array([stay * ~has_failed, stay * is_up, is_new, stay * ~is_up])
        chances = drawn = rates * stay[:, None]
        if guide and not has_failed.all():
            drawn = chances.copy()
            drawn[~has_failed] = guide.steered(failed[~has_failed], chances[~has_failed])
        event, rows = draw_column(drawn, random), np.arange(run.size)
        weight *= chances[rows, event] / drawn[rows, event]
        single = np.flatnonzero(event < 2 * count)
        failed[single, event[single] % count] = event[single] < count
        workshop.strike(failed, event[:, None] == 2 * count + np.arange(len(workshop.groups)))
        goes_on = failed.any(axis=1)
        run, failed, weight, has_failed = run[goes_on], failed[goes_on], weight[goes_on], has_failed[goes_on]
        if not run.size:
            return found
        if (cells := cells + run.size * (guide.size if guide else 2 * count)) > _MOST_CELLS:
            break
    return None
