"""Good choices, without proof: the best of all combinations of a few dozen exchanges."""

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.knapsack._bounds import Bound, Problem
from failflow.models.knapsack._search import best_pair, unbeaten

_SHAKES, _FORCED, _COARSE = 6, 3, 18
_TIE = 1e-6  # Among equal regrets, weight decides.


def filled(problem: Problem, rows: Integers, bound: Bound, noise: float) -> Integers:
    """Spend the room that is left on options without regret, the largest first."""
    rows, room = rows.copy(), problem.capacity - problem.weight[rows].sum()
    free = np.flatnonzero(bound.regret <= noise)
    for row in free[np.argsort(-problem.weight[free], kind="stable")]:
        held = rows[problem.group[row]]
        if 0 < (more := problem.weight[row] - problem.weight[held]) <= room and problem.loss[row] < problem.loss[held]:
            rows[problem.group[row]], room = row, room - more
    return rows


def exchanged(problem: Problem, rows: Integers, bound: Bound, *, size: int, seed: int) -> Integers:
    """Return a choice at least as good. The ``size`` smallest exchanges, one in a group, are tried in all combinations.

    Few combinations cancel if those all lead one way. So first some are forced, and others restore the weight.
    """
    random, gap = np.random.default_rng(seed), problem.loss[rows].sum() - bound.loss
    useful = np.flatnonzero(bound.regret <= gap)
    group = problem.group[useful]

    def ranked(held: Integers) -> Integers:
        weight = np.abs(problem.weight[useful] - problem.weight[held][group])
        change = np.abs(bound.regret[useful] - bound.regret[held][group]) + _TIE * bound.price * weight
        return useful[weight > 0][np.argsort(change[weight > 0])]

    def loss(choice: Integers) -> float:
        return problem.loss[choice].sum() if problem.weight[choice].sum() <= problem.capacity else np.inf

    # Measured from the lightest choice without regret or from the heaviest, whichever is nearer.
    strains = (problem.regret(bound.regret + sign * _TIE * bound.price * problem.weight) for sign in (1, -1))
    strain = min(strains, key=lambda own: own[rows].sum())
    found, calm = rows, problem.least(strain)
    for _ in range(_SHAKES):
        moves = ranked(found)
        forced = random.permutation(_one_a_group(problem, moves[: 4 * size])[:size])[:_FORCED]
        trial = found.copy()
        trial[problem.group[forced]] = forced
        # Every scale of size gets its share of the lots, and the most strained options may be given up.
        drawn = moves[np.argsort(random.random(moves.size) * np.arange(1, moves.size + 1))[: 8 * _COARSE]]
        moves = np.append(calm[np.argsort(-strain[found])[:3]], drawn)
        moves = moves[~np.isin(problem.group[moves], problem.group[forced])]
        trial = _combined(problem, trial, _one_a_group(problem, moves)[:_COARSE])
        if loss(trial) <= loss(rows) + 0.01 * bound.price * np.abs(problem.weight[trial] - problem.weight[found]).max():
            found = trial
    return min(rows, _combined(problem, found, _one_a_group(problem, ranked(found))[:size]), key=loss)


def _combined(problem: Problem, rows: Integers, moves: Integers) -> Integers:
    held = rows[problem.group]
    loss, weight = problem.loss - problem.loss[held], problem.weight - problem.weight[held]
    halves = moves[::2], moves[1::2]
    (lost, carried, codes), (other_lost, other_carried, other_codes) = (
        _subsets(loss[half], weight[half]) for half in halves
    )
    pair = best_pair(lost, carried, other_lost, other_carried, problem.capacity - problem.weight[rows].sum())
    found = rows.copy()
    if pair is not None:
        for half, code in zip(halves, (codes[pair[0]], other_codes[pair[1]]), strict=True):
            taken = half[(code >> np.arange(half.size)) & 1 == 1]
            found[problem.group[taken]] = taken
    return found


def _one_a_group(problem: Problem, rows: Integers) -> Integers:
    return rows[np.sort(np.unique(problem.group[rows], return_index=True)[1])]


def _subsets(loss: Floats, weight: Floats) -> tuple[Floats, Floats, Integers]:
    """The sums of the subsets that no other beats, by rising weight, and their members as bits."""
    lost, carried = np.zeros(1), np.zeros(1)
    for own_loss, own_weight in zip(loss, weight, strict=True):
        lost, carried = np.append(lost, lost + own_loss), np.append(carried, carried + own_weight)
    codes = unbeaten(lost, carried, np.argsort(carried))
    return lost[codes], carried[codes], codes
