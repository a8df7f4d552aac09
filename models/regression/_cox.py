"""Cox's partial likelihood with Efron's rule for ties, and its residuals, which lifelines lacks for late entry."""

import numpy as np

from failflow.models.arrays import Floats
from failflow.models.regression._likelihood import Point, Residuals, Sample


class Cox:
    name = "cox"

    def __init__(self, sample: Sample) -> None:
        self.sample, self.start = sample, np.zeros(sample.terms.shape[1])
        ages, self.ties = np.unique(sample.age[sample.failed], return_counts=True)
        # A row is at risk at the failure ages numbered entry <= step < exit.
        self.entry, self.exit = (np.searchsorted(ages, ends, "right") for ends in (sample.entry_age, sample.age))
        self.failing = np.flatnonzero(sample.failed)
        self.own_step = self.exit[self.failing] - 1
        self.first = np.cumsum(self.ties) - self.ties
        # Tied failures take turns, and at each turn this share of all of them has left the risk set.
        self.step = np.repeat(np.arange(ages.size), self.ties)
        self.gone = (np.arange(self.step.size) - self.first[self.step]) / self.ties[self.step]
        self.ones_and_terms = np.vstack([np.ones(sample.age.size), sample.terms.T])
        self.failed_terms = sample.terms[self.failing].sum(axis=0)

    def _risk_sets(self, parameters: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Each row's risk; each turn's total risk and mean terms; the log of the factor taken out of the risks."""
        predictor = self.sample.terms @ parameters
        risk = self.sample.count * np.exp(predictor - predictor.max())
        weighted, size = self.ones_and_terms * risk, self.ties.size + 1
        change = np.array([np.bincount(self.exit, row, size) - np.bincount(self.entry, row, size) for row in weighted])
        tied = np.array([np.bincount(self.own_step, row) for row in weighted[:, self.failing]])
        sums = np.cumsum(change[:, :0:-1], axis=1)[:, ::-1][:, self.step] - self.gone * tied[:, self.step]
        return risk, sums[0], (sums[1:] / sums[0]).T, predictor.max()

    def _while_at_risk(self, values: Floats) -> Floats:
        """For each row, the sum of the turns' values over its time at risk."""
        running = np.append(0, np.cumsum(np.add.reduceat(values, self.first)))
        total = running[self.exit] - running[self.entry]
        total[self.failing] -= np.add.reduceat(values * self.gone, self.first)[self.own_step]
        return total

    def at(self, parameters: Floats) -> Point:
        terms = self.sample.terms
        with np.errstate(all="ignore"):
            risk, total, mean, factor = self._risk_sets(parameters)
            expected = risk * self._while_at_risk(1 / total)
            height = self.failed_terms @ parameters - np.sum(np.log(total) + factor)
            information = (terms.T * expected) @ terms - mean.T @ mean
        is_sound = np.isfinite(height) and np.isfinite(information).all()
        return Point(height if is_sound else -np.inf, self.failed_terms - mean.sum(axis=0), information)

    def residuals(self, parameters: Floats) -> Residuals:
        terms = self.sample.terms
        risk, total, mean, _ = self._risk_sets(parameters)
        # Effects may drift with the rank of the failure age, which no outlier can sway.
        rank = (self.first + self.ties / 2) / self.step.size - 0.5
        own_mean = (np.add.reduceat(mean, self.first) / self.ties[:, None])[self.own_step]
        scores, blocks, expected = [], [], []
        for power in (0, 1, 2):
            weight = rank[self.step] ** power
            expected.append(risk * self._while_at_risk(weight / total))
            blocks.append((terms.T * expected[-1]) @ terms - (mean.T * weight) @ mean)
            if power < 2:
                score = np.transpose([risk * self._while_at_risk(weight * column / total) for column in mean.T])
                score -= terms * expected[-1][:, None]
                score[self.failing] += (terms[self.failing] - own_mean) * rank[self.own_step, None] ** power
                scores.append(score)
        return Residuals(np.hstack(scores), np.block([blocks[:2], blocks[1:]]), expected[0])

    def log_ratios(self, parameters: Floats) -> tuple[Floats, Floats]:
        return parameters, np.eye(parameters.size)

    def held(self, term: int, log_ratio: float, parameters: Floats) -> tuple[Floats, Floats]:
        parameters = parameters.copy()
        parameters[term] = log_ratio
        return parameters, np.delete(np.eye(parameters.size), term, axis=1)
