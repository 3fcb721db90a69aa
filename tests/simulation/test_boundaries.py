import numpy as np
import pytest
from scipy import special, stats

from procova_core.simulation.boundaries import nominal_levels, spent
from procova_core.simulation.stopping import stopping


@pytest.mark.parametrize("seed", range(8))
def test_any_looks_spend_what_scipys_multivariate_normal_says(seed):
    rng = np.random.default_rng(seed)
    fractions = (*np.sort(rng.choice(np.arange(5, 100), 1 + seed % 3, replace=False)) / 100, 1.0)
    spending, level = ("obrien_fleming", "pocock")[seed % 2], rng.choice([0.001, 0.025, 0.4])
    totals = tuple(spent(spending, level, fraction) for fraction in fractions)
    z = -special.ndtri(nominal_levels(fractions, totals))
    t = np.array(fractions)
    correlation = np.sqrt(np.minimum.outer(t, t) / np.maximum.outer(t, t))
    for k in range(2, len(t) + 1):
        law = stats.multivariate_normal(
            cov=correlation[:k, :k], seed=1, abseps=1e-7, releps=0, maxpts=10**6
        )
        assert 1 - law.cdf(z[:k]) == pytest.approx(totals[k - 1], abs=3e-6)


def test_with_no_spending_only_the_last_look_can_succeed():
    totals = tuple(spent("none", 0.025, fraction) for fraction in (0.3, 0.6, 1))
    assert nominal_levels((0.3, 0.6, 1), totals) == pytest.approx([0, 0, 0.025])


def test_nested_chances_give_the_mean_of_the_trials_that_they_stand_for():
    rng, hidden = np.random.default_rng(1), (np.arange(20_000)[:, None] + 0.5) / 20_000
    succeeds, goes_on = rng.random((2, 4, 30))
    ends, expected = np.zeros((20_000, 30), bool), np.zeros((2, 4, 30))
    for look in range(4):
        success = ~ends & (hidden < succeeds[look])
        futility = ~ends & ~success & (hidden > goes_on[look])
        expected[:, look], ends = (success.mean(0), futility.mean(0)), ends | success | futility
    assert np.array(stopping(succeeds, goes_on)) == pytest.approx(expected, abs=1e-4)
