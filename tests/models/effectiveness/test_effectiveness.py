import numpy as np
import pytest

from failflow.models.effectiveness import Losses, retained_effectiveness
from failflow.models.unsolvable import Unsolvable


def test_the_reference_case():
    losses = Losses.from_conditions(failure_probability=0.002, extreme_share=0.01, vulnerability=0.3)
    found = retained_effectiveness(losses, availability=0.98, capability=0.95, ideal=1000)
    assert tuple(vars(found).values()) == pytest.approx((0.92915662, 0.997, 0.92636362, 926.36362, 926.36915014), 1e-11)


def test_simulated_missions_give_the_exact_figure_and_not_the_product():
    ready, able, extreme, fate = np.random.default_rng(0).random((4, 200_000))
    done = (ready < 0.9) & (able < 0.8) & (fate > np.where(extreme < 0.4, 0.7, 0.3))
    losses = Losses.from_conditions(failure_probability=0.3, extreme_share=0.4, vulnerability=0.7)
    found = retained_effectiveness(losses, availability=0.9, capability=0.8)
    assert found.effectiveness == pytest.approx(done.mean(), abs=0.004)
    assert found.effectiveness_by_product > done.mean() + 0.03


def test_rates_compete():
    first, second = np.random.default_rng(0).exponential([[1 / 0.3], [1 / 0.1]], (2, 200_000))
    shares = (first < np.minimum(second, 2)).mean(), (second < np.minimum(first, 2)).mean()
    found = Losses.from_rates(expected_rate=0.3, extreme_rate=0.1, mission=2)
    assert (found.expected, found.extreme) == pytest.approx(shares, abs=0.004)
    assert Losses.from_rates(expected_rate=0, extreme_rate=0, mission=2) == Losses(0, 0)


def test_exclusive_losses_cannot_exceed_one():
    with pytest.raises(Unsolvable, match="over 1"):
        Losses(0.6, 0.5)
