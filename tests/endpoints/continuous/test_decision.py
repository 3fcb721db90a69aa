import numpy as np
import pytest
from scipy import optimize, stats

from procova_core.endpoints.continuous.decision import Decision, crossing_probabilities
from procova_core.endpoints.continuous.draws import take
from tests.samples import reference_plan

SHIFTS = np.array([-9.0, -3.0, 0.0, 2.5, 5.0, 40.0])
COUNT = 70  # one whole block of the kernel, and part of another


def decided(level=0.025, **blocks):
    plan = reference_plan(**blocks)
    trials, design = plan.endpoint.like_history(), plan.design
    update = trials.draw().first(COUNT).update(trials.prior)

    def doubt(draw, shift, gain):
        below = take(update, draw).posterior(shift, design.sign * gain).cdf(design.null_effect)
        return below if design.sign > 0 else 1 - below

    return Decision.of(update, design).at_level(level), doubt


@pytest.mark.parametrize(
    "level, blocks",
    [
        (0.025, {}),
        (1e-5, {"prior": {"alpha2": 50}}),
        (0.7, {"design": {"direction": "lower", "margin": 2, "n_control": 6}}),
    ],
)
def test_each_critical_gain_is_where_the_exact_posterior_meets_the_level(level, blocks):
    decision, doubt = decided(level, **blocks)
    found = decision.critical_gains(SHIFTS)
    assert np.isnan(found).mean() < 0.2
    for row, draw in np.argwhere(np.isfinite(found))[::3]:
        at = (draw, SHIFTS[row])
        exact = optimize.brentq(lambda x, at=at: doubt(*at, x) - level, -40, 40)
        assert found[row, draw] == pytest.approx(exact, abs=5e-4)


def test_under_a_tight_prior_draws_are_in_doubt_and_are_counted_rightly():
    decision, doubt = decided(prior={"k1": 0.1, "k": 1})
    assert np.isnan(decision.critical_gains(SHIFTS)).mean() > 0.1
    for gain in (0.0, 3.0, 12.0):
        exact = doubt(slice(None), SHIFTS[:, None], gain) < 0.025
        assert np.array_equal(decision.succeeds(np.arange(COUNT), SHIFTS[:, None], gain), exact)


def test_the_chance_to_pass_is_the_normal_tail():
    gains = np.array([[*np.linspace(-9, 9, 200), -np.inf, np.inf, np.nan]])
    found = crossing_probabilities(gains, np.full(203, 0.5), np.full(203, 2.0))
    assert found == pytest.approx(stats.norm.sf(gains, -0.5, 2), abs=1e-6, nan_ok=True)
