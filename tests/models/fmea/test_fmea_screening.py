import math

import numpy as np
import pytest

from failflow.models.fmea import Screening, rank_modes, screen_scores
from failflow.models.unsolvable import Unsolvable

PAPER = np.array([[5, 5, 6, 6, 5, 5, 8, 6], [1, 1, 2, 2, 1, 2, 5, 1], [9, 9, 9, 10, 10, 9, 2, 9]])
MASKED = [3, 3, 4, 4, 3, 4, 9, 9]


@pytest.mark.parametrize(
    ("row", "printed"),
    [(0, (5.75, 1.035, 2.173, 0.724)), (1, (1.875, 1.356, 2.304, 0.645)), (2, (8.375, 2.615, 0.621, 2.437))],
)
def test_the_published_statistics(row, printed):
    found = screen_scores(PAPER[row])
    statistics = found.mean, found.deviation, found.highest_statistic, found.lowest_statistic
    assert statistics == pytest.approx(printed, abs=1e-3)
    assert (found.removed, found.critical_value) == ((6,), pytest.approx(2.032, abs=5e-4))


@pytest.mark.parametrize("passes", [1, 2])
def test_the_published_mode_is_a_product_of_means(passes):
    [mode] = rank_modes([PAPER.T], Screening(passes=passes))
    assert (mode.raw_rpn, mode.rpn) == pytest.approx((90.29297, 38 * 10 * 65 / 7**3))
    assert mode.own_rpns.tolist() == [45, 45, 108, 120, 50, 90, 80, 54]


@pytest.mark.parametrize(
    ("size", "one", "two"), [(3, 1.1531, 1.1543), (4, 1.4625, 1.4813), (6, 1.8221, 1.8871), (10, 2.1761, 2.2900)]
)
def test_critical_values(size, one, two):
    found = [screen_scores(range(1, size + 1), Screening(two_sided=sides)).critical_value for sides in (False, True)]
    assert found == pytest.approx([one, two], abs=1e-4)


def test_two_outliers_mask_each_other_and_are_found_as_a_pair():
    found = screen_scores(MASKED)
    assert (found.removed, found.suspected) == ((), (6, 7))
    assert (found.highest_statistic, found.pair_ratio) == pytest.approx((1.59405, 1.5 / 46.875), abs=1e-5)
    both = screen_scores(MASKED, Screening(two_sided=True, remove_pairs=True))
    assert (found.pair_critical_value, both.pair_critical_value) == pytest.approx((0.148, 0.110), abs=2e-3)
    assert (both.removed, both.suspected, both.screened_mean) == ((6, 7), (), 3.5)


@pytest.mark.parametrize(("two_sided", "share"), [(False, 0.1), (True, 0.05)])
def test_clean_normal_scores_are_flagged_at_the_stated_rate(two_sided, share):
    samples = np.random.default_rng(0).normal(5.5, 0.5, (1500, 6))
    found = [screen_scores(own, Screening(two_sided=two_sided)) for own in samples]
    for flags in ([bool(own.removed) for own in found], [own.pair_ratio <= own.pair_critical_value for own in found]):
        assert np.mean(flags) == pytest.approx(share, abs=3 * math.sqrt(share / len(samples)))


def test_whole_scores_are_flagged_far_more_often_unless_a_gap_is_asked_for():
    samples = np.random.default_rng(1).normal(5, 0.5, (1000, 4)).round()
    shares = [
        np.mean([bool(screen_scores(own, Screening(least_gap=gap)).removed) for own in samples]) for gap in (0, 2)
    ]
    assert shares[0] > 0.35
    assert shares[1] < 0.02
    assert screen_scores([5, 5, 5, 6]).highest_statistic == pytest.approx(1.5)


@pytest.mark.parametrize("scores", [[5], [1, 10], [7] * 6, [4, math.nan, 9]])
def test_no_spread_or_too_few_scores_have_no_test(scores):
    found = screen_scores(scores)
    assert (found.removed, found.suspected, math.isnan(found.highest_statistic)) == ((), (), True)


def test_passes_ties_and_gaps_in_the_scores():
    scores = [math.nan, 2, 2, 2, 2, 2, 2, 2, 4, 10]
    assert [screen_scores(scores, Screening(passes=passes)).removed for passes in (0, 1, 9)] == [(), (9,), (9, 8)]
    assert screen_scores([5] * 20 + [9, 9]).removed == (20, 21)
    assert screen_scores([9] + [5] * 20 + [1]).removed == (21,)


def test_equal_products_share_a_rank_despite_rounding():
    thirds = np.transpose([[8, 8, 9], [5, 5, 5], [3, 3, 3]])
    modes = rank_modes([[[2, 2, 2]], thirds, [[5, 5, 5]]], Screening(passes=0))
    assert [(mode.rpn, mode.rank) for mode in modes] == [(8, 3), (125, 1), (125, 1)]


@pytest.mark.parametrize("scores", [[], [[1, 2, 3]], [[[0, 2, 3]]], [[[1, 2, 11]]], [[[1, 2, math.nan]]]])
def test_wrong_scores_are_refused(scores):
    with pytest.raises(Unsolvable, match="scores"):
        rank_modes(scores)
